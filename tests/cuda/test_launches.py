"""What a step costs on a GPU, counted on the stand-in: its launches, and its waits for the device."""

import numpy as np
import pytest

from ringphase.backend import projection
from ringphase.backend.arrays import to_host
from ringphase.fit.clock import Clock
from ringphase.search.projections import BLOCK, SEARCH, Projector
from ringphase.search.starts import random_start
from support.models import model_of
from support.scenes import noise, scene
from support.strict_cupy import counts

CASE = scene((8, 9))


def counted(work):
    counts.clear()
    work()
    return counts["launches"], counts["waits"]


@pytest.mark.parametrize("replicas", [1, 4])
def test_a_block_of_forty_steps_is_ten_launches_and_no_wait_for_any_number_of_replicas(cupy, replicas):
    model = model_of(CASE, cupy)
    projector = Projector(model.frame, [random_start(model) for _ in range(replicas)], model.prior)
    projector.advance(BLOCK, SEARCH)
    assert counted(lambda: projector.advance(BLOCK, SEARCH)) == (10, 0)
    assert (counts["graph launches"], counts["in graphs"]) == (4, 5 * BLOCK)


def test_a_step_towards_a_design_is_ten_launches_and_no_wait(cupy):
    model = model_of(CASE, cupy, design=CASE.source + 0.1 * noise(np.random.default_rng(1), 8, 9))
    projector = Projector(model.frame, [model.prior.mean], model.prior)
    short, long = (counted(lambda steps=steps: projector.advance(steps, SEARCH)) for steps in (1, 11))
    assert (long[0] - short[0], long[1]) == (100, 0)


def test_a_step_of_the_fit(cupy):
    model = model_of(CASE, cupy)
    start = random_start(model)
    short, long = (counted(lambda steps=steps: model.likelihood.fit(start, Clock(60), steps, 1e9)) for steps in (5, 15))
    assert long[0] - short[0] <= 10 * 45
    assert long[1] - short[1] <= 10 * 6


def test_replicas_on_the_device_move_as_each_does_alone_on_the_host(cupy):
    case = scene((8, 9), dx=0.5, dy=0.5, keep=np.hypot(*np.ogrid[-1:1:32j, -1:1:36j]) < 1)
    device, host = model_of(case, cupy), model_of(case, np)
    starts = [random_start(host) for _ in range(3)]
    together = Projector(device.frame, [cupy.asarray(start) for start in starts], device.prior).advance(12, SEARCH)
    for start, found in zip(starts, to_host(together), strict=True):
        np.testing.assert_allclose(found, Projector(host.frame, [start], host.prior).advance(12, SEARCH)[0], atol=2e-3)


def test_a_batch_is_as_large_as_its_memory_allows(cupy, monkeypatch):
    assert model_of(CASE, cupy).frame.most_replicas == 4
    monkeypatch.setattr(projection, "GPU_BATCH_BYTES", 2.5 * 24 * 16 * 18 // 1)
    assert model_of(CASE, cupy).frame.most_replicas == 2
