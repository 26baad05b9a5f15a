"""Whole retrievals of wire antennas in space: the field, its levels, the verdict, and the refusal of bad input."""

import re
from dataclasses import replace

import numpy as np
import pytest

import ringphase
import space
from support import wires
from support.scenes import noise, nse


def rng(seed=0):
    return np.random.default_rng(seed)


SOLVED = {
    "chamber": lambda: wires.chamber(rng(), (3, 4)),
    "fixed probe": lambda: wires.fixed_probe(rng(), distance=4),
    "mast": lambda: wires.mast(rng(), 2, 5),
    "two ports": lambda: wires.two_ports(rng(), (2, 3)),
    "spheres": lambda: wires.spheres(rng(), wires.any_antenna(rng(), "helix", 1.0)),
    "track": lambda: wires.track(rng(), wires.any_antenna(rng(), "row", 1.0)),
    "planes": lambda: wires.planes(rng(), size=0.6),
}


@pytest.mark.parametrize("kind", SOLVED)
def test_each_kind_of_range_gives_the_far_field_its_eirp_and_the_dead_port(kind):
    found = (scene := SOLVED[kind]()).retrieve()
    assert found.report.verdict == "solved"
    assert scene.nse(found) < 2e-3
    assert abs(scene.eirp_error_db(found)) < 0.15
    if scene.drive is not None:
        assert found.report.elements.dead == np.flatnonzero(scene.drive == 0).tolist()
    assert (found.report.radiation.trp_dbm is None) == (kind not in ("mast", "spheres", "track"))


def test_the_figures_of_an_elliptical_dipole_pair_are_the_textbooks():
    """Its moments are x̂ − 0.5j·ŷ, so that it radiates mostly right-handed along +z, and as much along −z."""
    pair = wires.Wires(np.array([[0, 0, 0.125], [0, 0, -0.125]]), 1e-2 * np.outer([-1j, 1], [1, -0.5j, 0]))
    radiation = wires.spheres(rng(), pair).retrieve().report.radiation
    alone = (
        wires.ETA * 2 * np.pi / 3 * 1.25e-4
    )  # watts from one of them, for an RMS current; in quadrature, their powers add
    assert radiation.trp_dbm == pytest.approx(10 * np.log10(2e3 * alone), abs=0.03)
    assert radiation.directivity_dbi == pytest.approx(10 * np.log10(3), abs=0.05)
    assert radiation.peak_eirp_dbm == pytest.approx(radiation.trp_dbm + radiation.directivity_dbi)
    assert (radiation.cone_deg, radiation.polarisation, radiation.peak_theta_deg < 5) == (180, "rhcp", True)
    assert (radiation.axial_ratio_db, radiation.cross_polar_db) == pytest.approx((6.02, -9.54), abs=0.15)
    assert 0 < radiation.uncertainty.trp_dbm < 0.05


def test_levels_without_a_quantity_give_a_directivity_and_no_eirp():
    scene = SOLVED["mast"]()
    patterns = [replace(each, quantity=None) for each in scene.patterns]
    radiation = replace(scene, patterns=patterns).retrieve().report.radiation
    assert (radiation.peak_eirp_dbm, radiation.trp_dbm, radiation.directivity_dbi > 0) == (None, None, True)


@pytest.mark.parametrize("count", [20, pytest.param(256, marks=pytest.mark.further)])
def test_each_beam_of_a_codebook_has_its_own_peak(count):
    room, centres = wires.Range(rng()), wires.lattice(3, 3)
    array, drive = wires.over_ground(centres, np.eye(3)[0]), 1 + 0.2 * noise(rng(), 3, 3)
    codes = np.exp(-2j * np.pi * rng(1).uniform(-0.5, 0.5, (count, 3)) @ centres.T).reshape(-1, 3, 3)
    axes = np.arange(0, 76, 15.0), np.arange(0, 360, 30.0)
    patterns = [one for code in codes for one in room.sphere(array.driven(drive * code), *axes, 8.0, code=code)]
    antenna = ringphase.Array(3, 3, 0.5, 0.5, element_pattern=wires.embedded(array, centres))
    report = ringphase.retrieve(patterns, antenna, wires.FREQUENCY).report
    assert report.verdict == "solved"
    for at in 0, 7, count - 1:
        beam = report.patterns[2 * at].radiation
        power = np.sum(abs(array.driven(drive * codes[at]).far(np.arange(60.0), np.arange(360.0))) ** 2, axis=0)
        assert beam.peak_eirp_dbm == pytest.approx(10 * np.log10(4e3 * np.pi / wires.ETA * power.max()), abs=0.05)
        assert beam.peak_theta_deg == pytest.approx(power.max(axis=1).argmax(), abs=1)


