"""Other antennas and samplings than a full array on a u-v grid."""

from dataclasses import replace

import numpy as np
import pytest

from ringphase import Aperture, Array, Design, ElementPatterns, Elements, InputError, Pattern, retrieve
from ringphase.inputs.geometry import build_radiator
from support.antennas import DISH, LOBE, as_built, coded_pair, dish_maps, field_of, tapered
from support.scenes import FREQUENCY, WAVELENGTH, measure, noise, nse, one_period, positions, radiate, scene

PITCH = 0.7 * WAVELENGTH
X, Y = np.meshgrid(positions(6, PITCH), positions(5, PITCH))
ARRAY = Array(6, 5, PITCH, PITCH)
THETA, PHI = np.arange(0, 121, 4.0), np.arange(-180, 181, 7.5)
SINE = np.sin(np.radians(THETA))[:, None]
U, V = SINE * np.cos(np.radians(PHI)), SINE * np.sin(np.radians(PHI))
FRONT = np.where(THETA <= 90, 1, np.nan)[:, None]


def solved(*arguments, **options):
    solution = retrieve(*arguments, FREQUENCY, device="cpu", **options)
    assert solution.report.verdict == "solved", solution.report.cause
    return solution


def either_twin(truth, field):
    return min(nse(truth, field), nse(truth, field.conj()))


@pytest.mark.further
def test_a_turntable_scan_with_its_back_hemisphere_and_its_repeats():
    rng = np.random.default_rng(0)
    field = field_of(noise(rng, 5, 6), X, Y, U, V)
    power = measure(field, 35, rng)
    power[:, -1] = power[:, 0]  # φ = 180° is φ = −180°, stored twice
    power[THETA > 90] = 0.01  # a planar source would mirror its front here
    solution = solved(Pattern(power, theta_deg=THETA, phi_deg=PHI), ARRAY)
    assert either_twin(field * FRONT, solution.field) < 3e-4
    assert np.isnan(solution.field[THETA > 90]).all()
    samples = solution.report.patterns[0].samples
    assert (samples.behind, samples.copies, samples.repeated) == (8 * 49, 23, 22 + 48)


def test_an_az_el_grid_of_a_thinned_array_with_a_common_element_pattern():
    rng, az, el = np.random.default_rng(1), np.linspace(-70, 70, 41), np.linspace(-65, 65, 37)
    u, v = np.outer(np.cos(np.radians(el)), np.sin(np.radians(az))), np.sin(np.radians(el))[:, None] + 0 * az
    mask = rng.random((5, 6)) > 0.25
    source = noise(rng, 5, 6) * mask
    field = field_of(source, X, Y, u, v) * (1 - u**2 - v**2) ** 0.5
    antenna = replace(ARRAY, mask=mask, element_pattern=1.0)
    solution = solved(Pattern(measure(field, 35, rng), az_deg=az, el_deg=el), antenna)
    assert not solution.report.twin_fits_equally
    assert nse(source, solution.excitations) < 3e-4
    assert not solution.excitations[~mask].any()


def test_a_free_layout_at_scattered_points():
    rng = np.random.default_rng(2)
    x, y = (axis.ravel() + rng.uniform(-0.2, 0.2, 30) * PITCH + 0.1 for axis in (X, Y))
    source, (u, v) = noise(rng, 30), rng.uniform(-0.7, 0.7, (2, 700))
    field = field_of(source, x, y, u, v)
    solution = solved(Pattern(measure(field, 35, rng), u, v), Elements(x, y))
    assert nse(field, solution.field) < 3e-4
    assert nse(source, solution.excitations) < 4e-4


