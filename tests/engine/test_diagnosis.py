import numpy as np
import pytest

from ringphase import Array, Design, retrieve
from ringphase.diagnose.beam import find_landmarks
from ringphase.diagnose.elements import diagnose_elements
from ringphase.diagnose.reference import compare_with_reference
from ringphase.diagnose.surface import diagnose_surface
from ringphase.diagnose.unwrapping import unwrap
from ringphase.diagnose.zernike import noll_terms, zernike
from ringphase.inputs.geometry import build_radiator
from ringphase.inputs.request import check_request
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Poses
from support.antennas import (
    DISH,
    DISH_AXIS,
    DISH_X,
    DISH_Y,
    LOBE,
    RHO,
    K,
    as_built,
    coded_pair,
    dish_field,
    dish_maps,
    field_of,
    tapered,
)
from support.scenes import FREQUENCY, WAVELENGTH, noise, nse, one_period, positions, scene


@pytest.mark.parametrize("spacing", [0.7, 0.5])
def test_exactly_the_dead_and_weak_elements_are_listed_and_the_corrections_restore_the_rest(spacing):
    rng, design = np.random.default_rng(0), tapered(10, 12)
    source = as_built(design, rng)
    source.flat[[0, 17, 64, 65]] = 0
    source.flat[[30, 101]] *= 0.5
    x, y = np.meshgrid(positions(12, spacing * WAVELENGTH), positions(10, spacing * WAVELENGTH))
    u, v = np.meshgrid(one_period(48, spacing), one_period(40, spacing))
    patterns, _ = coded_pair(source, x, y, u, v, 40, rng)
    for pattern in patterns:
        pattern.power[np.hypot(u, v) > 1] = np.nan
    solution = retrieve(patterns, Array(12, 10, *[spacing * WAVELENGTH] * 2), FREQUENCY, design=Design(3j * design))
    faults, maps, alive = solution.report.elements, solution.maps, source != 0
    assert solution.report.verdict == "solved"
    assert (faults.dead, faults.weak, faults.undetermined) == ([0, 17, 64, 65], [30, 101], [])
    assert faults.phase_error_rms_deg == pytest.approx(np.degrees(0.1), rel=0.2)
    assert nse(design[alive], (source * maps["correction"])[alive]) < 1e-4
    miss = (maps["phase_error_deg"] - np.angle(source / design, deg=True))[alive]
    assert np.std((miss - np.median(miss)) / maps["phase_sigma_deg"][alive]) == pytest.approx(1, abs=0.4)


def test_a_bump_off_both_axes_is_found_with_its_sign_place_and_height():
    bump = 1e-3 * np.exp(-((DISH_X - 14) ** 2 + (DISH_Y + 9) ** 2) / (2 * 7**2))
    patterns, field = dish_maps(bump)
    solution = retrieve(patterns, DISH, FREQUENCY)
    assert solution.report.verdict == "solved"
    assert nse(field, solution.field) < 1e-3
    surface = solution.maps["surface_error_mm"]
    top = np.nanargmax(surface)
    assert (solution.x_m.flat[top], solution.y_m.flat[top]) == pytest.approx((14, -9), abs=3.5)
    exact, maps = surface_of(dish_field(bump))
    assert surface.flat[top] == pytest.approx(np.nanmax(maps["surface_error_mm"]), rel=0.15)
    assert solution.report.surface.rms_mm == pytest.approx(exact.rms_mm, rel=0.15)


def surface_of(field):
    radiator = build_radiator(DISH, WAVELENGTH, LOBE, Design(field, x_m=DISH_AXIS, y_m=DISH_AXIS))
    return diagnose_surface(DISH, radiator, np.stack([field, 0 * field]), None, 4)[:2]


def test_pointing_and_focus_are_removed_through_many_wraps_and_the_rest_is_in_zernike_terms():
    astigmatism = 0.5e-3 * 6**0.5 * (RHO / 30) ** 2 * np.sin(2 * np.arctan2(DISH_Y, DISH_X))
    flat = dish_field(astigmatism)
    surface, maps = surface_of(dish_field(astigmatism, 0.1) * np.exp(-1j * K * LOBE * (3 * DISH_X - 2 * DISH_Y)))
    assert (surface.pointing_u / LOBE, surface.pointing_v / LOBE, surface.defocus_m) == pytest.approx((3, -2, 0.1))
    lit = flat != 0
    np.testing.assert_allclose(maps["surface_error_mm"][lit], 1e3 * astigmatism[lit], atol=1e-6)
    assert {term.noll: round(term.rms_mm, 5) for term in surface.zernike if abs(term.rms_mm) > 1e-5} == {5: 0.5}
    assert surface.rms_mm == pytest.approx(1e3 * np.average(astigmatism**2, weights=abs(flat)) ** 0.5)
    assert surface.ruze_efficiency == pytest.approx(abs(flat.sum() / abs(flat).sum()) ** 2, abs=1e-3)


def test_zernike_terms_are_nolls():
    terms = noll_terms(4)
    assert terms[:11] == [(0, 0), (1, 1), (1, -1), (2, 0), (2, -2), (2, 2), (3, -1), (3, 1), (3, -3), (3, 3), (4, 0)]
    basis = np.stack([zernike(*term, (DISH_X + 1j * DISH_Y)[RHO < 30] / 30) for term in terms])
    np.testing.assert_allclose(basis @ basis.T / basis.shape[1], np.eye(len(terms)), atol=0.01)


