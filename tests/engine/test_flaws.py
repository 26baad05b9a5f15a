"""Flaws of a range that a fit absorbs: they are named, or counted in the estimated error."""

from dataclasses import replace

import numpy as np
import pytest

import calibration
import ringphase
from support.scenes import FREQUENCY, measure, radiate, scene

AXIS = np.linspace(-1, 1, 48)
VISIBLE = np.hypot(AXIS, AXIS[:, None]) <= 1


def wide_scan(snr_db):
    """More than one period, so that a wrong spacing makes the periods differ."""
    return scene((7, 8), snr_db, u=AXIS, v=AXIS, dx=0.65, dy=0.6, keep=VISIBLE)


@pytest.mark.parametrize(
    ("cause", "power", "antenna"),
    [
        ("wrong_size", lambda p: p, lambda a: replace(a, dx_m=1.03 * a.dx_m, dy_m=1.03 * a.dy_m)),
        ("element_pattern", lambda p: p * (1 - 0.4 * (AXIS**2 + AXIS[:, None] ** 2)), lambda a: a),
        ("noise_floor", lambda p: p + 0.12 * np.nanmean(p), lambda a: a),
        ("gain_drift", lambda p: p * (1 + 0.25 * AXIS[:, None]), lambda a: a),
        ("gain_drift", lambda p: p * (1 + 0.25 * AXIS), lambda a: a),
    ],
)
def test_a_flaw_is_named_and_does_not_pass_for_noise(cause, power, antenna):
    case = wide_scan(45)
    case.pattern, case.antenna = replace(case.pattern, power=power(case.pattern.power)), antenna(case.antenna)
    report = case.retrieve(self_calibrate=False).report
    assert (report.verdict, report.cause) == ("poor_fit", cause)
    assert report.estimated_snr_db > 35


@pytest.mark.parametrize(
    ("cause", "option", "gain", "shift"), [("unequal_gain", "gain", 1.4, 0), ("pointing_error", "pointing", 1, 0.015)]
)
def test_a_flaw_between_patterns_is_named_with_the_option_that_mends_it(cause, option, gain, shift):
    case, rng = wide_scan(45), np.random.default_rng(1)
    code = 1j ** rng.integers(4, size=case.source.shape)
    field = np.where(VISIBLE, radiate(case.source * code, AXIS - shift, AXIS, 0.65, 0.6), np.nan)
    job = [case.pattern, ringphase.Pattern(gain * measure(field, 45, rng), AXIS, AXIS, code=code)], case.antenna
    report = ringphase.retrieve(*job, FREQUENCY, device="cpu", self_calibrate=False).report
    assert (report.verdict, report.cause) == ("poor_fit", cause)
    assert f"Add {option} " in report.advice
    mended = ringphase.retrieve(*job, FREQUENCY, device="cpu", fit=[option])
    assert mended.report.verdict == "solved"
    assert case.field_error(mended.field) < 2e-5


@pytest.mark.parametrize(("along_db", "across_db"), [(2.0, 0.0), (0.0, -1.5), (0.0, 0.0)])
def test_a_drift_is_fitted_on_request(along_db, across_db):
    case = wide_scan(45)
    order = np.cumsum(VISIBLE).reshape(VISIBLE.shape) / VISIBLE.sum() - 0.5
    power = case.pattern.power * 10 ** ((along_db * order + across_db * AXIS / 2) / 10)
    case.pattern = replace(case.pattern, power=power)
    found = case.retrieve(fit=["drift"])
    (fitted,) = found.report.patterns
    assert found.report.verdict == "solved"
    assert case.field_error(found.field) < 2e-5
    assert (fitted.drift_db, fitted.column_drift_db) == pytest.approx((along_db, across_db), abs=0.05)


def test_a_small_flaw_counts_in_the_estimated_error():
    case = wide_scan(45)
    case.pattern = replace(case.pattern, power=case.pattern.power + 0.01 * np.nanmean(case.pattern.power))
    found = case.retrieve()
    assert found.report.verdict == "solved"
    assert 5e-5 < case.field_error(found.field) == pytest.approx(found.report.estimated_nse, rel=0.5)


@pytest.mark.parametrize("seed", [282, 2123, 10319, 10529, 11474, 13008, 13042, 21530, 70795])
def test_jobs_whose_wrong_field_fits_to_the_apparent_noise(seed):
    row = calibration.judge(seed, 10)
    assert not row["right"]
    assert row["verdict"] != "solved"


@pytest.mark.further
@pytest.mark.parametrize(("seed", "budget_s"), [(80550, 5), (80794, 30)])
def test_a_loose_design_does_not_confirm_the_field_that_it_leads_to(seed, budget_s):
    row = calibration.judge(seed, budget_s)
    assert not row["right"]
    assert row["verdict"] != "solved"