@pytest.mark.further
def test_a_misplaced_antenna_and_unequal_channels_are_found_with_their_signs():
    scene = wires.chamber(rng(), (5, 5), 6.0, coupling=0, shifters=0, room=wires.Range(rng(), -60, 0, imbalance_db=0.6))
    stated = np.add(scene.antenna.offset_m, [-0.12, 0.08, 0])
    found = replace(scene, antenna=replace(scene.antenna, offset_m=stated)).retrieve()
    theta, phi, *_ = found.report.patterns
    assert {each.name for each in found.report.effects} >= {"imbalance", "pose"}
    assert phi.gain_db - theta.gain_db == pytest.approx(0.6, abs=0.03)
    assert (theta.offset_x_m, theta.offset_y_m) == pytest.approx((-0.12, 0.08), abs=0.04)


@pytest.mark.further
def test_without_element_patterns_a_common_one_is_fitted():
    found = (scene := wires.chamber(rng(), known="none", coupling=0, shifters=0)).retrieve()
    assert "common_element" in [each.name for each in found.report.effects]
    assert scene.nse(found) < 3e-3


@pytest.mark.parametrize("has_holes", [False, True])
def test_spherical_modes_retrieve_a_beam_on_part_of_two_spheres(monkeypatch, has_holes):
    monkeypatch.setattr("ringphase.inputs.geometry.MAX_ENCLOSURE_AREA", 0)
    scene = wires.large(rng(), 2.4, last_deg=150 if has_holes else 180)
    scene.patterns[0].power[5:8, 10:14] *= np.nan if has_holes else 1
    found = scene.retrieve(self_calibrate=False)
    assert (found.report.verdict, found.report.radiation.cone_deg < 180) == ("solved", has_holes)
    assert scene.nse(found) < 1e-3


@pytest.mark.further
def test_a_large_beam_is_found_from_starts_that_follow_its_rays():
    found = (scene := wires.large(rng(), 9.0, "defocused")).retrieve()
    assert found.report.verdict == "solved"
    assert scene.nse(found) < 1e-3


def test_one_sphere_is_never_solved_and_the_advice_is_a_second():
    report = wires.spheres(rng(), wires.any_antenna(rng(), "row", 1.0), count=1).retrieve().report
    assert (report.cause, "second sphere" in report.advice) == ("one_surface", True)


def test_two_linear_probes_leave_the_hand_open_and_the_advice_is_a_third():
    report = wires.FAMILIES["planes"](rng(27)).retrieve().report
    assert (report.cause, "third polarisation" in report.advice) == ("open_polarisation", True)


def test_a_fixed_probe_among_the_elements_near_fields_is_not_solved():
    found = (scene := wires.fixed_probe(rng(), shifters=0, distance=0.4, coupling=0.2)).retrieve()
    assert scene.nse(found) > 0.01
    assert (found.report.verdict, "further away" in found.report.advice) == ("ambiguous", True)


@pytest.mark.further
@pytest.mark.parametrize(
    ("family", "seed"),
    [("spheres", 151), ("track", 306), ("track", 677)],
    ids=["a helix in the other hand", "a back lobe at another phase", "the same with an echo"],
)
def test_a_field_that_all_starts_may_share_is_not_solved_if_it_is_wrong(family, seed):
    row = space.judge(seed, [family], 60)
    assert row["nse"] <= 1e-2 or row["verdict"] != "solved"


