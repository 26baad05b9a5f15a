"""convert, inspect, plan and simulate; and users' own files through retrieve and the upload route."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from support import files
from support.antennas import dish_maps, near_planes
from support.scenes import npz, nse, radiate, row, scene
from support.serving import wait_for

ARRAY = ("--array", "6x5", "--spacing", "21mm", "--frequency", "10GHz")


def test_convert_keeps_every_direction_and_its_output_converts_again(cli):
    Path("beam.txt").write_bytes(files.grd(4, 2))
    assert cli("convert", "beam.txt", "--frequency", "9GHz", "--component", "cross", "--out", "beam.json")[0] == 0
    assert cli("convert", "beam.json", "--out", "beam.npz")[0] == 0
    found = np.load("beam.npz")
    expected = files.ludwig3(files.towards(found["theta_deg"], found["phi_deg"]), 9e9)[1]
    np.testing.assert_allclose(found["power"], abs(expected) ** 2)
    np.testing.assert_allclose(found["field"], expected)
    assert found["frequency_hz"] == 9e9


@pytest.mark.parametrize(("array", "answer"), [("2x2", "fine enough: 5.7"), ("20x20", "too coarse: 0.6")])
def test_inspect_lists_the_sets_and_judges_the_sampling(cli, array, answer):
    Path("beam.grd").write_bytes(files.grd(1))
    code, out, _ = cli("inspect", "beam.grd", "--array", array, "--spacing", "19mm")
    assert code == 0
    for text in ("GRASP .grd", "set 0, 9 GHz", "set 1, 10 GHz", "rhcp", "7 × 9 samples", "dynamic range", answer):
        assert text in out


def test_a_plan_asks_for_a_second_pattern_unless_the_design_can_do_without(cli):
    plan = json.loads(cli("plan", *ARRAY, "--json", "--code", "code.csv")[1])
    assert plan["step_u"] == pytest.approx(0.0299792458 / (4 * 6 * 0.021))
    assert (plan["one_pattern_enough"], plan["add_code"]) == (False, True)
    assert {row["phase_deg"] for row in csv.DictReader(Path("code.csv").read_text().splitlines())} == {
        "0",
        "90",
        "180",
        "270",
    }
    assert json.loads(cli("plan", *ARRAY, "--json", "--design", "code.csv")[1])["one_pattern_enough"]


def test_a_file_with_phase_is_retrieved_from_its_power_and_exported(cli):
    case = scene((5, 6), dx=0.021 / 0.0299792458, dy=0.021 / 0.0299792458)
    u, v = np.meshgrid(case.pattern.u, case.pattern.v)
    stored = case.field * np.exp(2j * np.pi * 0.008 * u / 0.0299792458)
    Path("scan.csv").write_text("u,v,re,im\n" + files.rows(u, v, stored, between=","))
    grid = ("--grid", "theta_deg=0:40:11,phi_deg=0:360:13")
    code, out, _ = cli("retrieve", "scan.csv", *ARRAY, *grid, "--out", "result.npz", "--export", "field.ffd")
    result = np.load("result.npz")
    phase = json.loads(str(result["report"]))["file_phase"]
    assert (code, "file's phase" in out) == (0, True)
    assert (phase["nse"], phase["offset_x_m"], phase["offset_y_m"]) == pytest.approx((0, 0.008, 0), abs=1e-6)
    assert cli("convert", "field.ffd", "--out", "back.npz")[0] == 0
    np.testing.assert_allclose(np.load("back.npz")["field"], result["grid_field"], atol=1e-8)

    code, _, error = cli("retrieve", "scan.csv", *ARRAY, "--out", "other.npz", "--export", "field.cut")
    assert (code, "--grid" in error, Path("other.npz").exists()) == (2, True, False)


@pytest.mark.further
def test_one_fits_file_is_a_job_of_three_patterns_with_their_own_scales(http):
    patterns, field = dish_maps(0.0, 40)
    data = files.fits([(p.defocus_m, *np.meshgrid(p.u, p.v), p.power / p.power.max()) for p in patterns])
    job = {"antenna": {"kind": "aperture", "diameter_m": 60, "blockage_diameter_m": 6, "focal_length_m": 22}}
    status = wait_for(http, http.post("/v1/jobs", data={"job": json.dumps(job)}, files={"pattern": data}).json()["id"])
    assert (status["report"]["verdict"], status["job"]["fit"]) == ("solved", ["gain"])
    result = np.load(io.BytesIO(http.get(f"/v1/jobs/{status['id']}/result").content))
    assert nse(field[::-1] / patterns[0].power.max() ** 0.5, result["field"]) < 1e-3
    assert result["aperture_field"].shape == (len(result["y_m"]), len(result["x_m"]))
    for kind, start in (("png", b"\x89PNG"), ("csv", b"index,"), ("grd", b"VERSION")):
        assert http.get(f"/v1/jobs/{status['id']}/result", params={"format": kind}).content.startswith(start)
    assert http.get(f"/v1/jobs/{status['id']}/result", params={"format": "ffd"}).status_code == 422


def test_a_design_is_uploaded_beside_its_pattern(http):
    case = scene((5, 6))
    uploads = {"pattern": npz(**case.arrays), "design": "re im\n" + files.rows(case.source)}
    status = wait_for(http, http.post("/v1/jobs", data={"job": json.dumps(case.job)}, files=uploads).json()["id"])
    assert (status["report"]["twin_fits_equally"], status["report"]["elements"]["dead"]) == (False, [])


@pytest.mark.parametrize("kind", ["nsi", "grd", "npz"])
def test_near_field_files_give_the_far_field(cli, kind):
    source = scene((5, 6)).source
    patterns, _ = near_planes(source, 0.021, [2, 4], 40, np.random.default_rng(0), reach=6)
    for name, pattern in zip("ab", patterns, strict=True):
        own = npz(power=pattern.power, x_m=pattern.x_m, y_m=pattern.y_m, z_m=pattern.z_m)
        Path(name).write_bytes({"nsi": files.nsi_near(pattern), "grd": files.grd_near(pattern), "npz": own}[kind])
    command = ["retrieve", "a", "b", *ARRAY, "--out", "r.npz", "--plot", "r.png", "--export", "far.grd"]
    needed = [["--near-field"], ["--length-unit", "mm"], ["--z", f"{patterns[0].z_m},{patterns[1].z_m}"]]
    for flag in needed[: {"nsi": 1, "grd": 3, "npz": 0}[kind]]:
        code, _, error = cli(*command)
        assert (code, flag[0] in error) == (2, True)
        command += flag
    assert cli(*command)[0] == 0
    result, spacing = np.load("r.npz"), 0.021 / 0.0299792458
    assert nse(radiate(source, result["grid_u"], result["grid_v"], spacing, spacing), result["grid_field"]) < 1e-3
    np.testing.assert_allclose(result["plane_x_m"], patterns[0].x_m)


def test_a_rows_candidates_and_known_values_pass_through_the_job_and_the_result(cli):
    case = row(scene((1, 6)).source[0], 200)
    Path("cut.npz").write_bytes(npz(**case.arrays))
    known = [{"index": 0, "real": case.source[0, 0].real, "imag": case.source[0, 0].imag}]
    for more, code, candidates in (({}, 3, 32), ({"known_excitations": known}, 0, 1)):
        Path("job.json").write_text(json.dumps(case.job | more))
        assert cli("retrieve", "cut.npz", "--job", "job.json", "--out", "r.npz", "--plot", "r.png")[0] == code
        assert np.load("r.npz")["candidates"].shape == (candidates, 1, 6)
    np.testing.assert_allclose(np.load("r.npz")["excitations"], case.source, atol=1e-7)


def test_an_elements_file_is_enough_to_describe_the_antenna(cli):
    x, y = np.random.default_rng(0).uniform(-0.05, 0.05, (2, 9))
    np.savez("layout.npz", x_m=x, y_m=y)
    described = "--elements", "layout.npz", "--frequency", "10GHz"
    assert cli("simulate", *described, "--out-dir", ".")[0] == 0
    assert cli("retrieve", "pattern0.npz", *described, "--out", "r.npz")[0] in (0, 3)
    np.testing.assert_array_equal(np.load("r.npz")["x_m"], x)
    np.savez("whole.npz", x_m=x, y_m=y, patterns=np.ones((9, 2, 2)), theta_deg=[0, 90], phi_deg=[0, 180])
    code, _, error = cli("retrieve", "pattern0.npz", *described, "--element-pattern", "whole.npz", "--out", "r.npz")
    assert (code, "give it as --elements" in error) == (2, True)