def test_the_beam_of_a_uniform_steered_array_has_its_textbook_figures():
    source = np.ones((20, 40)) * np.exp(-1j * np.pi * 0.3 * positions(40))
    case = scene(source, dx=0.5, dy=0.5)
    request = check_request(case.pattern, case.antenna, FREQUENCY)
    beam = find_landmarks(request.radiator, source, request.setup.far_directions()).figures()
    assert (beam.u, beam.v, beam.phi_deg) == pytest.approx((0.3, 0, 0), abs=0.01)
    assert beam.beamwidth_u_deg == pytest.approx(np.degrees(0.886 / 20 / 0.91**0.5), rel=0.01)
    assert beam.beamwidth_v_deg == pytest.approx(np.degrees(0.886 / 10), rel=0.01)
    assert beam.peak_sidelobe_db == pytest.approx(-13.2, abs=0.1)


def test_the_field_in_other_directions():
    case = scene((4, 5), 50)
    u, v = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 30))
    truth = field_of(case.source, *np.meshgrid(positions(5, case.antenna.dx_m), positions(4, case.antenna.dy_m)), u, v)
    found = case.retrieve().field_at(u, v)
    assert min(nse(truth, found), nse(truth, found.conj())) < 2e-5


@pytest.mark.parametrize("conjugated", [False, True])
def test_a_files_phase_is_compared_after_its_twin_and_its_reference_point(conjugated):
    directions = FarField.from_axes(np.linspace(-0.4, 0.5, 40), np.linspace(-0.3, 0.3, 31))
    rng, (u, v) = np.random.default_rng(0), (directions.u, directions.v)
    field = noise(rng, *u.shape)
    moved = np.exp(1j * K * (0.08 * u - 0.21 * v + 0.5 * (1 - u * u - v * v) ** 0.5))
    reference = ((field.conj() if conjugated else field) + 0.1 * noise(rng, *u.shape)) * moved * 1j
    found = compare_with_reference(field, reference, directions, np.ones(u.shape, bool), WAVELENGTH)
    assert (found.nse, found.conjugated) == (pytest.approx(0.01, rel=0.1), conjugated)
    assert (found.offset_x_m, found.offset_y_m, found.offset_z_m) == pytest.approx((0.08, -0.21, 0.5), abs=1e-3)


def test_an_element_is_misphased_only_if_it_is_live_and_surely_more_than_45_degrees_off():
    source, variance = np.ones(40, complex), np.full(40, 1e-4)
    source[:5] = np.exp(1j * np.radians([178, -50, 40, 60, 120])) * [1, 0.5, 1, 1, 0.01]
    variance[3] = 0.3
    faults, _ = diagnose_elements(source, np.ones(40, complex), variance)
    assert (faults.misphased, faults.weak, faults.undetermined, faults.dead) == ([0, 1], [1], [3], [4])


def test_a_surface_leaves_out_the_faint_samples_that_its_error_drowns_and_states_the_error_of_its_rms():
    field = dish_field(0.3e-3 * np.sin(DISH_X / 5)) * np.where(DISH_Y > 25, 0.3, 1)
    radiator = build_radiator(DISH, WAVELENGTH, LOBE, Design(field, x_m=DISH_AXIS, y_m=DISH_AXIS))
    draws = noise(np.random.default_rng(0), 4, *field.shape)
    (exact, whole, none), (_, rest, some) = (
        diagnose_surface(DISH, radiator, np.vstack([field[None], s * draws]), None, 4) for s in (0, 0.08)
    )
    lost = np.isnan(rest["surface_error_mm"]) & np.isfinite(whole["surface_error_mm"])
    np.testing.assert_array_equal(lost, (DISH_Y > 25) & (field != 0))
    noisy = surface_of(np.where(lost, 0, field + 0.08 * draws[0] * (field != 0)))[0]
    assert (none, some) == pytest.approx((0, noisy.rms_mm - exact.rms_mm), rel=0.1, abs=1e-9)


def test_a_near_fields_own_phase_is_compared_without_a_reference_point():
    plane = Poses.on_plane(*np.meshgrid(np.linspace(-0.4, 0.5, 40), np.linspace(-0.3, 0.3, 31)), 0.1)
    field = noise(np.random.default_rng(0), 31, 40)
    tilted = 1j * field * np.exp(1j * plane.x_m)
    found = compare_with_reference(field, tilted, plane, np.ones(field.shape, bool), WAVELENGTH)
    assert (found.nse, found.offset_x_m) == (pytest.approx(nse(tilted, field)), 0)


def test_a_phase_of_many_turns_is_unwrapped_round_a_patch_of_noise_and_across_a_shadow():
    y, x = np.mgrid[-20:21, -25:26]
    true, patch, shadow = 0.03 * x**2 - 0.02 * y**2 + 0.5 * y, np.hypot(x - 8, y + 3) < 5, x == -4
    wrapped = np.where(patch, np.random.default_rng(0).uniform(-3, 3, x.shape), np.angle(np.exp(1j * true)))
    assert np.ptp((unwrap(wrapped, ~shadow) - true)[np.hypot(x - 8, y + 3) > 6]) < 1e-9


def test_a_surface_counts_from_the_designs_phase():
    design = dish_field(0.4e-3 * np.sin(DISH_X / 9))
    radiator = build_radiator(DISH, WAVELENGTH, LOBE, Design(design, x_m=DISH_AXIS, y_m=DISH_AXIS))
    assert surface_of(design)[0].rms_mm > 0.1
    assert diagnose_surface(DISH, radiator, np.stack([design, 0 * design]), design, 4)[0].rms_mm < 1e-6
