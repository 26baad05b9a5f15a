"""Each sign, scale and unit of a result, against a direct sum over an antenna and a scan that have no symmetry."""

import re
from dataclasses import replace

import numpy as np
import pytest

from ringphase import Aperture, Array, Design, ElementPatterns, Elements, KnownField, Pattern, ProbeCuts, retrieve
from support.antennas import DISH, K, dish_maps, field_of, near_planes
from support.scenes import FREQUENCY, WAVELENGTH, measure, noise, positions

DX, DY = 0.62 * WAVELENGTH, 0.55 * WAVELENGTH
ARRAY = Array(5, 4, DX, DY)
X, Y = np.meshgrid(positions(5, DX), positions(4, DY))
U, V = np.meshgrid(np.linspace(-0.7, 0.75, 27), np.linspace(-0.68, 0.62, 23))
UNIT = 3e-4  # of the field, so that no scale is one
SOURCE = UNIT * noise(np.random.default_rng(3), 4, 5)
CODE = 1j ** np.random.default_rng(4).integers(4, size=(4, 5))


def miss(truth, found):
    """After a constant phase alone, so that a scale or a twin shows."""
    turn = np.exp(1j * np.angle(np.vdot(found, truth)))
    return np.sum(abs(found * turn - truth) ** 2) / np.sum(abs(truth) ** 2)


def pair(source=SOURCE, x=X, y=Y, factor=1.0, snr_db=55):
    rng, code = np.random.default_rng(0), CODE.reshape(source.shape)
    plain, coded = (measure(factor * field_of(source * drive, x, y, U, V), snr_db, rng) for drive in (1, code))
    return [Pattern(plain, U, V), Pattern(coded, U, V, code=code)]


def numbers(report, name):
    (words,) = (each.description for each in report.effects if each.name == name)
    return [float(each) for each in re.findall(r"[-+]?\d+\.?\d*(?:e-\d+)?", words)]


@pytest.fixture(scope="module")
def plain():
    return retrieve(pair(), ARRAY, FREQUENCY, snr_db=55)


def test_the_source_the_field_and_the_places_are_in_the_callers_units(plain):
    truth = field_of(SOURCE, X, Y, U, V)
    assert max(miss(SOURCE, plain.excitations), miss(truth, plain.field)) < 1e-6
    np.testing.assert_allclose(plain.field, field_of(plain.excitations, X, Y, U, V), atol=1e-5 * UNIT)
    np.testing.assert_allclose(plain.fitted_power, abs(truth) ** 2, atol=2e-3 * abs(truth).max() ** 2)
    np.testing.assert_allclose([plain.x_m, plain.y_m], [X, Y])
    assert plain.field_at(0.3, -0.1) == pytest.approx(field_of(plain.excitations, X, Y, np.array(0.3), np.array(-0.1)))


def test_the_noise_and_the_errors_are_in_their_units(plain):
    assert (plain.report.estimated_snr_db, plain.report.residual_db) == pytest.approx((55, -55), abs=1)
    noisy = retrieve(pair(snr_db=25), ARRAY, FREQUENCY)
    error = (miss(SOURCE, noisy.excitations) * np.mean(abs(SOURCE) ** 2)) ** 0.5
    sigma = np.mean(noisy.maps["source_sigma"] ** 2) ** 0.5
    assert 0.8 < sigma / error < 2.5
    assert sigma**2 / np.mean(abs(SOURCE) ** 2) == pytest.approx(noisy.report.estimated_nse, rel=0.4)


def test_the_beam_points_where_the_sum_peaks():
    source = UNIT * np.exp(-1j * K * (-0.2 * X + 0.35 * Y))
    beam = retrieve(pair(source), ARRAY, FREQUENCY).report.beam
    assert (beam.u, beam.v) == pytest.approx((-0.2, 0.35), abs=1e-3)
    assert (beam.theta_deg, beam.phi_deg) == pytest.approx((23.77, 119.74), abs=0.2)


