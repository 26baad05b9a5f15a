"""Searches and whole solves as one batch: the same results as alone, and no lane left behind."""

import threading
from functools import partial

import numpy as np
import pytest
import scipy.optimize

from ringphase import batching
from ringphase.backend import lockstep
from ringphase.fit import minimising
from ringphase.fit.clock import Clock
from ringphase.fit.lbfgs import Stop
from ringphase.inputs.request import check_request
from support.scenes import FREQUENCY, scene

STARTS = list(np.random.default_rng(0).normal(0, 0.3, (3, 5)).astype(np.float32))


def rosenbrock(_, points):
    return [(scipy.optimize.rosen(point.astype(float)), scipy.optimize.rosen_der(point)) for point in points]


def descend(starts=STARTS, steps=300, objective=rosenbrock, is_called_off=lambda: False):
    scales = np.linspace(0.5, 2, 5, dtype=np.float32)
    stop = Stop(steps, 1e-9, 0, is_called_off)
    return minimising.minimise(objective, [lambda slope: slope * scales] * len(starts), starts, stop)


class Countdown(lockstep.Order):
    def __init__(self, steps, each_step):
        self.steps, self.each_step = steps, each_step


class Counter:
    """A batch that stands for a GPU's."""

    def __init__(self):
        self.orders = []

    def add(self, order):
        self.orders.append(order)

    def advance(self):
        for order in self.orders:
            order.each_step(len(self.orders))
            order.steps -= 1
        done, self.orders = [o for o in self.orders if not o.steps], [o for o in self.orders if o.steps]
        return done


def count_down(steps=3, each_step=lambda company: None):
    lockstep.have_done(Countdown(steps, each_step), Counter)
    return steps


def lanes_left():
    for thread in (lanes := [each for each in threading.enumerate() if each.name == "ringphase lane"]):
        thread.join(10)
    return [thread for thread in lanes if thread.is_alive()]


def test_the_kernel_and_the_array_form_take_the_same_steps_and_reach_the_minimum(monkeypatch):
    found = []
    for reason in (None, "no kernels"):
        monkeypatch.setattr(minimising, "why_not_compiled", lambda reason=reason: reason)
        found.append([point for point, _ in descend(steps=12)])  # the ring has turned, and steps have been shortened
        np.testing.assert_allclose([point for point, _ in descend()], 1, atol=1e-3)
    np.testing.assert_allclose(*found, atol=1e-3)
    assert abs(np.array(found) - 1).max() > 0.1


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_search_that_is_called_off_takes_one_window_of_steps(dtype):
    starts = [start.astype(dtype) for start in STARTS]
    np.testing.assert_equal(descend(starts, is_called_off=lambda: True), descend(starts, steps=8))


def test_lanes_share_their_steps_and_a_new_one_takes_the_place_of_one_that_has_ended():
    company = []
    works = [partial(count_down, steps, company.append) for steps in (4, 1, 2)]
    assert list(lockstep.in_lockstep(works, 2)) == [4, 1, 2]
    assert (company, lanes_left()) == ([2] * 6 + [1], [])


def test_the_cpu_takes_one_job_at_a_time():
    case = scene((4, 4))
    assert batching.batch_size(check_request(case.pattern, case.antenna, FREQUENCY), "cpu") == 1


def test_a_lanes_clock_counts_its_own_time_and_its_share_of_the_batch(monkeypatch):
    def tick(_):
        now[0] += 1.0

    def work(own_s):
        clock = Clock(1e9)
        now[0] += own_s
        count_down(5, tick)
        return clock.elapsed()

    now = [1.0]
    monkeypatch.setattr(lockstep.time, "perf_counter", lambda: now[0])
    steps = work(0)
    assert list(lockstep.in_lockstep([partial(work, 100), partial(work, 2000)], 2)) == [100 + steps, 2000 + steps]


def test_an_error_comes_in_its_turn_and_unwinds_the_lanes_after_it():
    def endless():
        try:
            while True:
                count_down()
        finally:
            unwound.append(True)

    unwound = []
    results = lockstep.in_lockstep([count_down, lambda: 1 / 0, endless], 3)
    assert next(results) == 3
    with pytest.raises(ZeroDivisionError):
        next(results)
    assert (unwound, lanes_left()) == ([True], [])


def test_a_batch_that_fails_tells_its_lanes_and_the_next_ones_get_a_new_one():
    def work(each_step):
        try:
            return count_down(3, each_step)
        except MemoryError:
            return None

    def failing(*_):
        raise MemoryError

    works = [partial(work, each_step) for each_step in (int, failing, int)]
    assert list(lockstep.in_lockstep(works, 2)) == [None, None, 3]


def test_a_job_of_few_samples_keeps_to_one_core(monkeypatch):
    monkeypatch.setenv("RINGPHASE_CORES", "3")
    requests = [check_request(case.pattern, case.antenna, FREQUENCY) for case in (scene((20, 20)), scene((40, 40)))]
    assert [batching.cores_for(request, np) for request in requests] == [1, 3]
