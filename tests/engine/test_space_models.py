"""Currents, spherical modes and elements in space, against the exact fields of wire antennas. No search runs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import ringphase
from ringphase.coupling.couple import couple, fields_at
from ringphase.coupling.polarisations import other_hand
from ringphase.inputs.geometry import pose_of
from ringphase.inputs.request import check_request
from ringphase.operators.least_squares import least_squares
from ringphase.problem.problem import Problem
from ringphase.radiating import Source
from ringphase.sampling.space import Probes
from support import wires
from support.scenes import noise, nse

CLOUD = wires.any_antenna(np.random.default_rng(3), "cloud", 1.2)
OFFSET, ANGLES = np.array([0.3, -0.2, 0.1]), [20.0, -35.0, 50.0]
TURN = Rotation.from_euler("xyz", ANGLES, degrees=True).as_matrix()
PLACED = wires.Wires(CLOUD.places @ TURN.T + OFFSET, CLOUD.moments @ TURN.T)
THETA, PHI = np.arange(0, 181, 10.0), np.arange(0, 361, 9.0)
POINTS = 2.5 * wires.frame([0, 40, 100, 180], [10, 200])[0]


def relative(found, true):
    return np.sum(abs(found - true) ** 2) / np.sum(abs(true) ** 2)


@pytest.fixture(params=["box", "sphere", "modes"])
def enclosure(request, monkeypatch):
    if request.param == "modes":
        monkeypatch.setattr("ringphase.inputs.geometry.MAX_ENCLOSURE_AREA", 0)
    size = {"radius_m": 0.85} if request.param == "sphere" else {"size_m": [1.1] * 3}
    return ringphase.Enclosure(**size, offset_m=OFFSET, rotation_deg=ANGLES)


def fitted(enclosure):
    """The source that is nearest to the wires' complex field on one sphere."""
    patterns = wires.Range(np.random.default_rng(0)).sphere(PLACED, THETA, PHI, 2.0)
    problem = Problem(check_request(patterns, enclosure, wires.FREQUENCY).setup, np)
    radial, *across = wires.frame(THETA, PHI)
    field = 2 * (4 * np.pi / wires.ETA) ** 0.5 * np.sum(PLACED.near(2 * radial)[0] * across, -1).ravel()
    weights = problem.nearest_source(field / problem.field_unit, 1e-7 * problem.samples, 0) * problem.source_unit
    return problem.radiator, weights


def source_of(radiator, weights, enclosure):
    return Source(*radiator.in_detail(weights), *pose_of(enclosure))


def test_an_enclosure_gives_the_far_field_and_e_and_h_of_what_it_holds_in_si_units(enclosure):
    source = source_of(*fitted(enclosure), enclosure)
    for each in source, Source.from_arrays(1.0, source.shown, source.arrays()):
        far, near = each.radiate(THETA, PHI), each.radiate(position_m=POINTS)
        assert relative(np.array([far["e_theta"], far["e_phi"]]), CLOUD.far(THETA, PHI)) < 1e-4
        electric, magnetic = PLACED.near(POINTS)
        assert max(relative(near["e"], electric), relative(near["h"], magnetic)) < 1e-4
        assert relative(near["power_density"], np.cross(electric, magnetic.conj()).real) < 1e-4


def test_the_currents_that_a_result_shows_radiate_its_field(enclosure):
    source = source_of(*fitted(enclosure), enclosure)
    far = replace(source, radiator=source.radiator.outline, weights=source.shown).radiate(THETA, PHI)
    assert relative(np.array([far["e_theta"], far["e_phi"]]), CLOUD.far(THETA, PHI)) < 1e-4


def test_a_reflection_is_the_mirror_image_of_the_antenna(enclosure):
    enclosure = replace(enclosure, offset_m=(0, 0, 0), rotation_deg=(0, 0, 0))
    patterns = wires.Range(np.random.default_rng(0)).sphere(CLOUD, THETA, PHI, 2.0)
    radiator = check_request(patterns, enclosure, wires.FREQUENCY).radiator
    weights = noise(np.random.default_rng(0), radiator.support.size) * radiator.support
    for mirror, image in zip(([-1, 1, 1], [1, -1, 1]), radiator.reflections(weights), strict=True):
        own, other = (source_of(radiator, each, enclosure) for each in (weights, image))
        assert nse(own.radiate(position_m=POINTS * mirror)["e"] * mirror, other.radiate(position_m=POINTS)["e"]) < 1e-4


