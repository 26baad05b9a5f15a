"""Pencil beams, vector focusing, and shaped beams on any layout."""

import numpy as np
import pytest
from scipy.signal.windows import chebwin
from scipy.spatial import KDTree

from ringphase import (
    ElementFields,
    ElementPatterns,
    Elements,
    Ellipse,
    InputError,
    Interval,
    Mask,
    Polygon,
    Regions,
    synthesize,
)
from ringphase.synthesis import schedule
from ringphase.synthesis.request import check_synthesis
from support.masks import U, dipole_fields, excess_db, flat_top, half_wave, level_db
from support.scenes import FREQUENCY, WAVELENGTH, positions

UNEVEN = positions(13, 0.5) + np.random.default_rng(1).uniform(-0.08, 0.08, 13)
SPARSE_ROW = Elements(UNEVEN * WAVELENGTH, 0 * UNEVEN)


@pytest.mark.filterwarnings("ignore:This window")
def test_the_strongest_pencil_beam_is_dolphs():
    edge = 2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10 ** (30 / 20)) / 15))
    u = np.r_[np.linspace(-1, -edge, 900), np.linspace(edge, 1, 900)]
    found = synthesize(Mask(None, np.full(u.shape, -10.0), u, 0 * u), half_wave(16), FREQUENCY, target=(0, 0))
    assert (found.report.method, found.report.optimal) == ("focusing", True)
    assert found.report.target_db == pytest.approx(20, abs=0.005) == level_db(found.excitations, 0.0)
    assert found.report.peak_sidelobe_db == pytest.approx(-30, abs=0.005)
    np.testing.assert_allclose(abs(found.excitations[0]) / abs(found.excitations).max(), chebwin(16, 30), atol=0.005)


@pytest.mark.parametrize(("sidelobes_db", "verdict"), [(-15, "met"), (-35, "infeasible")])
def test_one_lower_bound_makes_a_pencil_beam(sidelobes_db, verdict):
    axis = np.linspace(-1, 1, 41)
    u, v = np.meshgrid(axis, axis)
    off = np.hypot(u - 0.3, v + 0.2)
    mask = Mask(np.where(off < 1e-9, 0, np.nan), np.where(off > 0.4, sidelobes_db, np.nan), axis, axis)
    found = synthesize(mask, half_wave(6, 5), FREQUENCY)
    assert (found.report.verdict, found.report.method, found.report.optimal) == (verdict, "focusing", True)
    assert excess_db(mask, level_db(found.excitations, u, v)) == pytest.approx(-found.report.margin_db)


def test_vector_focusing_beats_the_best_single_component():
    fields, x = dipole_fields(np.random.default_rng(0))
    upper, target = np.where(abs(x - 0.5) > 0.75, 0.0, np.nan), int(abs(x - 0.5).argmin())
    found = synthesize(Mask(None, upper), ElementFields(fields), target=target)

    def intensity_db(excitations):
        level = 10 * np.log10(np.sum(abs(np.tensordot(excitations, fields, 1)) ** 2, axis=1))
        return level[target] - np.nanmax(level - upper)

    singles = []
    for component in np.eye(3):  # the same bounds, and a target that sees one component only
        seen = fields.copy()
        seen[:, target] *= component
        singles.append(intensity_db(synthesize(Mask(None, upper), ElementFields(seen), target=target).excitations))
    assert found.report.target_db == pytest.approx(intensity_db(found.excitations), abs=1e-6)
    assert found.report.single_component_db == pytest.approx(max(singles), abs=0.05)
    assert max(singles) + 0.3 < found.report.target_db <= found.report.best_target_db
    assert found.field.shape == (81, 3)


@pytest.mark.parametrize("method", ["auto", "local", "enumeration", "global"])
def test_each_method_shapes_a_beam_on_an_uneven_row(method):
    found = synthesize(mask := flat_top(0.8), SPARSE_ROW, FREQUENCY, method=method)
    assert (found.report.verdict, found.report.method) == ("met", method.replace("auto", "local"))
    assert excess_db(mask, level_db(found.excitations, U, 0, UNEVEN, 0 * UNEVEN)) < 0.005


def test_an_uneven_row_is_infeasible_only_with_a_proof(monkeypatch):
    mask = flat_top(0.1, 0.19, 0.25, (-40, -40))
    report = synthesize(mask, SPARSE_ROW, FREQUENCY).report
    assert report.verdict == "infeasible"
    assert report.margin_db <= report.best_margin_db < -10
    monkeypatch.setattr(schedule, "proven_excess_db", lambda *_: -np.inf)
    monkeypatch.setattr(schedule, "IDLE_STARTS", 3)
    assert synthesize(mask, SPARSE_ROW, FREQUENCY, method="local").report.verdict == "not_met"


def test_embedded_patterns_shape_the_beam_too():
    rng, theta, phi = np.random.default_rng(0), np.arange(0, 91, 2), np.arange(0, 360, 10)
    tilt, gain = rng.normal(0, 0.3, 13), np.exp(0.2 * rng.normal(size=13) + 1j * rng.normal(size=13))
    across = np.sin(np.radians(theta))[:, None] * np.cos(np.radians(phi))
    table = ElementPatterns(gain[:, None, None] * (1 + tilt[:, None, None] * across), theta, phi)
    x = positions(13, 0.5)
    found = synthesize(mask := flat_top(1.0), Elements(x * WAVELENGTH, 0 * x, patterns=table), FREQUENCY)
    field = (gain * (1 + tilt * U[:, None]) * np.exp(2j * np.pi * np.outer(U, x))) @ found.excitations
    assert excess_db(mask, 20 * np.log10(abs(field))) < 0.005


