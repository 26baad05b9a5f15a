"""The estimated error against the true one, where the range's errors are not white noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

import ringphase
from ringphase.fit.clock import Clock
from ringphase.fit.noise import Noise
from ringphase.inputs.request import check_request
from ringphase.problem.problem import Problem
from ringphase.search.model import Model
from ringphase.search.noise_gauge import NoiseGauge
from ringphase.search.remeasure import remeasure
from ringphase.search.search import Search
from ringphase.verdict.error_budget import ErrorBudget
from ringphase.verdict.experiments import lone_rival
from support.antennas import as_built, coded_pair, near_planes, tapered
from support.models import model_of, problem_of
from support.scenes import FREQUENCY, WAVELENGTH, measure, noise, nse, one_period, positions, scene

PITCH = 0.6 * WAVELENGTH


def terms(report):
    return {term.name: term.nse for term in report.error_budget}


def stray(rng, field, level_db, samples):
    """An error of the amplitude that is smooth over so many samples."""
    signal = gaussian_filter(rng.normal(size=field.shape), samples, mode="wrap") * field / abs(field)
    return signal * np.linalg.norm(field) / np.linalg.norm(signal) * 10 ** (level_db / 20)


@pytest.mark.parametrize(("level_db", "verdict"), [(-35, "solved"), (-18, "poor_fit")])
def test_a_smooth_error_is_not_taken_for_noise_where_nothing_measures_the_noise(level_db, verdict):
    rng = np.random.default_rng(0)
    patterns, fields = near_planes(noise(rng, 6, 7), PITCH, [2, 5], 300, rng, step=0.55, reach=5)
    spoilt = [replace(p, power=abs(f + stray(rng, f, level_db, 2)) ** 2) for p, f in zip(patterns, fields, strict=True)]
    found = ringphase.retrieve(spoilt, ringphase.Array(7, 6, PITCH, PITCH), FREQUENCY)
    report = found.report
    assert report.verdict == verdict
    assert 1 / 3 < nse(fields[0], found.field) / report.estimated_nse < 3
    assert max(terms(report), key=terms(report).get) == "mismatch"
    assert "to their noise" not in report.explanation


def test_a_right_field_with_a_small_mismatch_is_solved_and_says_how_far_it_is_above_the_noise():
    case, rng = scene((8, 8), 60), np.random.default_rng(0)
    case.pattern = replace(case.pattern, power=measure(case.field + stray(rng, case.field, -32, 3), 60, rng))
    found = case.retrieve()
    assert found.report.verdict == "solved"
    assert "dB above the noise" in found.report.explanation
    assert 1 / 3 < case.field_error(found.field) / found.report.estimated_nse < 3


def test_white_noise_alone_is_said_to_be_fitted():
    case = scene((8, 8), 30)
    found = case.retrieve()
    assert found.report.explanation.endswith("It fits the data to their noise.")
    assert terms(found.report)["noise"] == pytest.approx(case.field_error(found.field), rel=0.4)
    assert (found.report.trace_noise_db, found.report.scan_correlation) == (0, 0)


def test_trace_noise_is_measured():
    case = scene((8, 8), 40, u=one_period(48), v=one_period(48))
    trace = 10 ** (0.02 * np.random.default_rng(1).normal(size=case.field.shape))
    report = replace(case, pattern=replace(case.pattern, power=case.pattern.power * trace)).retrieve().report
    assert (report.verdict, report.trace_noise_db) == ("solved", pytest.approx(0.2, rel=0.25))


@pytest.mark.parametrize("axis", [0, 1], ids=["along columns", "along rows"])
def test_noise_that_is_correlated_along_the_scan_is_measured_and_costs_more(axis):
    case = scene((8, 8), u=one_period(64), v=one_period(64))
    slow = lfilter([0.51**0.5], [1, -0.7], noise(np.random.default_rng(1), 64, 64), axis=axis)
    found = replace(case, pattern=replace(case.pattern, power=abs(case.field + 0.3 * slow) ** 2)).retrieve()
    assert (found.report.verdict, found.report.scan_correlation) == ("solved", 0.7)
    assert 0.5 < case.field_error(found.field) / found.report.estimated_nse < 2


@pytest.mark.parametrize(("axis", "correlation"), [(0, (0.0, 0.7)), (1, (0.7, 0.0))])
def test_simulated_noise_is_an_autoregression_in_the_order_of_the_scan(axis, correlation):
    problem = problem_of(scene((3, 3), u=one_period(12), v=one_period(10)))
    white, order = noise(np.random.default_rng(0), 10, 12), "FC"[axis]
    expected = lfilter([0.51**0.5], [1, -0.7], white.ravel(order)).reshape(white.shape, order=order).ravel()
    kind = Noise(1.0, correlation=correlation)
    np.testing.assert_allclose(kind.correlated(problem, white.ravel()), expected)
    np.testing.assert_allclose(kind.correlated(problem, np.stack([white.real.ravel()] * 2)), [expected.real] * 2)


def test_the_noise_is_measured_anew_only_where_the_power_or_the_assumed_noise_has_changed():
    case = scene((8, 8), 30)
    model = model_of(case)
    source = model.problem.single(case.source / model.problem.source_unit)
    first = (gauge := NoiseGauge()).measure(model, source)
    assert first.level == pytest.approx(1e-3, rel=0.3)
    assert gauge.measure(model.with_effects({"scale": np.array([1e-4, 0])}), source) is first
    for other in (model.with_effects({"background": np.array([0.01])}), model.with_noise(model.noise.at(0.1))):
        assert gauge.measure(other, source) != first


def faulty_array(seed, snr_db):
    design, (x, y) = tapered(6, 8), np.meshgrid(positions(8, PITCH), positions(6, PITCH))
    source = as_built(design, np.random.default_rng(0))
    source.flat[[11, 20, 28]] *= [0, -1, 1j]
    u, v = np.meshgrid(one_period(24, 0.6), one_period(18, 0.6))
    patterns, _ = coded_pair(source, x, y, u, v, snr_db, np.random.default_rng(seed))
    return {"patterns": patterns, "antenna": ringphase.Array(8, 6, PITCH, PITCH), "design": ringphase.Design(design)}


def test_the_uncertainties_of_the_beam_are_its_scatter_from_one_measurement_to_the_next():
    reports = [ringphase.retrieve(frequency_hz=FREQUENCY, **faulty_array(seed, 25)).report for seed in range(8)]
    for name in ("beamwidth_u_deg", "beamwidth_v_deg", "peak_sidelobe_db"):
        stated = np.mean([getattr(each.uncertainty, name) for each in reports])
        assert 0.4 < np.std([getattr(each.beam, name) for each in reports], ddof=1) / stated < 2
    scatter = np.degrees(np.linalg.norm(np.std([(each.beam.u, each.beam.v) for each in reports], axis=0, ddof=1)))
    assert 0.4 < scatter / np.mean([each.uncertainty.direction_deg for each in reports]) < 2


def test_a_search_that_the_clock_ends_still_estimates_its_error_and_lists_the_faults(monkeypatch):
    monkeypatch.setattr(Clock, "elapsed", lambda self: 0.9 * self.seconds * (self.starts > 2))
    report = ringphase.retrieve(frequency_hz=FREQUENCY, **faulty_array(0, 50)).report
    assert (report.budget_spent, report.cause) == (True, "unconfirmed")
    assert report.estimated_nse < 1e-4
    assert (report.elements.dead, report.elements.misphased) == ([11], [20, 28])
    assert "time budget" in report.advice


@pytest.mark.parametrize("dense_up_to", [0, 800], ids=["iterative", "dense"])
@pytest.mark.parametrize("known", ["amplitude", "real and positive"])
def test_noise_that_a_constrained_source_cannot_absorb_is_no_mismatch(monkeypatch, known, dense_up_to):
    monkeypatch.setattr("ringphase.problem.problem.DENSE_ELEMENTS", dense_up_to)
    rng = np.random.default_rng(0)
    design = noise(rng, 10, 10)
    if known == "amplitude":
        case = scene(design * np.exp(0.2j * rng.normal(size=(10, 10))), 25)
        found = case.retrieve(design=ringphase.Design(design, amplitude_known=True))
    else:
        case = scene(rng.random((10, 10)) + 0j, 25)
        found = case.retrieve(real_positive=True)
    assert (found.report.verdict, found.report.effects) == ("solved", [])
    assert terms(found.report)["mismatch"] < 0.3 * found.report.estimated_nse
    assert 0.5 < case.field_error(found.field) / found.report.estimated_nse < 2


@pytest.mark.parametrize(
    ("far_reach", "expected"), [(3.5, (0.02, 0.2)), (16, (0, 0.003))], ids=["misses it", "sees it"]
)
def test_the_phase_of_a_weak_beam_is_in_doubt_if_the_further_plane(far_reach, expected):
    rng, pitch, taper = np.random.default_rng(0), 0.5 * WAVELENGTH, np.outer(np.hanning(8), np.hanning(8))
    source = taper * (1 + 0.17 * np.exp(-2.4j * np.arange(8)))  # the weak beam is 50° off the axis
    (near,), (field,) = near_planes(source, pitch, [4], 300, rng, reach=8, step=0.55)
    (far,), _ = near_planes(source, pitch, [8], 300, rng, reach=far_reach, step=0.55)
    near = replace(near, power=abs(field + stray(rng, field, -22, 2)) ** 2)
    request = check_request([near, far], ringphase.Array(8, 8, pitch, pitch), FREQUENCY)
    model = Model.before_any_fit(Problem(request.setup, np), rng)
    search = Search(model, Clock(100))
    search.adopt(model.likelihood.fit(model.problem.single(source / model.problem.source_unit), search.clock).source)
    assert expected[0] <= lone_rival(search) <= expected[1]


@pytest.mark.parametrize(("directions", "other_start"), [(3, 0), (10, 0), (10, 1.0), (200, 0)])
def test_the_bound_covers_an_error_in_few_directions_also_from_another_starts_field(directions, other_start):
    """Twice the mean would cover only 89 % in the first case."""
    errors = np.random.default_rng(0).normal(size=(20_000, directions)) * (1e-3 / directions) ** 0.5
    errors[:, 0] += (1e-3 * other_start) ** 0.5
    budget = ErrorBudget(1e-3, disagreement=1e-3 * other_start / 2, noise_spread=(2 / directions) ** 0.5)
    assert np.mean(np.sum(errors**2, axis=1) <= budget.bound) > 0.98
    assert budget.bound <= (2 if directions > 18 else 4.4) * budget.total


def test_a_small_arrays_error_is_found_to_scatter_as_that_of_its_few_unknowns():
    def spread(shape):
        case = scene(shape, 30)
        model = model_of(case, np)
        return remeasure(model, model.problem.single(case.source / model.problem.source_unit), Clock(60)).spread

    assert (2 / 23) ** 0.5 * 0.7 < spread((3, 4)) < 1
    assert (2 / 511) ** 0.5 * 0.7 < spread((16, 16)) < 0.3