def test_embedded_patterns_on_a_coarser_grid_tell_the_twins_apart():
    rng = np.random.default_rng(3)
    x, y, slopes = X[:3, :4].ravel(), Y[:3, :4].ravel(), 0.3 * noise(rng, 2, 12, 1, 1)

    def patterns(theta, phi):
        u, v = (np.sin(np.radians(theta))[:, None] * turn(np.radians(phi)) for turn in (np.cos, np.sin))
        return (1 + slopes[0] * u + slopes[1] * v) * np.cos(np.radians(theta) / 2)[:, None]

    source, table = noise(rng, 12), (np.arange(0, 81, 10.0), np.arange(0, 360, 15.0))
    field = sum(
        p * field_of(*map(np.array, (w, *at)), U, V)
        for p, w, *at in zip(patterns(THETA, PHI), source, x, y, strict=True)
    )
    antenna = Elements(x, y, patterns=ElementPatterns(patterns(*table), *table))
    solution = solved(Pattern(measure(field, 35, rng), theta_deg=THETA, phi_deg=PHI), antenna)
    assert nse(source, solution.excitations) < 2e-4
    assert not solution.report.twin_fits_equally
    assert solution.report.patterns[0].samples.beyond_element_patterns == 2 * 49


def test_a_second_coded_pattern_makes_a_separable_beam_and_a_single_row_unique():
    rng = np.random.default_rng(4)
    for source, x, y, antenna in ((tapered(5, 6), X, Y, ARRAY), (noise(rng, 1, 6), X[2], Y[2], replace(ARRAY, ny=1))):
        patterns, _ = coded_pair(source, x, y, *np.meshgrid(one_period(24, 0.7), one_period(20, 0.7)), 40, rng)
        assert nse(source, solved(patterns, antenna).excitations) < 1e-4


@pytest.mark.further
def test_a_dishs_gain_background_and_pointing_are_fitted_on_request():
    offsets = np.array([[0, 0], [0.2, -0.1], [-0.15, 0.05]]) * LOBE
    patterns, field = dish_maps(0.0, 40, offsets=offsets, gains=(1, 2.5, 0.4), background=0.02)
    solution = solved(patterns, DISH, fit=("gain", "background", "pointing"))
    assert nse(field, solution.field) < 1e-3
    found = solution.report.patterns
    np.testing.assert_allclose([p.gain_db for p in found], 10 * np.log10([1, 2.5, 0.4]), atol=0.03)
    np.testing.assert_allclose([(p.pointing_u, p.pointing_v) for p in found], offsets, atol=0.02 * LOBE)
    np.testing.assert_allclose([p.background for p in found], 0.02 * np.mean(abs(field) ** 2), rtol=0.1)
    assert retrieve(patterns, DISH, FREQUENCY, time_budget_s=3).report.verdict == "poor_fit"


def test_a_pointing_offset_is_kept_out_of_the_excitations_if_there_is_a_design():
    rng, (u, v) = np.random.default_rng(5), np.meshgrid(one_period(24, 0.7), one_period(20, 0.7))
    source = tapered(5, 6) * np.exp(0.02j * rng.normal(size=(5, 6)))
    patterns = [replace(p, u=u, v=v) for p in coded_pair(source, X, Y, u - 0.03, v + 0.02, 45, rng)[0]]
    solution = solved(patterns, ARRAY, design=Design(tapered(5, 6)), fit=["pointing"])
    assert nse(source, solution.excitations) < 2e-4
    for report in solution.report.patterns:
        assert (report.pointing_u, report.pointing_v) == pytest.approx((0.03, -0.02), abs=2e-3)


def test_a_design_fixes_the_twin_unless_it_belongs_to_another_antenna():
    rng = np.random.default_rng(6)
    design = noise(rng, 7, 7)
    case = scene(as_built(design, rng))
    own, other = (solved(case.pattern, case.antenna, design=Design(1e-9 * d)) for d in (design, noise(rng, 7, 7)))
    assert (own.report.twin_fits_equally, own.report.design.used_as_prior) == (False, True)
    assert nse(case.source, own.excitations) < 3e-4
    assert (other.report.twin_fits_equally, other.report.design.used_as_prior) == (True, False)
    assert case.source_error(other.excitations) < 3e-4