def test_dead_elements_and_gains_are_worked_around():
    gains = np.exp(0.3j * np.arange(16)) * np.where(np.arange(16) == 14, 0, 1 + 0.02 * np.arange(16))
    found = synthesize(mask := flat_top(1.0), half_wave(16), FREQUENCY, off=[2], gains=gains)
    assert found.report.off == np.flatnonzero(found.excitations == 0).tolist() == [2, 14]
    assert excess_db(mask, level_db(found.excitations * gains, U)) < 0.005


@pytest.mark.parametrize(
    ("region", "inside"),
    [
        (Ellipse(0.1, 0, 0.4, 0.15, angle_deg=90), lambda u, v: np.hypot((u - 0.1) / 0.15, v / 0.4) < 0.999),
        (Polygon([(0, 0), (0.5, 0), (0, -0.4)]), lambda u, v: (u >= 0) & (v <= 0) & (u / 0.5 - v / 0.4 <= 1)),
        (Interval(-0.1, 0.4, axis="v", across=(0, 0.2)), lambda u, v: (abs(v - 0.15) <= 0.25) & (abs(u - 0.1) <= 0.1)),
    ],
)
def test_regions_hold_on_a_grid_of_the_tests_own(region, inside):
    found = synthesize(Regions([region], 1.0, -20, 0.3), half_wave(9, 8), FREQUENCY)
    u, v = np.meshgrid(*[np.linspace(-1, 1, 233)] * 2)
    level, beam, places = level_db(found.excitations, u, v), inside(u, v), np.stack([u, v], axis=-1)
    far = (KDTree(places[beam]).query(places)[0] > 0.315) & (np.hypot(u, v) <= 1)
    assert found.report.verdict == "met"
    assert -1.01 < level[beam].min() < level[beam].max() < 0.01
    assert level[far].max() < -19.97
    assert found.report.points > 5 * found.upper_db.size


def test_a_tangled_polygon_with_a_hairline_transition_has_a_bounded_number_of_points():
    corners = np.random.default_rng(0).uniform(-0.7, 0.7, (200, 2))
    request = check_synthesis(Regions([Polygon(corners)], 1.0, -20, 1e-4), half_wave(3, 3), FREQUENCY)
    assert len(request.setting.bounds.lower) < 100_000


@pytest.mark.further
def test_a_large_array_needs_no_matrix():
    found = synthesize(Regions([Ellipse(0, 0, 0.2, 0.1)], 2.0, -20), half_wave(40, 36), FREQUENCY, time_budget_s=400)
    assert found.report.verdict == "met"
    assert np.ptp(level_db(found.excitations, np.linspace(-0.2, 0.2, 99))) < 2.01


def test_a_seed_repeats_and_a_callback_stops_the_conic_solver():
    first, again = (synthesize(flat_top(0.8), SPARSE_ROW, FREQUENCY, method="global", seed=3) for _ in range(2))
    np.testing.assert_array_equal(first.excitations, again.excitations)

    def stop(update):
        if update.stage == "convex" and update.seconds > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        synthesize(Regions([Interval(-0.2, 0.3)], 0.2, -50), half_wave(128), FREQUENCY, progress=stop)


@pytest.mark.parametrize("method", ["auto", "global"])
@pytest.mark.parametrize("antenna", [half_wave(13), SPARSE_ROW])
def test_a_spent_budget_still_gives_a_pattern(antenna, method):
    found = synthesize(flat_top(0.51), antenna, FREQUENCY, method=method, time_budget_s=1e-9)
    assert (found.report.verdict, found.report.budget_spent) == ("not_met", True)
    assert np.isfinite(found.excitations).all()


MASK = flat_top(1.0)


@pytest.mark.parametrize(
    ("mask", "options", "field", "words"),
    [
        (Mask(MASK.lower_db + 2, MASK.upper_db, U, 0 * U), {}, "mask", "lower_db is above upper_db at 77 of"),
        (Mask(None, MASK.upper_db, U, 0 * U), {}, "mask.lower_db", "or a target"),
        (Mask(MASK.lower_db, np.nan * U, U, 0 * U), {}, "mask.upper_db", "any pattern"),
        (Mask(MASK.lower_db, MASK.upper_db, U[1:], U[1:]), {}, "mask.upper_db", "has shape (401,)"),
        (Mask(MASK.lower_db, MASK.upper_db, theta_deg=170 + U, phi_deg=0 * U), {}, "mask.lower_db", "behind"),
        (MASK, {"target": (0, 0)}, "target", "upper bounds alone"),
        (MASK, {"off": [13]}, "off", "limit of 12"),
        (MASK, {"off": range(12)}, "off", "fewer than two"),
        (MASK, {"gains": np.ones(5)}, "gains", "shape"),
        (flat_top(1.0, 0.8, 0.9), {"method": "enumeration"}, "method", "use 'global'"),
        (Regions([Interval(0, 30)], 1, -20), {}, "mask.regions.0.stop", "to 1"),
        (Regions([Interval(0, 0.3)], 1, 20), {}, "mask.sidelobe_db", "below"),
        (Regions([Ellipse(0, 0.5, 0.1, 0.1)], 1, -20), {}, "mask.regions.0", "on the cut"),
    ],
)
def test_bad_input_is_named(mask, options, field, words):
    with pytest.raises(InputError) as raised:
        synthesize(mask, half_wave(13), FREQUENCY, **options)
    assert raised.value.field == field
    assert words in raised.value.cause