def test_each_elements_error_and_correction_have_their_signs():
    errors = np.ones(20, complex)
    errors[[3, 11]] = 10 ** (2 / 20) * np.exp(1j * np.radians(-20)), 10 ** (-1 / 20) * np.exp(1j * np.radians(20))
    design = UNIT * np.exp(1j * np.angle(SOURCE))
    found = retrieve(pair(design * errors.reshape(4, 5)), ARRAY, FREQUENCY, design=Design(7j * design))
    maps = {name: each.ravel()[[3, 11, 0]] for name, each in found.maps.items()}
    np.testing.assert_allclose(maps["gain_error_db"], [2, -1, 0], atol=0.03)
    np.testing.assert_allclose(maps["phase_error_deg"], [-20, 20, 0], atol=0.6)
    np.testing.assert_allclose(maps["correction"] * errors[[3, 11, 0]], 1, atol=0.015)
    np.testing.assert_allclose(maps["gain_sigma_db"] / maps["phase_sigma_deg"], 8.686 / 57.3, rtol=1e-3)
    assert found.report.elements.gain_error_rms_db == pytest.approx(0.5, abs=0.01)
    assert found.report.design.nse == pytest.approx(1 - abs(errors.sum()) ** 2 / 20 / np.sum(abs(errors) ** 2), 0.02)


def test_an_aperture_whose_samples_are_off_centre_radiates_from_where_they_are():
    x, y = positions(5, DX) + 0.3 * DX, positions(4, DY) - 0.2 * DY
    design = Design(SOURCE * (1 + 0.1 * noise(np.random.default_rng(0), 4, 5)), x_m=x, y_m=y)
    found = retrieve(pair(SOURCE, *np.meshgrid(x, y)), Aperture(4 * WAVELENGTH), FREQUENCY, design=design)
    assert max(miss(field_of(SOURCE, *np.meshgrid(x, y), U, V), found.field), miss(SOURCE, found.excitations)) < 1e-5


@pytest.mark.parametrize("kind", ["array", "elements"])
def test_a_common_element_pattern_keeps_its_phase_and_its_sense_of_phi(kind):
    def element(u, v):
        return (1 + 0.3 * u - 0.2 * v) * np.exp(0.5j * v + 0.2j * u)

    theta, phi = np.arange(0, 91, 3.0), np.arange(-180, 180, 6.0)
    way = np.outer(np.sin(np.radians(theta)), np.exp(1j * np.radians(phi)))
    table, factor = ElementPatterns(element(way.real, way.imag), theta, phi), element(U, V)
    source, antenna = SOURCE, replace(ARRAY, element_pattern=table)
    if kind == "elements":
        source, antenna = SOURCE.ravel(), Elements(X.ravel(), Y.ravel(), patterns=table)
    found, seen = retrieve(pair(source, factor=factor), antenna, FREQUENCY), np.hypot(U, V) <= 1
    truth = factor * field_of(SOURCE, X, Y, U, V)
    assert max(miss(truth[seen], found.field[seen]), miss(source, found.excitations)) < 1e-5


def test_a_known_sample_of_a_coded_pattern_sets_the_phase():
    value = complex(field_of(SOURCE * CODE, X, Y, np.array(0.3), np.array(-0.45)))
    found = retrieve(pair()[::-1], ARRAY, FREQUENCY, known_field=[KnownField(0.3, -0.45, value)])
    np.testing.assert_allclose(found.excitations, SOURCE, atol=0.01 * UNIT)


def test_a_stretch_is_given_in_per_cent_of_the_stated_size_along_each_axis():
    report = retrieve(pair(SOURCE, 1.03 * X, 0.99 * Y, snr_db=65), ARRAY, FREQUENCY, fit=["scale"]).report
    assert numbers(report, "scale")[:2] == pytest.approx([3, -1], abs=0.1)


def test_an_error_of_the_defocus_is_given_in_per_cent_of_the_stated_one():
    focused, plus, minus = dish_maps(0.0)[0]
    stated = [focused, replace(plus, defocus_m=plus.defocus_m / 1.06), replace(minus, defocus_m=minus.defocus_m / 0.96)]
    assert numbers(retrieve(stated, DISH, FREQUENCY, fit=["defocus"]).report, "defocus") == pytest.approx(
        [6, -4], abs=1
    )


