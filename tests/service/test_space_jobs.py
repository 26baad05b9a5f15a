"""Jobs in space through files, the command, HTTP and the client. The fields are those of wire antennas."""

import json
from pathlib import Path

import numpy as np
import pytest

import ringphase
import ringphase_api as api
from support import wires
from support.scenes import npz, nse
from support.serving import SMALL

HELIX = wires.any_antenna(np.random.default_rng(0), "helix", 0.8)
SPHERES = wires.spheres(np.random.default_rng(0), HELIX)
JOB = {"frequency_hz": wires.FREQUENCY, "antenna": {"kind": "enclosure", "size_m": list(SPHERES.antenna.size_m)}}
AXES = {"theta_deg": np.arange(5, 180, 10.0), "phi_deg": np.arange(0, 360, 15.0)}
POINTS = 1.5 * wires.frame([20, 110], [0, 100, 250])[0]
KEYS = "power", "theta_deg", "phi_deg", "radius_m", "component", "quantity"


def arrays_of(pattern):
    return {key: np.asarray(getattr(pattern, key)) for key in KEYS}


def far_error(fields):
    return nse(HELIX.far(**AXES), np.array([fields["e_theta"], fields["e_phi"]]))


def retrieved(cli, *arguments, job=JOB, out="result.npz"):
    Path("job.json").write_text(json.dumps(job))
    code, printed, error = cli("retrieve", *arguments, "--job", "job.json", "--out", out)
    assert code == 0, printed + error
    return printed


def radiated(cli, result="result.npz", **at):
    np.savez("at.npz", **at)
    assert cli("radiate", result, "--at", "at.npz", "--out", "field.npz")[0] == 0
    return dict(np.load("field.npz"))


def save_table(name, **columns):
    table = np.column_stack([each.ravel() for each in np.broadcast_arrays(*columns.values())])
    np.savetxt(name, table, delimiter=",", header=",".join(columns), comments="")


def test_a_table_of_two_spheres_gives_both_components_everywhere(cli):
    first = SPHERES.patterns[0]
    levels = 30 + 10 * np.log10([each.power for each in SPHERES.patterns]).reshape(2, 3, *first.power.shape)
    ranges = 1e3 * np.array([each.radius_m for each in SPHERES.patterns[::3]])[:, None, None]
    place = {"Theta (deg)": first.theta_deg[:, None], "Phi (deg)": first.phi_deg, "Range (mm)": ranges}
    for at, name in enumerate(("theta", "phi", "rhcp")):
        save_table(f"{name}.csv", **place, **{"Power (dBm)": levels[:, at]})
    flags = "--component", "theta,phi,rhcp", "--quantity", "eirp_w", "--export", "far.ffd", "--export", "report.html"
    printed = retrieved(cli, "theta.csv", "phi.csv", "rhcp.csv", *flags, "--plot", "result.png", out="result.json")
    assert all(label in printed and label in Path("report.html").read_text() for label in ("TRP", "axial ratio"))
    assert far_error(radiated(cli, "result.json", **AXES)) < 1e-3
    electric, magnetic = HELIX.near(POINTS)
    density = radiated(cli, "result.json", position_m=POINTS)["power_density"]
    true = np.cross(electric, magnetic.conj()).real
    np.testing.assert_allclose(density, true, atol=0.02 * abs(true).max())
    for at, name in enumerate(("theta", "phi")):
        exported = ringphase.load("far.ffd", component=name)
        true = abs(HELIX.far(exported.theta_deg, exported.phi_deg)[at])
        assert nse(true, exported.power**0.5) < 1e-3
    code, _, error = cli("compare", "result.json", "result.json")
    assert (code, "enclosure" in error) == (2, True)
    np.savez("at.npz", position_m=np.zeros((1, 3)))
    code, _, error = cli("radiate", "result.json", "--at", "at.npz", "--out", "field.npz")
    assert (code, "inside the antenna" in error) == (2, True)


def test_a_logged_track_is_read_row_by_row_and_is_refused_as_a_plane(cli):
    scene = wires.track(np.random.default_rng(0), row := wires.any_antenna(np.random.default_rng(0), "row", 0.8))
    for name, each in zip(("near.csv", "far.csv"), scene.patterns, strict=True):
        places = dict(zip(("x_mm", "y_mm", "z_mm"), 1e3 * np.moveaxis(each.position_m, -1, 0), strict=True))
        probes = dict(zip(("px", "py", "pz"), np.moveaxis(each.polarisation, -1, 0), strict=True))
        save_table(name, **places, **probes, power=each.power)
    job = JOB | {"antenna": {"kind": "enclosure", "size_m": list(scene.antenna.size_m)}}
    retrieved(cli, "near.csv", "far.csv", "--quantity", "field_v2_m2", "--plot", "result.png", job=job)
    assert nse(row.near(POINTS)[0], radiated(cli, position_m=POINTS)["e"]) < 1e-3
    code, _, error = cli("convert", "near.csv", "--near-field", "--out", "plane.npz")
    assert (code, "--track" in error) == (2, True), error
    assert cli("convert", "near.csv", "--track", "--out", "track.npz")[0] == 0
    np.testing.assert_allclose(np.load("track.npz")["position_m"], scene.patterns[0].position_m.reshape(-1, 3))


