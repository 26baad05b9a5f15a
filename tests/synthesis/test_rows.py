"""Evenly spaced rows: the linear program, its proof, and the equivalent excitations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ringphase import Cosecant, Elements, Mask, Regions, synthesize
from support.masks import U, excess_db, flat_top, half_wave, level_db
from support.scenes import FREQUENCY, WAVELENGTH, noise, positions


def range_db(sources):
    return 20 * np.log10(abs(sources).max(axis=-1) / abs(sources).min(axis=-1))


@pytest.mark.parametrize(("ripple_db", "verdict"), [(0.51, "met"), (0.48, "infeasible")])
def test_the_verdict_turns_at_the_least_ripple(ripple_db, verdict):
    found = synthesize(mask := flat_top(ripple_db), half_wave(13), FREQUENCY)
    report = found.report
    assert (report.verdict, report.method, report.optimal) == (verdict, "linear_program", True)
    assert excess_db(mask, level_db(found.excitations, U)) == pytest.approx(-report.margin_db, abs=1e-6)
    assert report.margin_db == pytest.approx(ripple_db - 0.501, abs=0.003)
    assert 0 <= report.best_margin_db - report.margin_db < 0.003
    np.testing.assert_allclose(20 * np.log10(abs(found.field)), level_db(found.excitations, U), atol=1e-6)


def test_the_figures_are_the_patterns_own():
    found = synthesize(flat_top(0.51), half_wave(13), FREQUENCY)
    report, level = found.report, level_db(found.excitations, U)
    beam = level[abs(U) <= 0.19]
    assert report.ripple_db == pytest.approx(np.ptp(beam))
    assert report.peak_sidelobe_db == pytest.approx(level[abs(U) >= 0.32].max() - beam.max())
    assert report.dynamic_range_db == pytest.approx(range_db(found.excitations[0]))
    # Isotropic elements half a wavelength apart radiate the sum of their powers.
    assert report.directivity_db == pytest.approx(beam.max() - 10 * np.log10(np.sum(abs(found.excitations) ** 2)))


def test_all_equivalent_sets_share_the_power_and_the_least_range_is_chosen():
    found = synthesize(flat_top(0.62, 0.32, 0.44), half_wave(13), FREQUENCY)
    sets = found.candidates[:, 0]
    zeros = np.roots(found.excitations[0])
    assert len(sets) == found.report.equivalent_sets == 2 ** np.sum(abs(np.log(abs(zeros))) > 0.01) == 16
    for each in sets:
        np.testing.assert_allclose(10 ** (level_db(each, U) / 20), abs(found.field), atol=1e-8)
    assert (abs(sets.conj() @ sets.T) > 0.999 * np.sum(abs(sets[0]) ** 2)).sum() == len(sets)  # no two are alike
    assert range_db(sets).min() == pytest.approx(found.report.dynamic_range_db)
    assert range_db(sets).max() > found.report.dynamic_range_db + 3


def test_a_row_is_recognised_in_any_order_place_and_direction():
    along = np.random.default_rng(0).permutation(positions(13, 0.5)) + 3
    x, y, mask = 0.6 * along, 0.8 * along - 1, flat_top(0.51)
    turned = Mask(mask.lower_db, mask.upper_db, 0.6 * U, 0.8 * U)
    found = synthesize(turned, Elements(x * WAVELENGTH, y * WAVELENGTH), FREQUENCY)
    assert found.report.method == "linear_program"
    assert excess_db(mask, level_db(found.excitations, 0.6 * U, 0.8 * U, x, y)) < 0


def test_a_common_element_pattern_is_part_of_the_program():
    mask = flat_top(1.0, 0.5, 0.7, (-25, -25))
    found = synthesize(mask, half_wave(13, element_pattern=1.5), FREQUENCY)
    assert found.report.optimal
    assert excess_db(mask, level_db(found.excitations, U) + 15 * np.log10(1 - U**2 + 1e-30)) < 0


def test_each_objective_is_best_at_its_own_figure():
    mask = flat_top(2.0)
    found = {
        aim: synthesize(mask, half_wave(13), FREQUENCY, objective=aim) for aim in ("mask", "ripple", "dynamic_range")
    }
    assert max(excess_db(mask, level_db(each.excitations, U)) for each in found.values()) < 0.005
    assert found["ripple"].report.optimal
    assert found["ripple"].report.ripple_db < found["mask"].report.ripple_db - 0.09
    assert range_db(found["dynamic_range"].excitations[0]) < found["mask"].report.dynamic_range_db - 5


def test_a_cosecant_holds_between_the_points_that_were_checked():
    found = synthesize(Regions([Cosecant(0.1, 0.7)], 1.0, -30, 0.15), half_wave(20), FREQUENCY)
    u = np.linspace(-1, 1, 20_001)
    level = level_db(found.excitations, u)
    about = level[(u >= 0.1) & (u <= 0.7)] + 20 * np.log10(u[(u >= 0.1) & (u <= 0.7)] / 0.1)
    assert -1 <= about.min() < about.max() <= 0
    shown = found.coordinates["u"]
    np.testing.assert_array_equal(np.isfinite(found.lower_db[0]), (shown >= 0.1) & (shown <= 0.7))
    assert level[(u <= -0.05) | (u >= 0.85)].max() <= -30


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 12), st.sampled_from([0.3, 0.5, 0.8]), st.booleans())
def test_a_mask_around_a_real_pattern_is_never_infeasible(seed, count, spacing, even):
    rng = np.random.default_rng(seed)
    x, y = positions(count, spacing) + (not even) * rng.uniform(-0.1, 0.1, count), np.zeros(count)
    level = level_db(noise(rng, count), u := U[::4], 0, x, y)
    mask = Mask(np.where(level > level.max() - 6, level - 0.05, np.nan), level + 0.05, u, 0 * u)
    report = synthesize(mask, Elements(x * WAVELENGTH, y), FREQUENCY, time_budget_s=5).report
    assert report.verdict == "met" or (not even and report.verdict == "not_met")
    assert report.best_margin_db is None or report.best_margin_db >= 0.1 - 1e-6
