"""Calibration with a fixed probe. The readings are summed here, element by element, and not by the product."""

from dataclasses import replace

import numpy as np
import pytest

import ringphase
from ringphase.effects.registry import EFFECTS
from support.scenes import noise

ARRAY, FREQUENCY = ringphase.Array(6, 4, 0.015, 0.015), 299792458 / 0.03
X = np.tile(np.arange(6) - 2.5, 4)


def rig(steps=4, one_by_one=False, snr_db=40, shifter_error=0.0, drift_db=0.0, gains=(1.0,), count=192, seed=0):
    """The pattern, and the excitations in the phase shifters' first state."""
    rng = np.random.default_rng(seed)
    source = np.exp(0.05 * rng.normal(size=24) + 1j * rng.normal(0, 0.4 if one_by_one else 3, 24))
    states = (
        np.kron(np.eye(24, dtype=int), np.arange(steps)[:, None]) if one_by_one else rng.integers(0, steps, (count, 24))
    )
    codes, errors = np.exp(2j * np.pi * states / steps), 1 + shifter_error * noise(rng, 24, steps)
    u = np.array([0.1, -0.3, 0.5])[: len(gains)]
    field = (codes * errors[np.arange(24), states] * source) @ np.exp(1j * np.pi * np.outer(X, u)) * gains
    field *= 10 ** (drift_db / 20 * np.linspace(-0.5, 0.5, len(field)))[:, None]
    field += np.mean(abs(field) ** 2) ** 0.5 * 10 ** (-snr_db / 20) * noise(rng, *field.shape)
    return ringphase.Pattern(abs(field) ** 2, u, 0 * u, codes=codes.reshape(-1, 4, 6)), source * errors[:, 0]


def solve(pattern, source, **options):
    solution = ringphase.retrieve(pattern, ARRAY, FREQUENCY, **options)
    found = solution.excitations.ravel()
    return solution, 1 - abs(np.vdot(source, found)) ** 2 / np.vdot(source, source).real / np.vdot(found, found).real


@pytest.mark.parametrize("setting", [{}, {"one_by_one": True, "snr_db": 60}, {"snr_db": 300}], ids=str)
def test_random_codes_and_one_element_at_a_time_give_the_corrections(setting):
    pattern, source = rig(**setting)
    solution, error = solve(pattern, source)
    assert (solution.report.verdict, solution.report.method, error < 5e-4) == ("solved", "stepped", True)
    corrected = source * solution.maps["correction"].ravel()
    assert abs(corrected / corrected.mean() - 1).max() < 0.05
    np.testing.assert_allclose(abs(solution.field), pattern.power**0.5, atol=0.04 * pattern.power.mean() ** 0.5)


def test_a_drift_and_each_directions_gain_are_fitted():
    solution, error = solve(*rig(drift_db=1, gains=(1, 0.8, 0.6)))
    assert ({effect.name for effect in solution.report.effects}, error < 1e-4) == ({"drift", "gain"}, True)


@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize("shifter_error", [0.03, 0.15])
def test_errors_of_the_phase_shifters_are_not_taken_for_noise(one_by_one, shifter_error):
    solution, error = solve(*rig(one_by_one=one_by_one, snr_db=70, shifter_error=shifter_error))
    assert 1 / 3 < solution.report.estimated_nse / error < 4
    assert (solution.report.verdict == "solved") == (shifter_error < 0.1)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [({"steps": 2}, "rival"), ({"steps": 2, "one_by_one": True}, "undersampled"), ({"count": 60}, "undersampled")],
)
def test_codes_that_leave_the_phases_open_are_ambiguous(setting, cause):
    report = solve(*rig(**setting | {"snr_db": 70}))[0].report
    assert (report.verdict, report.cause, "plan --codes" in report.advice) == ("ambiguous", cause, True)


def test_readings_that_do_not_go_with_their_codes_are_never_solved():
    pattern, source = rig()
    shifted = ringphase.Pattern(np.roll(pattern.power, 1, axis=0), pattern.u, pattern.v, codes=pattern.codes)
    assert solve(shifted, source)[0].report.verdict != "solved"
    assert solve(shifted, source, snr_db=40)[0].report.verdict == "poor_fit"


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda codes: codes[1:], {}, "needs \\(192, 4, 6\\)"),
        (lambda codes: codes * np.nan, {}, "finite"),
        (lambda codes: codes * 0 + 1, {}, "all the same"),
        (lambda codes: codes, {"method": "rings"}, "method: does not go"),
        (lambda codes: codes, {"fit": ["pointing"]}, "pointing"),
    ],
)
def test_bad_codes_and_options_are_named(change, options, words):
    pattern, source = rig()
    with pytest.raises(ringphase.InputError, match=words):
        solve(ringphase.Pattern(pattern.power, pattern.u, pattern.v, codes=change(pattern.codes)), source, **options)


def test_a_drift_that_hides_behind_the_shifters_errors_is_not_taken_for_noise():
    report = solve(*rig(one_by_one=True, snr_db=70, shifter_error=0.15, drift_db=0.15), self_calibrate=False)[0].report
    assert (report.cause, report.estimated_snr_db) == ("gain_drift", pytest.approx(70, abs=3))


def test_a_fitted_drift_is_listed_with_its_sign_and_a_second_patterns_gain_too():
    pattern, source = rig(drift_db=-1.2, snr_db=60)
    assert solve(pattern, source)[0].report.patterns[0].drift_db == pytest.approx(-1.2, abs=0.02)
    pattern, source = rig(snr_db=60)
    listed = solve([pattern, replace(pattern, power=pattern.power / 2)], source)[0].report.patterns
    assert [each.gain_db for each in listed] == pytest.approx([0, -3.01], abs=0.02)


@pytest.mark.parametrize(("flaw", "name"), [({"drift_db": 3}, "drift"), ({"gains": (1, 0.6)}, "gain")])
def test_an_effect_that_may_not_be_fitted_is_named(flaw, name):
    report = solve(*rig(**flaw), self_calibrate=False, snr_db=40)[0].report
    assert (report.cause, f"Ask for {name} " in report.advice) == (EFFECTS[name].cause, True)


def test_the_advice_is_more_time_when_the_time_has_run_out():
    report = solve(*rig(), time_budget_s=1e-4)[0].report
    assert (report.verdict != "solved", report.budget_spent, "time budget" in report.advice) == (True, True, True)
    assert "codes" not in report.advice
