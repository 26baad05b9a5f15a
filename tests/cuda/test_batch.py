"""Small jobs on the stand-in: the host solves them, and their fits are the rows of one batch on the device."""

from functools import partial

import numpy as np
import pytest

import ringphase
from ringphase import api, checkup
from ringphase.backend import devices
from ringphase.backend.lockstep import in_lockstep
from ringphase.fit import device_batch
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import Likelihood, fit_together
from ringphase.fit.noise import Noise
from ringphase.fit.priors import KnownAmplitude, NearDesign, Prior, QuietBeyondRim
from ringphase.inputs.options import Options
from ringphase.inputs.request import check_request
from ringphase.problem.problem import Problem
from support.antennas import DISH, as_built, coded_pair, dish_maps, tapered
from support.scenes import FREQUENCY, WAVELENGTH, noise, nse, positions, scene
from support.strict_cupy import counts

DESIGN = (noise(np.random.default_rng(1), 4, 5) / 5).astype(np.complex64)
PRIORS = {
    "any": Prior,
    "quiet rim": lambda problem: QuietBeyondRim(problem, 0.01),
    "design": lambda problem: NearDesign(problem, DESIGN, 0.05),
    "amplitude": lambda problem: KnownAmplitude(problem, DESIGN, 0.05),
}
SCANS = {"whole": scene((4, 5), 15), "part": scene((4, 5), 15, u=np.linspace(-0.4, 0.4, 15))}


def fits(case, make_prior, gpu, steps=5):
    request = check_request(case.pattern, case.antenna, FREQUENCY)
    problem = Problem(request.setup, np, gpu=gpu)
    likelihoods = [Likelihood(problem, each, make_prior(problem)) for each in (Noise(0.03), Noise(0.05, 0.01, 0.5))]
    return fit_together(likelihoods, problem.single(noise(np.random.default_rng(0), 2, 4, 5) / 5), Clock(60), steps)


def assert_same(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert one.cost == pytest.approx(other.cost, rel=1e-3)
        np.testing.assert_allclose(one.source, other.source, atol=1e-3)


@pytest.mark.parametrize("case", SCANS.values(), ids=SCANS)
@pytest.mark.parametrize("prior", PRIORS)
def test_the_devices_rows_take_the_hosts_steps(gpu, case, prior):
    assert_same(fits(case, PRIORS[prior], gpu), fits(case, PRIORS[prior], None))
    assert bool(counts["rician_rows"]) == (prior != "amplitude"), "only what has no dense form stays on the host"


def test_orders_of_all_kinds_share_a_graph_and_wait_for_free_rows(gpu, monkeypatch):
    monkeypatch.setattr(device_batch, "ROWS", 5)
    kinds = [PRIORS[name] for name in ("any", "design", "quiet rim", "design")]
    works = [partial(fits, SCANS["part"], kind, gpu, 3 + at) for at, kind in enumerate(kinds)]
    for at, found in enumerate(in_lockstep(works, 4)):
        assert_same(found, fits(SCANS["part"], kinds[at], None, 3 + at))
    assert counts["rician_rows"] == 2, "one direct step, and one that is recorded"


def sweep(count):
    """A coded array on a fixed grid. Its spacing in wavelengths rises with the frequency."""
    rng, design, pitch = np.random.default_rng(0), tapered(4, 5), 0.55 * WAVELENGTH
    source, directions = as_built(design, rng), rng.uniform(-0.7, 0.7, (2, 300))
    for ratio in 1 + 0.02 * np.arange(count):
        x, y = np.meshgrid(positions(5, pitch * ratio), positions(4, pitch * ratio))
        patterns, field = coded_pair(source, x, y, *directions, 35, rng)
        antenna = ringphase.Array(5, 4, pitch, pitch)
        yield check_request(patterns, antenna, FREQUENCY * ratio, Options(ringphase.Design(design))), field


def test_a_sweep_gives_each_frequency_its_own_result_for_fewer_launches_and_waits(gpu):
    requests, fields = zip(*sweep(4), strict=True)
    works = [partial(api.solve, request, "cuda", None) for request in requests]
    alone = [work() for work in works]
    before = counts.copy()
    counts.clear()
    for one, other, field in zip(alone, api.solve_together(works, requests[0], "cuda"), fields, strict=True):
        assert (other.report.device, other.report.verdict) == ("cuda", "solved")
        assert one.field.tobytes() == other.field.tobytes()
        assert nse(field, other.field) < 1e-4
    assert counts["graph launches"] < before["graph launches"] / 3
    assert counts["waits"] < before["waits"] * 0.7


@pytest.mark.further
def test_a_dish_whose_source_has_places_off_its_support(gpu):
    patterns, field = dish_maps(0.0, 40)
    assert nse(field, ringphase.retrieve(patterns, DISH, FREQUENCY, device="cuda").field) < 1e-3
    assert counts["rician_rows"]


def test_auto_takes_the_gpu_for_a_sweep_only_where_the_doctor_has_found_it_quicker(gpu, monkeypatch, tmp_path):
    monkeypatch.setenv("RINGPHASE_CACHE_DIR", str(tmp_path))
    assert devices.choose("auto", 64, in_batch=True) == (
        np,
        "ringphase doctor has not found the GPU quicker for a sweep",
    )
    for gpu_s, expected in ((1, gpu), (3, np)):
        assert checkup.keep_gpu_for_batches(checkup.Timing(16, 2, gpu_s))
        assert [devices.choose("auto", 64, in_batch).xp for in_batch in (True, False)] == [expected, np]