def test_a_floor_a_gain_and_a_drift_are_described_as_they_are_listed():
    first, second = pair()
    floor, drift = 0.004 * first.power.max(), 10 ** (np.linspace(-0.05, 0.05, U.size).reshape(U.shape))
    patterns = [replace(first, power=first.power * drift + floor), replace(second, power=0.5 * second.power)]
    report = retrieve(patterns, ARRAY, FREQUENCY, fit=["background", "drift"]).report
    one, two = report.patterns
    assert (one.background / floor, one.drift_db, two.drift_db, two.gain_db) == pytest.approx((1, 1, 0, -3), abs=0.05)
    assert numbers(report, "gain")[0] == pytest.approx(-3, abs=0.05)
    assert numbers(report, "drift")[0] == pytest.approx(1, abs=0.05)
    assert numbers(report, "background")[0] == pytest.approx(100 * floor / patterns[0].power.max(), abs=0.03)


def test_an_element_pattern_that_is_not_stated_is_described_in_db_of_power():
    factor = 1 - 0.3 * (U**2 + V**2)
    report = retrieve(pair(factor=factor), ARRAY, FREQUENCY, fit=["element_pattern"]).report
    assert numbers(report, "element_pattern")[:2] == pytest.approx([20 * np.log10(factor.min()), 0], abs=0.15)


def test_a_near_field_is_a_sum_of_spherical_waves_in_metres_and_each_cut_of_a_probe_is_in_its_own_plane():
    def probe(u, v):
        return 1 - 0.6 * u**2 - 0.2 * v**2

    sines, rng = np.sin(np.radians(theta := np.arange(0, 91, 3.0))), np.random.default_rng(0)
    cuts = ProbeCuts(theta, 20 * np.log10(probe(sines, 0)) + 5, 20 * np.log10(probe(0, sines)) + 5)
    planes, fields = near_planes(SOURCE, DX, [2, 4], 55, rng, reach=4, probe=probe)
    found = retrieve(planes, Array(5, 4, DX, DX), FREQUENCY, probe=cuts)
    assert max(miss(SOURCE, found.excitations), miss(fields[0], found.field)) < 1e-5


@pytest.mark.parametrize("kind", ["array", "elements"])
def test_a_fixed_probe_off_both_axes_gives_the_excitations_at_their_scale(kind):
    rng, (u, v) = np.random.default_rng(0), np.array([[0.15], [-0.3]])
    codes = 1j ** rng.integers(4, size=(160, 4, 5))
    field = np.array([field_of(SOURCE * code, X, Y, u, v) for code in codes])
    antenna = ARRAY if kind == "array" else Elements(X.ravel(), Y.ravel())
    found = retrieve(Pattern(measure(field, 60, rng), u, v, codes=codes.reshape(160, -1)), antenna, FREQUENCY)
    assert max(miss(SOURCE.ravel(), found.excitations.ravel()), miss(field, found.field)) < 1e-5
    np.testing.assert_allclose(found.fitted_power, abs(field) ** 2, atol=2e-3 * abs(field).max() ** 2)
    assert 0.3 < found.maps["source_sigma"].mean() / (1e-3 * UNIT) < 3


def test_a_positive_azimuth_is_towards_x_and_a_positive_elevation_towards_y():
    az, el = np.linspace(-50, 50, 31), np.linspace(-45, 45, 27)
    u, v = np.sin(np.radians(az)) * np.cos(np.radians(el))[:, None], np.sin(np.radians(el))[:, None]
    waves, rng = np.exp(1j * K * (u[..., None] * X.ravel() + v[..., None] * Y.ravel())), np.random.default_rng(0)
    source, code = noise(rng, 4, 5), 1j ** rng.integers(4, size=(4, 5))
    patterns = [
        Pattern(measure(waves @ (source * each).ravel(), 50, rng), az_deg=az, el_deg=el, code=each)
        for each in (code**0, code)
    ]
    found = retrieve(patterns, ARRAY, FREQUENCY).excitations
    assert abs(np.vdot(found, source)) > 0.999 * np.linalg.norm(found) * np.linalg.norm(source)
