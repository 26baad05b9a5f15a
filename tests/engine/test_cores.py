"""Work on several cores: the same results, and no thread left behind."""

import threading

import numpy as np
import pytest
import threadpoolctl

import ringphase
from ringphase.backend import threads
from ringphase.fit.normal_matrix import normal_matrix
from ringphase.inputs.request import check_request
from ringphase.problem.problem import Problem
from support.antennas import as_built, coded_pair, near_planes, tapered
from support.models import problem_of
from support.scenes import FREQUENCY, WAVELENGTH, noise, nse, positions, scene

PITCH = 0.6 * WAVELENGTH


@pytest.fixture(autouse=True)
def threads_for_small_jobs_too(monkeypatch):
    monkeypatch.setattr("ringphase.batching.THREADS_FROM_SAMPLES", 0)


def turntable(samples=4000):
    rng, design = np.random.default_rng(0), tapered(6, 7)
    x, y = np.meshgrid(positions(7, PITCH), positions(6, PITCH))
    patterns, field = coded_pair(as_built(design, rng), x, y, *rng.uniform(-0.7, 0.7, (2, samples)), 35, rng)
    return (patterns, ringphase.Array(7, 6, PITCH, PITCH), FREQUENCY), {"design": ringphase.Design(design)}, field


def speckle():
    case = scene((14, 15), 25)
    return (case.pattern, case.antenna, FREQUENCY), {}, None


def planes():
    rng = np.random.default_rng(0)
    patterns, _ = near_planes(noise(rng, 4, 5), PITCH, [2, 4], 40, rng, reach=4)
    return (patterns, ringphase.Array(5, 4, PITCH, PITCH), FREQUENCY), {"fit": ["gain", "plane_distance"]}, None


@pytest.mark.parametrize("job", [turntable, speckle, planes])
def test_a_seed_gives_the_same_bits_on_any_number_of_cores(monkeypatch, job):
    (arguments, options, _), found = job(), []
    for cores in ("1", "2", "5"):
        monkeypatch.setenv("RINGPHASE_CORES", cores)
        solution = ringphase.retrieve(*arguments, **options)
        report = solution.report
        found.append((solution.field.tobytes(), report.estimated_nse, solution.history["misfit_db"].tobytes()))
        assert report.starts > 2
    assert found[0] == found[1] == found[2]


def test_an_error_in_the_callback_ends_the_solve_and_its_helpers(monkeypatch):
    def stop(update):
        callers.add(threading.current_thread())
        if update.starts == 2:
            raise KeyError

    monkeypatch.setenv("RINGPHASE_CORES", "4")
    callers = set()
    with pytest.raises(KeyError):
        scene((20, 20), 20).retrieve(progress=stop)
    assert callers == {threading.current_thread()}
    assert not [each for each in threading.enumerate() if each.name.startswith("ringphase")]


def test_pieces_run_side_by_side_and_an_error_in_one_reaches_the_caller():
    meeting = threading.Barrier(2, timeout=20)
    with threads.using_cores(2):
        assert sorted(threads.side_by_side(lambda _: meeting.wait(), range(2))) == [0, 1]
        assert threads.side_by_side(pow, [2, 3, 4], [1, 2, 3]) == [2, 9, 64]
        with pytest.raises(ZeroDivisionError):
            threads.side_by_side(lambda each: 1 / each, [1, 2, 0])


def test_a_containers_quota_limits_the_cores(monkeypatch, tmp_path):
    monkeypatch.delenv("RINGPHASE_CORES", raising=False)
    monkeypatch.setattr(threads.os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(threads, "QUOTA_FILE", quota := tmp_path / "cpu.max")
    for text, cores in (("max 100000", 16), ("300000 100000", 3), ("20000 100000", 1)):
        quota.write_text(text)
        assert threads.usable_cores() == cores


def request_problem(samples):
    arguments, _, _ = turntable(samples)
    request = check_request(*arguments)
    return Problem(request.setup, np)


def test_a_dense_scan_is_searched_on_a_few_samples_and_finished_on_all():
    assert request_problem(500).thinned is None
    assert problem_of(scene((6, 7))).thinned is None
    problem = request_problem(4000)
    assert problem.thinned.samples < problem.samples / 8
    assert problem.thinned.cells.coverage == problem.cells.coverage
    arguments, options, field = turntable()
    # All 8,000 samples leave an NSE of about 3e-6, and the thinned ones alone more than ten times that.
    assert nse(field, ringphase.retrieve(*arguments, **options).field) < 1e-5


def test_a_lattices_normal_matrix_is_the_product_of_its_jacobian():
    problem = request_problem(300)
    lever = noise(np.random.default_rng(0), problem.samples)
    product = problem.matrix * lever.conj()
    jacobian = np.concatenate([product.real, -product.imag])
    expected = jacobian @ jacobian.T
    np.testing.assert_allclose(normal_matrix(problem, lever), expected, atol=1e-5 * expected.max())


def test_overlapping_solves_give_the_linear_algebra_its_threads_back():
    def counts():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}

    with threadpoolctl.threadpool_limits(2, "blas"):
        before, (first, second) = counts(), (threads.one_thread(), threads.one_thread())
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert counts() == {1}
        second.__exit__(None, None, None)
        assert counts() == before