AXIS = positions(16, WAVELENGTH / 2)
RIM = (AXIS**2 + AXIS[:, None] ** 2) / (4 * WAVELENGTH) ** 2


@pytest.mark.parametrize(("taper_error", "cause"), [(0, "confirmed"), (0.5, "wrong_amplitude")])
def test_a_known_amplitude_is_used_and_checked(taper_error, cause):
    rng, design, u = np.random.default_rng(7), (RIM <= 1) * np.exp(-RIM + 2.5j * RIM), one_period(64, 0.5)
    field = radiate(design * np.exp(0.2j * rng.normal(size=design.shape)), u, u, 0.5, 0.5)
    stated = Design(design * np.exp(taper_error * RIM), x_m=AXIS, y_m=AXIS, amplitude_known=True)
    solution = retrieve(Pattern(measure(field, 22, rng), u, u), Aperture(8 * WAVELENGTH), FREQUENCY, design=stated)
    assert solution.report.cause.removesuffix("_by_design") == cause  # rounding decides whether blind starts come first
    assert (nse(field, solution.field) < 2e-3) == (cause == "confirmed")


def test_a_stale_design_that_fits_nearly_to_the_noise_is_not_solved():
    rng, (x, y) = np.random.default_rng(8), np.meshgrid(positions(10, 0.2), positions(10, 0.2))
    case = scene(as_built(tapered(10, 10) * np.exp(1.5j * (x * x - y * y)), rng), 20)
    solution = case.retrieve(design=Design(tapered(10, 10) * np.exp(1.5j * (x * x + y * y))), time_budget_s=5)
    assert case.field_error(solution.field) > 0.05
    assert solution.report.verdict != "solved"
    assert "ringphase plan --code" in solution.report.advice


def test_shadows_and_masks_have_the_contracts_orientation():
    def dark(antenna):
        radiator = build_radiator(antenna, WAVELENGTH, 12 * LOBE, None)
        inside = np.hypot(radiator.x_m, radiator.y_m) < 25
        return (radiator.x_m + 1j * radiator.y_m)[inside & ~radiator.support]

    assert np.angle(dark(Aperture(60, struts=[(30, 4)])).mean(), deg=True) == pytest.approx(30, abs=3)
    assert np.angle(dark(Aperture(60, mask=np.array([[1, 0], [1, 1]]))).mean(), deg=True) == pytest.approx(-45)


CASE = scene((5, 6))
REFUSALS = [
    ({"design": Design(np.ones((6, 5)))}, "design", "shape"),
    ({"design": Design(np.zeros((5, 6)))}, "design", "zero"),
    ({"patterns": replace(CASE.pattern, defocus_m=0.01)}, "pattern.defocus_m", "needs a dish"),
    ({"patterns": [CASE.pattern, replace(CASE.pattern, code=np.ones(7))]}, "pattern[1].code", "shape"),
    (
        {"patterns": Pattern(np.ones(U.shape), theta_deg=np.radians(THETA), phi_deg=np.radians(PHI))},
        "pattern.theta_deg",
        "radians",
    ),
    ({"patterns": Pattern(np.ones(U.shape), theta_deg=100 + THETA, phi_deg=PHI)}, "pattern.power", "in front"),
    ({"antenna": replace(ARRAY, mask=np.ones((6, 5)))}, "antenna.mask", "shape"),
    ({"antenna": DISH}, "antenna.diameter_m", "limit"),
    ({"antenna": Elements(1e3 * X.ravel(), 1e3 * Y.ravel())}, "elements.x_m", "not mm"),
    ({"fit": ["wind"]}, "fit", "background, gain, drift, pointing, .* not 'wind'"),
]


@pytest.mark.parametrize(("change", "field", "cause"), REFUSALS, ids=[field for _, field, _ in REFUSALS])
def test_refusals(change, field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        retrieve(**{"patterns": CASE.pattern, "antenna": ARRAY, "frequency_hz": FREQUENCY} | change)
    assert caught.value.field == field
