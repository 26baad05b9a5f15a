"""Each effect of a range: its slopes, and that `auto` fits it where the data show it, and nowhere else."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

import ringphase
import ringphase_api.job
from ringphase.effects.effect import FittedField
from ringphase.effects.registry import EFFECTS, EffectName
from ringphase.inputs.request import check_request
from ringphase.problem.problem import Problem
from support import wires
from support.antennas import DISH, coded_pair, dish_maps, near_planes
from support.scenes import FREQUENCY, WAVELENGTH, measure, noise, nse, positions, radiate, scene

AXIS = np.linspace(-1, 1, 48)
RADIUS2 = AXIS**2 + AXIS[:, None] ** 2
VISIBLE = RADIUS2 <= 1
PITCH = 0.6 * WAVELENGTH


def wide_scan(snr_db=45):
    """More than one period, so that a wrong spacing makes the periods differ."""
    return scene((7, 8), snr_db, u=AXIS, v=AXIS, dx=0.65, dy=0.6, keep=VISIBLE)


def with_coded_pattern(case, gain=1.0, shift=0.0):
    rng = np.random.default_rng(1)
    code = 1j ** rng.integers(4, size=case.source.shape)
    field = np.where(VISIBLE, radiate(case.source * code, AXIS - shift, AXIS, 0.65, 0.6), np.nan)
    return [case.pattern, ringphase.Pattern(gain * measure(field, 45, rng), AXIS, AXIS, code=code)]


def planes():
    rng = np.random.default_rng(0)
    return *near_planes(noise(rng, 5, 6), PITCH, [2, 5], 45, rng, reach=5), ringphase.Array(6, 5, PITCH, PITCH)


def job_with(name):
    if name in ("imbalance", "pose", "common_element"):
        case = wires.chamber(np.random.default_rng(0), (2, 3), known="one")
        return case.patterns, case.antenna, wires.FREQUENCY
    return *planar_job_with(name), FREQUENCY


def planar_job_with(name):
    if name.startswith("plane"):
        return planes()[::2]
    if name == "defocus":
        return dish_maps(0.0)[0], DISH
    return with_coded_pattern(case := wide_scan()), case.antenna


def test_the_registry_the_engines_type_and_the_jobs_type_name_the_same_effects():
    assert tuple(EFFECTS) == get_args(EffectName) == get_args(ringphase_api.job.Effect)


@pytest.mark.parametrize("name", EFFECTS)
def test_the_slopes_are_what_applying_the_effect_does_to_the_residual(name):
    request, effect, rng = check_request(*job_with(name)), EFFECTS[name], np.random.default_rng(0)
    problem = Problem(request.setup, np)
    at = FittedField(problem, problem.white_source(rng).astype(complex))
    exact = [replace(each, power=np.zeros(each.used.shape)) for each in problem.setup.measurements]
    for each, part in zip(exact, problem.operator.parts, strict=True):
        each.power[each.used] = at.power[part] * problem.power_unit
    at = FittedField(problem := problem.corrected(replace(problem.setup, measurements=tuple(exact))), at.source)
    step = 1e-3 * effect.spreads(problem.setup) * rng.normal(size=effect.spreads(problem.setup).shape)
    moved = problem.corrected(effect.applied(problem.setup, step))
    change = abs(moved.operator.forward(at.source)) ** 2 - moved.power
    slopes = [2 * (at.field.conj() * slope.field).real + slope.power for slope in effect.slopes(at)]
    assert np.linalg.norm(change - step.ravel() @ slopes) < 0.03 * np.linalg.norm(change) > 0


FLAWS = {
    "scale": (lambda p: p, 1.03),
    "element_pattern": (lambda p: p * (1 - 0.4 * RADIUS2), 1),
    "background": (lambda p: p + 0.12 * np.nanmean(p), 1),
    "drift": (lambda p: p * 10 ** (0.11 * AXIS), 1),
}


def flawed(name):
    case, (spoil, size) = wide_scan(), FLAWS[name]
    case.pattern = replace(case.pattern, power=spoil(case.pattern.power))
    case.antenna = replace(case.antenna, dx_m=size * case.antenna.dx_m, dy_m=size * case.antenna.dy_m)
    case.field = case.field * (1 - 0.4 * RADIUS2 * VISIBLE) ** (0.5 * (name == "element_pattern"))
    return case


@pytest.mark.parametrize("name", FLAWS)
def test_an_effect_that_the_data_show_is_fitted_and_budgeted(name):
    case = flawed(name)
    found = case.retrieve()
    report = found.report
    assert [(each.name, each.requested) for each in report.effects] == [(name, False)]
    assert name in [term.name for term in report.error_budget]
    assert report.estimated_nse == pytest.approx(sum(term.nse for term in report.error_budget))
    assert case.field_error(found.field) < 5e-5
    assert report.verdict == "solved"


@pytest.mark.parametrize("name", FLAWS)
def test_without_self_calibration_the_effect_is_named_and_does_not_pass_for_noise(name):
    report = flawed(name).retrieve(self_calibrate=False).report
    assert (report.verdict, report.cause, report.effects) == ("poor_fit", EFFECTS[name].cause, [])
    assert f"Ask for {name} " in report.advice
    assert report.estimated_snr_db > 35


def test_an_ideal_range_gets_no_effect():
    assert wide_scan().retrieve().report.effects == []


def test_a_gain_and_a_pointing_error_between_patterns_are_found_with_their_sizes():
    case = wide_scan()
    found = ringphase.retrieve(with_coded_pattern(case, 1.4, 0.015), case.antenna, FREQUENCY)
    second = found.report.patterns[1]
    assert found.report.verdict == "solved"
    assert (second.gain_db, second.pointing_u, second.pointing_v) == pytest.approx((1.46, 0.015, 0), 0.02, 2e-4)
    assert case.field_error(found.field) < 2e-5


@pytest.mark.parametrize(("along_db", "across_db"), [(2.0, 0.0), (0.0, -1.5), (0.0, 0.0)])
def test_a_drift_is_fitted_on_request(along_db, across_db):
    case = wide_scan()
    order = np.cumsum(VISIBLE).reshape(VISIBLE.shape) / VISIBLE.sum() - 0.5
    case.pattern = replace(
        case.pattern, power=case.pattern.power * 10 ** (along_db * order / 10 + across_db * AXIS / 20)
    )
    found = case.retrieve(fit=["drift"], self_calibrate=False)
    (fitted,) = found.report.patterns
    assert found.report.verdict == "solved"
    assert case.field_error(found.field) < 2e-5
    assert (fitted.drift_db, fitted.column_drift_db) == pytest.approx((along_db, across_db), abs=0.05)


def test_planes_that_lie_elsewhere_than_stated_are_found_with_their_signs():
    (near, far), fields, antenna = planes()
    stated = [replace(near, y_m=near.y_m + 0.001), replace(far, x_m=far.x_m - 0.002, z_m=far.z_m - 0.004)]
    found = ringphase.retrieve(stated, antenna, FREQUENCY)
    offsets = [[each.offset_x_m, each.offset_y_m, each.offset_z_m] for each in found.report.patterns]
    np.testing.assert_allclose(offsets, [[0, -0.001, 0], [0.002, 0, 0.004]], atol=2e-4)
    assert (found.report.verdict, nse(fields[0], found.field) < 1e-4) == ("solved", True)


def test_a_needless_effect_adds_to_the_estimated_error():
    case = scene((6, 6), 25)
    plain, freed = (case.retrieve(fit=fit).report for fit in ([], ["drift", "element_pattern"]))
    assert freed.estimated_nse > 1.5 * plain.estimated_nse


def coupled_array():
    """Its geometry is exact. The outer elements have one neighbour along x, so that their currents lean outwards."""
    rng, (x, y) = np.random.default_rng(0), np.meshgrid(positions(6, PITCH), positions(6, PITCH))
    leaning, (u, v) = x * np.where(abs(x) > 2 * PITCH, 1.03, 1), np.meshgrid(AXIS[8:-8], AXIS[8:-8])
    return coded_pair(noise(rng, 6, 6), leaning, y, u, v, 50, rng)[0], ringphase.Array(6, 6, PITCH, PITCH), FREQUENCY


def test_a_stretch_that_coupling_could_explain_names_both_causes():
    (scale,) = (each for each in ringphase.retrieve(*coupled_array()).report.effects if each.name == "scale")
    assert ("spacing" in scale.description, "Coupling" in scale.description) == (True, True)
    report = flawed("scale").retrieve(self_calibrate=False).report
    assert (report.cause, "Coupling" in report.explanation) == ("wrong_size", True)


def test_coupling_is_not_named_where_it_cannot_be_the_cause():
    case = wide_scan()
    report = ringphase.retrieve(with_coded_pattern(case, 2.5), case.antenna, FREQUENCY, fit=["gain"]).report
    assert [(each.name, "Coupling" in each.description) for each in report.effects] == [("gain", False)]
    long = check_request(case.pattern, replace(case.antenna, nx=60), FREQUENCY)
    assert not EFFECTS["scale"].could_be_coupling(long.setup, np.array([0.03, 0]))
