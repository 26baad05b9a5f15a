"""The rings: their roots against LAPACK's."""

import time
from statistics import median

import numpy as np

import ringphase
from ringphase.api import load_kernels
from ringphase.backend import devices
from ringphase.backend.arrays import to_host
from ringphase.backend.roots import polynomial_roots
from ringphase.inputs.request import check_request
from ringphase.methods.rings.honeycomb import Honeycomb
from ringphase.methods.rings.words import ORDER, power_polynomials, sample_rings
from ringphase.problem.problem import Problem
from ringphase.search.model import Model
from ringphase_service.tasks.simulation import FREQUENCY_HZ, SPACING_M, random_array

RINGS = 7000


def model_of(side: int, seed: int, device: str) -> Model:
    load_kernels(xp := devices.select(device))
    pattern, antenna = (
        ringphase.Pattern(**random_array(side, 30, seed).pattern),
        ringphase.Array(side, side, *[SPACING_M] * 2),
    )
    request = check_request(pattern, antenna, FREQUENCY_HZ)
    return Model.before_any_fit(Problem(request.setup, xp), np.random.default_rng(seed))


def roots(draws: int, device: str) -> None:
    model = model_of(68, 0, device)
    polynomials = power_polynomials(
        sample_rings(model.image, model.problem.cells, Honeycomb.of_the_paper((68, 68)))[0][:RINGS], 2 * ORDER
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