@pytest.mark.further
def test_a_large_enclosures_result_keeps_its_modes(cli, monkeypatch):
    monkeypatch.setattr("ringphase.inputs.geometry.MAX_ENCLOSURE_AREA", 0)
    scene = wires.large(np.random.default_rng(0), 1.8)
    for at, each in enumerate(scene.patterns):
        np.savez(f"{at}.npz", **arrays_of(each))
    flags = "--no-self-calibrate", "--plot", "result.png", "--export", "source.csv"
    job = JOB | {"antenna": {"kind": "enclosure", "radius_m": 0.9}}
    retrieved(cli, *(f"{at}.npz" for at in range(6)), *flags, job=job)
    fields = radiated(cli, **AXES)
    assert "radiator_modes" in np.load("result.npz")
    assert nse(scene.truth.far(**AXES), np.array([fields["e_theta"], fields["e_phi"]])) < 1e-3


def test_a_scalar_result_radiates_its_one_field_and_keeps_format_1(cli):
    np.savez("pattern.npz", **SMALL.arrays)
    assert "far field" in retrieved(cli, "pattern.npz", job=SMALL.job)
    result, (theta, phi) = np.load("result.npz"), np.radians([25, 70])
    x, y = np.meshgrid(result["x_m"], result["y_m"])
    path = np.sin(theta) * (x * np.cos(phi) + y * np.sin(phi)) * SMALL.job["frequency_hz"] / wires.FREQUENCY
    expected = np.sum(result["excitations"] * np.exp(2j * np.pi * path))
    assert radiated(cli, theta_deg=[25], phi_deg=[70])["field"].item() == pytest.approx(expected, rel=1e-5)
    assert json.loads(str(result["report"]))["format_version"] == 1


def test_the_client_posts_an_enclosure_and_radiates_its_result(http):
    with api.Client(str(http.base_url)) as client:
        job = api.Job(frequency_hz=wires.FREQUENCY, antenna=api.EnclosureAntenna(**JOB["antenna"]))
        result = client.result(status := client.submit([arrays_of(each) for each in SPHERES.patterns], job))
        assert (result.solved, result.report.format_version, result.report.radiation.cone_deg) == (True, 2, 180)
        assert far_error(client.radiate(status, **AXES)) < 1e-3
        assert nse(HELIX.near(POINTS)[1], client.radiate(status, position_m=POINTS)["h"]) < 1e-3
        with pytest.raises(api.BadInput, match="phi_deg"):
            client.radiate(status, theta_deg=[0.0])
    for view in "maps?of=far", "maps?of=source", "maps?of=pattern", "theta-cut", "contents", "result?format=mat":
        assert http.get(f"/v1/jobs/{status.id}/{view}").status_code == 200, view


def test_a_scalar_job_only_notes_a_quantity_that_it_does_not_know(cli):
    Path("pattern.npz").write_bytes(npz(**SMALL.arrays, quantity=np.array("counts")))
    assert "'counts' is not known" in retrieved(cli, "pattern.npz", job=SMALL.job)


@pytest.mark.parametrize(
    ("title", "quantity", "expected"),
    [
        ("Power (dBm)", None, 100),
        ("Power (dBm)", "eirp_w", 0.1),
        ("eirp_dbm", "eirp_w", 0.1),
        ("EIRP [dBW]", "eirp_w", 100),
        ("Power (mW)", "eirp_w", 0.02),
        ("power", "eirp_w", 20),
        ("Level (dBµV/m)", "field_v2_m2", 1e-10),
        ("E (mV/m)", "field_v2_m2", 4e-4),
        ("Level (dB)", "eirp_w", None),
        ("Gain (dBi)", "eirp_w", None),
        ("E (V/m)", "eirp_w", None),
        ("Power (dBm)", "field_v2_m2", None),
    ],
)
def test_a_stated_quantity_takes_a_tables_levels_to_si_units_or_refuses_them(tmp_path, title, quantity, expected):
    rows = [f"{theta},{phi},{20 - theta / 10}" for theta in (0, 10, 20) for phi in (0, 120, 240)]
    (file := tmp_path / "scan.csv").write_text("\n".join([f"theta_deg,phi_deg,{title}", *rows]), "utf-8")
    if expected is None:
        with pytest.raises(ringphase.InputError, match="in no unit of") as refused:
            ringphase.load(file, quantity=quantity)
        advised = str(refused.value).partition("--columns=")[2].split()[0].split(",")
        expected = 0.1 if quantity == "eirp_w" else 1e-10
        assert ringphase.load(file, quantity=quantity, columns=advised).power.max() == pytest.approx(expected)
    else:
        assert ringphase.load(file, quantity=quantity).power.max() == pytest.approx(expected, rel=1e-9, abs=0)