GRIDS = {
    "with poles and a closed turn": (THETA, PHI, 3.0),
    "a signed θ": (np.arange(-175, 180, 10.0), np.arange(0, 180, 9.0), 3.0),
    "a falling φ in the far field": (THETA[:9], -PHI[:-1], None),
}


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
@pytest.mark.parametrize("component", ["theta", "lhcp", "x"])
def test_the_fast_coupling_of_modes_is_their_direct_sum(monkeypatch, grid, component):
    monkeypatch.setattr("ringphase.inputs.geometry.MAX_ENCLOSURE_AREA", 0)
    rng, (theta, phi, radius) = np.random.default_rng(0), grid
    power = np.where(rng.random((len(theta), len(phi))) < 0.1, np.nan, 1.0)
    pattern = ringphase.Pattern(power, theta_deg=theta, phi_deg=phi, radius_m=radius, component=component)
    antenna = ringphase.Enclosure(radius_m=0.7, offset_m=OFFSET, rotation_deg=ANGLES)
    request = check_request(pattern, antenna, wires.FREQUENCY)
    modes, (read,) = request.radiator, request.measurements
    weights = noise(rng, modes.support.size) * modes.support
    direct = fields_at(modes, weights[None], read.sampling.select(read.used))[0]
    assert relative(couple(modes, read.sampling, read.used) @ weights, direct) < 1e-10


@pytest.mark.parametrize("has_holes", [False, True])
def test_the_blocks_of_modes_solve_the_least_squares(monkeypatch, has_holes):
    monkeypatch.setattr("ringphase.inputs.geometry.MAX_ENCLOSURE_AREA", 0)
    rng, names = np.random.default_rng(0), ("theta", "phi", "slant")
    patterns = [each for r in (2, 5) for each in wires.Range(rng).sphere(CLOUD, THETA[:15], PHI[:-1], r, names)]
    patterns[1].power[3:6, 4:9] *= np.nan if has_holes else 1
    problem = Problem(check_request(patterns, ringphase.Enclosure(radius_m=0.9), wires.FREQUENCY).setup, np)
    field = noise(rng, problem.samples)
    assert problem.gram.is_exact != has_holes
    assert relative(problem.nearest_source(field, 64.0, 0), least_squares(problem.operator, field, 64.0, 300)) < 1e-5


@pytest.mark.parametrize(("radius", "limit"), [(None, 1e-6), (40.0, 2e-5)])
def test_a_turned_and_shifted_array_with_embedded_patterns_reads_as_its_wires_do(radius, limit):
    rng, centres = np.random.default_rng(0), wires.lattice(3, 2)
    array, drive = wires.over_ground(centres, np.array([1, 0.4j, 0]), 0.1), noise(rng, 2, 3)
    own = array.driven(drive)
    placed = wires.Wires(own.places @ TURN.T + 10 * OFFSET * bool(radius), own.moments @ TURN.T)
    patterns = wires.Range(rng, -200, 0).sphere(placed, THETA[:4], PHI, radius, ("theta", "phi", "slant", "rhcp"))
    element = wires.embedded(array, centres)
    antenna = ringphase.Array(3, 2, 0.5, 0.5, element_pattern=element, offset_m=10 * OFFSET, rotation_deg=ANGLES)
    setup = check_request(patterns, antenna, wires.FREQUENCY).setup
    power = np.concatenate([abs(each.operator(setup.radiator) @ drive) ** 2 for each in setup.measurements])
    true = np.concatenate([each.power[each.used] for each in setup.measurements])
    assert relative(power * true.sum() / power.sum(), true) < limit


def test_the_quick_field_of_the_wires_is_the_textbooks():
    assert relative(CLOUD.electric(POINTS), CLOUD.near(POINTS)[0]) < 1e-10


def test_the_other_hand_of_linear_probes_readings_is_that_of_the_reversed_ellipses():
    rng, turns = np.random.default_rng(0), np.radians([0, 90, 45])
    places, axes = 10 * rng.normal(size=(50, 3)), np.c_[np.cos(turns), np.sin(turns), 0 * turns]
    probes = [Probes.at(places, np.tile(axis, (50, 1)), is_far=False) for axis in axes]
    tilt, phase = rng.uniform(0, 6, (2, 50))
    left, right = (
        (np.exp(1j * phase) * (np.cos(turns[:, None] - tilt) + hand * np.sin(turns[:, None] - tilt))).ravel()
        for hand in (0.3j, -0.3j)
    )
    assert relative(other_hand(probes, 1.0)(left), right) < 3e-3
    assert other_hand([*probes[:2], Probes.at(places, np.tile([0.7, 0.7j, 0], (50, 1)), is_far=False)], 1.0) is None
