"""One component of a field that has two: what is promised, which figures are given, and which is read."""

import json
from pathlib import Path

import numpy as np
import pytest

import ringphase
from support import files
from support.antennas import field_of
from support.reading import read
from support.scenes import FREQUENCY, WAVELENGTH, measure, noise, positions

PITCH = 0.5 * WAVELENGTH
ARRAY, FLAGS = ringphase.Array(4, 3, PITCH, PITCH), ("--array", "4x3", "--spacing", f"{PITCH}m")
X, Y = np.meshgrid(positions(4, PITCH), positions(3, PITCH))
THETA, PHI = np.arange(0, 91, 5.0), np.arange(0, 360, 10.0)
SINE, COSINE, TURN = np.sin(np.radians(THETA))[:, None], np.cos(np.radians(THETA))[:, None], np.radians(PHI)
SOURCE, CODE = 1 + 0.3 * noise(np.random.default_rng(0), 3, 4), 1j ** np.random.default_rng(1).integers(4, size=(3, 4))


def factor(source):
    return field_of(source, X, Y, SINE * np.cos(TURN), SINE * np.sin(TURN))


def write_ffd(name, ex, ey):
    along_theta, along_phi = ex * np.cos(TURN) + ey * np.sin(TURN), ey * np.cos(TURN) - ex * np.sin(TURN)
    head = f"0 90 {len(THETA)}\n0 350 {len(PHI)}\nFrequencies 1\nFrequency {FREQUENCY}\n"
    Path(name).write_text(head + files.rows(along_theta, along_phi))


def retrieved(cli, *more, second=0.0, names=("plain.ffd", "coded.ffd")):
    """An x-polarised array, with a y-polarised one of this amplitude in the same place."""
    for name, drive in (("plain.ffd", 1), ("coded.ffd", CODE)):
        write_ffd(name, factor(SOURCE * drive), second * factor(np.flip(SOURCE) * 1j * drive))
    np.savez("code.npz", code=CODE)
    error = cli("retrieve", *names, "--code", "none", "--code", "code.npz", *FLAGS, *more, "--out", "r.json")[2]
    assert not error
    return json.loads(Path("r.json").read_text())["report"]


def test_a_directivity_is_given_for_the_component_that_holds_the_power_and_not_for_theta(cli):
    power = abs(factor(SOURCE)) ** 2
    exact = 4 * np.pi * power.max() / np.trapezoid(2 * np.pi * (power * SINE).mean(axis=1), np.radians(THETA))
    assert retrieved(cli)["beam"]["directivity_dbi"] == pytest.approx(10 * np.log10(exact), abs=0.15)
    write_ffd("element.ffd", 1 + 0 * power + 0j, 0)
    report = retrieved(cli, "--component", "theta", "--element-pattern", "element.ffd")
    assert (report["verdict"], report["beam"]["directivity_dbi"]) == ("solved", None)
    assert report["readings"][0]["cross_polar_db"] == pytest.approx(-3, abs=0.7)
    assert retrieved(cli, second=0.5)["beam"]["directivity_dbi"] is None


@pytest.mark.parametrize("told_by", ["its name", "the element pattern"])
def test_a_lone_theta_component_gives_no_directivity(told_by):
    element = ringphase.ElementPatterns(np.cos(TURN) + 0j * SINE, THETA, PHI) if told_by != "its name" else None
    rng, name = np.random.default_rng(0), "theta" if told_by == "its name" else None
    powers = (measure(factor(SOURCE * code) * (np.cos(TURN) if element else 1), 50, rng) for code in (1, CODE))
    patterns = [
        ringphase.Pattern(power, theta_deg=THETA, phi_deg=PHI, code=code, component=name)
        for power, code in zip(powers, (None, CODE), strict=True)
    ]
    report = ringphase.retrieve(
        patterns, ringphase.Array(4, 3, PITCH, PITCH, element_pattern=element), FREQUENCY
    ).report
    assert (report.verdict, report.beam.directivity_dbi) == ("solved", None)


@pytest.mark.parametrize(("second", "cause"), [(0.01, "confirmed"), (0.4, "total_power")])
def test_a_total_power_is_solved_only_if_the_file_shows_one_polarisation(cli, second, cause):
    report = retrieved(cli, "--component", "total", second=second)
    assert report["cause"] == cause or (cause == "total_power" and report["verdict"] == "poor_fit")


def test_a_total_alone_is_solved_only_once_the_user_states_the_other_polarisation(cli):
    phi, theta = np.meshgrid(PHI, THETA)
    for name, drive in (("plain", 1), ("coded", CODE)):
        level = 20 * np.log10(abs(factor(SOURCE * drive)))
        Path(f"{name}.csv").write_text(
            "Theta [deg],Phi [deg],dB(GainTotal)\n" + files.rows(theta, phi, level, between=",")
        )
        assert cli("convert", f"{name}.csv", "--out", f"{name}.json")[0] == 0
    for names in (("plain.csv", "coded.csv"), ("plain.json", "coded.json")):
        report = retrieved(cli, "--frequency", FREQUENCY, names=names)
        assert (report["verdict"], report["cause"], "cross_polar_db" in report["advice"]) == (
            "ambiguous",
            "total_power",
            True,
        )
    report = retrieved(cli, "--frequency", FREQUENCY, "--cross-polar-db", -30, names=names)
    assert (report["verdict"], report["estimated_nse"]) == ("solved", pytest.approx(1e-3, rel=0.05))


def test_any_one_polarisation_counts_as_one_field(cli):
    write_ffd("slant.ffd", factor(SOURCE), (0.7 + 0.4j) * factor(SOURCE))
    data = Path("slant.ffd").read_bytes()
    assert read(data, component="total").pattern.cross_polar_db < -80
    assert read(data, component="x").pattern.cross_polar_db == pytest.approx(10 * np.log10(0.65 / 1.65))


def test_the_library_reads_all_files_in_the_first_ones_polarisation(cli):
    write_ffd("a.ffd", factor(SOURCE), 0.1 * factor(SOURCE))
    write_ffd("b.ffd", factor(SOURCE), 3 * factor(np.flip(SOURCE)))
    for given in (["a.ffd", Path("b.ffd")], [ringphase.load("a.ffd"), "b.ffd"]):
        found = ringphase.retrieve(given, ARRAY, FREQUENCY, time_budget_s=0.3)
        np.testing.assert_allclose(found._measured[1][1].power, abs(factor(SOURCE)) ** 2, rtol=1e-6)


def test_the_library_fits_the_gain_of_pyoofs_maps(cli):
    Path("maps.fits").write_bytes(files.fits())
    found = ringphase.retrieve("maps.fits", ringphase.Aperture(0.1, focal_length_m=0.05), FREQUENCY, time_budget_s=0.3)
    assert ("gain", True) in [(each.name, each.requested) for each in found.report.effects]
