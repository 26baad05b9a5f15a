"""What a step costs on a GPU, counted on the stand-in: its launches, and its waits for the device."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from ringphase.backend import projection
from ringphase.backend.arrays import to_host
from ringphase.fit.clock import Clock
from ringphase.inputs.request import check_request
from ringphase.problem.problem import Problem
from ringphase.search.model import Model
from ringphase.search.projections import BLOCK, SEARCH, Projector
from ringphase.search.starts import random_start
from support.models import model_of
from support.operators import OPERATORS
from support.scenes import FREQUENCY, noise, scene
from support.strict_cupy import counts

CASE = scene((8, 9))
MOST_LAUNCHES = {"ring corners": 36, "branched": 13}  # for one product; all others take up to twelve
ONE_BY_ONE = [name for name in OPERATORS if "NUFFT" in name]  # that transform takes no batch


def counted(work):
    counts.clear()
    work()
    return counts["launches"], counts["waits"]


@pytest.mark.parametrize(("replicas", "designed"), [(1, False), (4, False), (1, True)])
def test_forty_steps_are_four_graphs_and_no_wait_also_for_the_next_projector(cupy, replicas, designed):
    model = model_of(CASE, cupy, design=CASE.source + 0.1 * noise(np.random.default_rng(1), 8, 9) if designed else None)
    first, second = (Projector(model.frame, [random_start(model)] * replicas, model.prior) for _ in range(2))
    first.advance(BLOCK, SEARCH)
    assert counted(lambda: second.advance(BLOCK, SEARCH)) == (12, 0)
    assert counts["graph launches"] == 4


def test_a_step_of_the_fit_is_one_launch_and_ends_where_the_hosts_does(cupy):
    device, host, clock = model_of(CASE, cupy), model_of(CASE, np), Clock(60)
    start = host.problem.single(CASE.source / host.problem.source_unit) + 0.2 * random_start(host)
    found, expected = device.likelihood.fit(cupy.asarray(start), clock), host.likelihood.fit(start, clock)
    assert found.cost == pytest.approx(expected.cost, abs=0.1)
    np.testing.assert_allclose(to_host(found.source), expected.source, atol=1e-3)
    far = random_start(device)
    short, long = (counted(lambda steps=steps: device.likelihood.fit(far, clock, steps, 1e9)) for steps in (8, 24))
    assert (long[0] - short[0], long[1] - short[1]) == (16, 2)


def test_a_fit_of_many_patterns_is_recorded_without_a_copy_from_the_host(cupy):
    rng, patterns = np.random.default_rng(0), []
    for code in 1j ** rng.integers(4, size=(11, 8, 9)):
        patterns.append(replace(scene(CASE.source * code).pattern, code=code))
    setup = check_request(patterns, CASE.antenna, FREQUENCY).setup
    model = Model.before_any_fit(Problem(setup, cupy), rng)
    counts.clear()
    found = model.likelihood.fit(random_start(model), Clock(60))
    assert counts["graph launches"] > 8
    assert CASE.source_error(to_host(found.source) * model.problem.source_unit) < 1e-3


@pytest.mark.parametrize("name", OPERATORS)
def test_no_operator_waits_for_the_device_and_a_batch_needs_no_more_launches(cupy, name):
    operator, rng = OPERATORS[name][0], np.random.default_rng(0)
    for apply, shape in ((operator.forward, operator.source_shape), (operator.adjoint, operator.field_shape)):
        few, many = (noise(rng, rows, *shape).astype(np.complex64) for rows in (2, 5))
        np.testing.assert_allclose(to_host(apply(cupy.asarray(few))), apply(few), atol=1e-3)
        (launches, waits), more = (counted(partial(apply, cupy.asarray(each))) for each in (few, many))
        assert (launches <= MOST_LAUNCHES.get(name, 12), waits) == (True, 0)
        assert more == (launches, 0) or name in ONE_BY_ONE


@pytest.mark.further
def test_a_whole_job_of_the_papers_size(cupy):
    """With the optimiser's numbers on the host, such a job took 17,329 launches and 2,391 waits."""
    jobs = [scene((60, 60), 30, seed=seed) for seed in range(8)]
    launches, waits = np.mean([counted(lambda job=job: job.retrieve(device="cuda")) for job in jobs], axis=0)
    assert launches <= 17_329 / 3
    assert waits <= 2_391 / 5


def test_replicas_on_the_device_move_as_each_does_alone_on_the_host(cupy):
    case = scene((8, 9), dx=0.5, dy=0.5, keep=np.hypot(*np.ogrid[-1:1:32j, -1:1:36j]) < 1)
    device, host = model_of(case, cupy), model_of(case, np)
    starts = [random_start(host) for _ in range(3)]
    together = Projector(device.frame, [cupy.asarray(start) for start in starts], device.prior).advance(12, SEARCH)
    for start, found in zip(starts, to_host(together), strict=True):
        np.testing.assert_allclose(found, Projector(host.frame, [start], host.prior).advance(12, SEARCH)[0], atol=2e-3)


def test_a_batch_is_as_large_as_its_memory_allows(cupy, monkeypatch):
    assert model_of(CASE, cupy).frame.most_replicas == 4
    monkeypatch.setattr(projection, "GPU_BATCH_BYTES", 2.5 * 32 * 16 * 18 // 1)
    assert model_of(CASE, cupy).frame.most_replicas == 2
