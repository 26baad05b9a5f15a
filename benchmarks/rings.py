"""The rings: their roots against LAPACK's, and their start against a random one."""

import time
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

import ringphase
from ringphase.backend import devices
from ringphase.backend.arrays import to_host
from ringphase.backend.loading import load_kernels
from ringphase.backend.roots import polynomial_roots
from ringphase.inputs.request import check_request
from ringphase.methods.rings.honeycomb import Honeycomb
from ringphase.methods.rings.sources import ring_start
from ringphase.methods.rings.words import ORDER, power_polynomials, sample_rings
from ringphase.models.problem import Problem
from ringphase.search.model import Model
from ringphase.search.projections import SEARCH, Projector, misfit_of
from ringphase.search.starts import random_start
from ringphase_service.tasks.simulation import FREQUENCY_HZ, SPACING_M, random_array

RINGS, STEP, MOST_STEPS = 7000, 10, 4000


def model_of(side: int, seed: int, device: str) -> Model:
    load_kernels(xp := devices.select(device))
    pattern, antenna = (
        ringphase.Pattern(**random_array(side, 30, seed).pattern),
        ringphase.Array(side, side, *[SPACING_M] * 2),
    )
    request = check_request(pattern, antenna, FREQUENCY_HZ)
    return Model.before_any_fit(Problem(request.radiator, request.measurements, xp), np.random.default_rng(seed))


def roots(draws: int, device: str) -> None:
    model = model_of(68, 0, device)
    polynomials = power_polynomials(
        sample_rings(model.image, model.problem.cells, Honeycomb((68, 68)))[0][:RINGS], 2 * ORDER
    )
    p = to_host(polynomials)
    companions = np.repeat(np.eye(8, k=-1, dtype=complex)[None], len(p), axis=0)
    companions[:, 0] = -p[:, -2::-1] / p[:, -1:]
    seconds = []
    for name, find in (
        ("ours", lambda: to_host(polynomial_roots(polynomials))),
        ("eigvals", lambda: np.linalg.eigvals(companions)),
    ):
        times = []
        for _ in range(draws):
            began, found = time.perf_counter(), find()
            times.append(time.perf_counter() - began)
        terms = found[..., None] ** np.arange(9) * p[:, None]
        seconds.append(median(times))
        error = (abs(terms.sum(axis=2)) / abs(terms).sum(axis=2)).max()
        print(f"{name:8} {len(p):,} rings: {1e3 * seconds[-1]:.0f} ms, largest backward error {error:.0e}")
    print(f"  ours over eigvals: 1/{seconds[1] / seconds[0]:.0f}")


def steps_to_lock(model: Model, order: int | None) -> tuple[int, float, float]:
    """From a ring start of this order, or a random one: the steps, and the seconds for the start and for them."""
    began = time.perf_counter()
    start = random_start(model) if order is None else ring_start(model, order)
    float(abs(start).max())  # waits for a GPU
    projector, steps, making, stepping = (
        Projector(model.frame, [start], model.prior),
        0,
        time.perf_counter() - began,
        0.0,
    )
    while steps < MOST_STEPS:
        began = time.perf_counter()
        (mean,) = to_host(projector.advance(STEP, SEARCH))
        steps, stepping = steps + STEP, stepping + time.perf_counter() - began
        if misfit_of(model.frame, model.problem.single(mean)) < 3 * model.goal:
            break
    return steps, making, stepping


def ablation(draws: int, device: str) -> None:
    """The scores of H = 4's 256 words a ring would take 13 GB at 60 × 60."""
    for side, orders in ((60, (None, 2, 3)), (24, (None, 2, 3, 4))):
        for order in orders:
            with threadpool_limits(1):
                runs = [steps_to_lock(model_of(side, seed, device), order) for seed in range(2 * draws)]
            steps, making, stepping = map(median, zip(*runs, strict=True))
            start = f"H = {order}" if order else "random"
            print(
                f"{side}² {start:6} {steps:4.0f} steps; start {1e3 * making:5.0f} ms, steps {1e3 * stepping:3.0f} ms",
                flush=True,
            )