def test_an_unstated_distance_is_reported_as_a_smooth_phase_and_as_no_elements_fault():
    centres, axis, distance = wires.lattice(8, 8), np.linspace(-1, 1, 36), 22.0
    (u, v), code = np.meshgrid(axis, axis), 1j ** rng().integers(4, size=(8, 8))
    directions = np.stack([u, v, np.sqrt((1 - u**2 - v**2) + 0j).real], axis=-1)
    paths = np.linalg.norm(distance * directions[..., None, :] - centres, axis=-1)
    waves = np.where((u**2 + v**2 < 0.5)[..., None], np.exp(-2j * np.pi * paths) / paths, np.nan)
    patterns = [ringphase.Pattern(abs(waves @ each.ravel()) ** 2, axis, axis, code=each) for each in (code**0, code)]
    antenna, design = ringphase.Array(8, 8, 0.5, 0.5), ringphase.Design(np.ones((8, 8)))
    report = ringphase.retrieve(patterns, antenna, wires.FREQUENCY, design=design, time_budget_s=20).report
    assert report.elements.misphased == []
    assert report.elements.smooth_phase.distance_m == pytest.approx(distance, rel=0.3)
    # At the least distance that the report states, the curvature of the phase is harmless, and not by far.
    curved = np.exp(-1j * np.pi * np.sum(centres**2, axis=1) / report.far_field.least_distance_m)
    assert 3e-4 < nse(np.ones(64), curved) < 5e-3


def changed(index=0, antenna=None, **fields):
    scene = wires.spheres(rng(), wires.any_antenna(rng(), "row", 1.0))
    patterns = [replace(each, **fields) if at == index else each for at, each in enumerate(scene.patterns)]
    return replace(scene, patterns=patterns, antenna=antenna or scene.antenna)


BAD = {
    "inside the antenna": lambda: changed(radius_m=0.1),
    "unit vectors": lambda: changed(component=None, polarisation=np.full((*changed().patterns[0].power.shape, 3), 1.0)),
    "mix eirp_w and field_v2_m2": lambda: changed(quantity="field_v2_m2"),
    "fixes no probe": lambda: changed(component="total"),
    "component: is required": lambda: changed(component=None),
    "radius above zero": lambda: changed(radius_m=-3.0),
    "three numbers": lambda: changed(antenna=ringphase.Enclosure(radius_m=0.5, offset_m=(1, 2))),
    "only one of them": lambda: changed(antenna=ringphase.Enclosure(radius_m=0.5, size_m=(1, 1, 1))),
    "past the limit of 25": lambda: changed(antenna=ringphase.Enclosure(radius_m=30)),
    "steps in φ of up to": lambda: changed(antenna=ringphase.Enclosure(radius_m=4)),
    "needs regular spheres": lambda: replace(SOLVED["track"](), antenna=ringphase.Enclosure(radius_m=4)),
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input_is_refused_with_its_cause(cause):
    with pytest.raises(ringphase.InputError, match=cause):
        BAD[cause]().retrieve()


@pytest.mark.further
def test_three_linear_probes_do_not_leave_a_large_beam_in_the_wrong_hand():
    """All its starts agree on the other hand, which misses the readings by less than the allowance."""
    found = (scene := wires.FAMILIES["large"](np.random.default_rng(700101))).retrieve()
    assert scene.nse(found) < 1e-3


def test_a_fitted_pose_and_the_co_polar_field_have_their_signs():
    """The antenna stands upright at (1, −0.7, 0.5), and the job states another place and a turn about z."""
    scene = wires.chamber(rng(), coupling=0.0, shifters=0.0)
    stated = replace(scene.antenna, offset_m=(0.9, -0.65, 0.5), rotation_deg=(0, 0, 1.5))
    found = replace(scene, antenna=stated).retrieve()
    (words,) = (each.description for each in found.report.effects if each.name == "pose")
    x, y, _, _, _, about_z = map(float, re.findall(r"[+-][\d.]+(?:e[+-]\d+)?", words.replace("−", "-")))
    assert (x, y) == pytest.approx((100, -50), abs=15)
    assert about_z == pytest.approx(-1.5, abs=0.2)

    theta, phi = np.array([10.0, 25, 40]), np.array([20.0, 130, 250])
    way, (along, across) = np.sin(np.radians(theta)) * np.exp(1j * np.radians(phi)), scene.truth.far(theta, phi)
    true = np.diag(along * np.cos(np.radians(phi)) - across * np.sin(np.radians(phi)))
    own = found.field_at(way.real, way.imag)
    assert abs(np.vdot(true, own)) / np.linalg.norm(true) / np.linalg.norm(own) > 0.995
