import io
import json
import sys
import tempfile
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ringphase import InputError
from ringphase.backend import cache
from ringphase_service.cli.flags import job_document
from ringphase_service.cli.outputs import check_output
from ringphase_service.formats.result import load_result
from ringphase_service.formats.source_table import source_columns
from ringphase_service.views import summary
from support.scenes import scene

CASE = scene((5, 7), dx=0.0212 / 0.0299792458, dy=0.0212 / 0.0299792458)
FLAGS = ("--array", "7x5", "--spacing", "21.2mm", "--frequency", "10GHz")


@pytest.fixture(autouse=True)
def _pattern(cli):
    np.savez("pattern.npz", **CASE.arrays)


def test_flags_alone_and_a_job_file_give_the_same_result(cli):
    code, out, err = cli("retrieve", "pattern.npz", *FLAGS, "--out", "flags.npz")
    assert (code, err) == (0, "")
    assert "solved" in out
    result = np.load("flags.npz", allow_pickle=False)
    assert CASE.source_error(result["excitations"]) < 3e-4

    Path("job.json").write_text(json.dumps(json.loads(str(result["report"]))["job"]), "utf-8-sig")
    assert cli("retrieve", "pattern.npz", "--job", "job.json", "--out", "new/file.json")[0] == 0
    np.testing.assert_array_equal(json.loads(Path("new/file.json").read_text())["field"]["real"], result["field"].real)


def test_another_verdict_writes_its_result_and_exits_3(cli):
    code, out, _ = cli("retrieve", "pattern.npz", *FLAGS, "--method", "tree", "--out", "result.npz")
    assert code == 3
    assert "poor_fit" in out
    assert np.load("result.npz")["field"].shape == CASE.field.shape


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.npz", *FLAGS], "cannot read missing.npz"),
        (["pattern.npz"], "--job"),
        (["pattern.npz", *FLAGS, "--array", "7"], "--array"),
        (["pattern.npz", *FLAGS, "--spacing", "21.2"], "not mm"),
        (["pattern.npz", *FLAGS, "--spacing", "2 furlongs"], "--spacing"),
        (["pattern.npz", *FLAGS, "--frequency", "10"], "GHz"),
        (["pattern.npz", *FLAGS, "--device", "cuda"], "CuPy"),
        (["pattern.npz", *FLAGS, "--out", "result.txt"], "must end in"),
        (["pattern.npz", *FLAGS, "--out", "pattern.npz"], "overwritten"),
        (["pattern.npz", *FLAGS, "--out", "pattern.npz/result.npz"], "cannot write"),
        (["\x1b[2J.npz", *FLAGS], "\\x1b[2J"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, monkeypatch, arguments, cause):
    monkeypatch.setitem(sys.modules, "cupy", None)
    code, out, err = cli("retrieve", "--out", "result.npz", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert [path.name for path in Path().iterdir()] == ["pattern.npz"]


@pytest.mark.parametrize("spacing", ["20mmx25mm", "20x25mm", "2cm × 0.025"])
def test_spacing_per_axis(spacing):
    antenna = job_document(None, "3X4", spacing, None, None, "1e4 MHz")["antenna"]
    assert antenna == {"kind": "array", "nx": 3, "ny": 4, "dx_m": 0.02, "dy_m": 0.025}


def test_the_demo_leaves_files_that_retrieve_takes(cli):
    code, out, _ = cli("demo", "--size", "8", "--out-dir", "demo", "--device", "cpu")
    assert code == 0
    assert float(out.split("true NSE")[1].split()[0]) < 1e-3
    assert Path("demo/demo.png").read_bytes().startswith(b"\x89PNG")
    assert cli("retrieve", "demo/pattern.npz", "--job", "demo/job.json", "--out", "again.npz")[0] == 0


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--array 4x0 --spacing 15mm --frequency 10GHz", "--array: "),
        ("--array 4x3 --spacing 15km --frequency 10GHz", "--spacing: "),
        ("--array 4x3 --spacing 15mm", "--frequency: is required"),
        ("--array 4x3 --spacing 15mm --frequency 10GHz --snr-db 900", "--snr-db: "),
        ("--diameter 1m --frequency 10GHz --defocus 5mm", "--defocus: needs a dish"),
        ("--job job.json", "antenna.ny: "),
    ],
)
def test_an_error_names_what_the_user_wrote(cli, flags, named):
    np.savez("scan.npz", power=np.arange(1.0, 17).reshape(4, 4), u=np.arange(4) / 40, v=np.arange(4) / 40)
    antenna = {"kind": "array", "nx": 4, "ny": 0, "dx_m": 0.015, "dy_m": 0.015}
    Path("job.json").write_text(json.dumps({"frequency_hz": 10e9, "antenna": antenna}))
    assert cli("retrieve", "scan.npz", *flags.split(), "--out", "r.npz")[2].startswith(f"error: {named}")


def test_a_fit_that_failed_does_not_say_that_no_element_is_dead(cli):
    np.savez("design.npz", excitations=CASE.source)
    cli("retrieve", "pattern.npz", *FLAGS, "--design", "design.npz", "--out", "r.npz")
    result = load_result(Path("r.npz").read_bytes())
    assert dict(summary.rows(result.report))["dead elements"] == "none"
    for verdict in ("ambiguous", "poor_fit"):
        doubted = replace(result, report=result.report.model_copy(update={"verdict": verdict}))
        rows = dict(summary.rows(doubted.report))
        assert [rows[name][:9] for name in ("dead elements", "weak elements", "misphased")] == ["not known"] * 3
    assert set(source_columns(doubted)["status"]) == {"undetermined"}


@pytest.mark.parametrize(("chosen", "expected"), [(None, "θ_φ.npz"), ("cp1252", "theta_phi.npz")])
def test_redirected_output_keeps_its_signs(cli, monkeypatch, chosen, expected):
    monkeypatch.setenv("PYTHONIOENCODING", chosen or "")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252", write_through=True))
        cli("convert", "pattern.npz", "--out", "θ_φ.npz")
        assert expected in written.getvalue().decode(chosen or "utf-8")


def test_a_folder_that_refuses_every_name_is_asked_once(cli, monkeypatch, tmp_path):
    """As on Windows, where it still claims to be writable, and tempfile then tries 2³¹ names."""

    def refuse(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    tries = []
    monkeypatch.setenv("RINGPHASE_CACHE_DIR", str(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "_mkstemp_inner", lambda *_: pytest.fail("tempfile would not return"))
        for name in ("touch", "write_bytes"):
            patch.setattr(Path, name, refuse)
        assert not cache.keep("name", b"data")
        with pytest.raises(InputError, match="cannot write in"):
            check_output("--out", Path("r.npz"), [".npz"])
    assert len(tries) == 2


def test_a_failed_write_of_the_cache_leaves_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("RINGPHASE_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "cache/name").mkdir(parents=True)
    assert not cache.keep("name", b"data")
    assert [path.name for path in (tmp_path / "cache").iterdir()] == ["name"]


TURNED = "element,phase_deg,power_db\n" + "".join(f"{at // 4},{90 * (at % 4)},{at % 7}\n" for at in range(480))
SPREAD_OUT = "e0_deg,e1_deg,u,v,power_db\n" + "".join(
    f"0,{90 * (at % 3)},{min(at, 2000) / 1e4},0,{at % 7}\n" for at in range(6000)
)


@pytest.mark.parametrize(
    ("table", "array", "copies", "limit"),
    [
        (TURNED, "512x512", 1, "4,096"),
        (TURNED + TURNED.partition("\n")[2] * 5, "64x64", 16, "140,000,000"),
        (SPREAD_OUT, "2x1", 1, "4,194,304"),
    ],
    ids=["elements", "all files together", "codes by directions"],
)
def test_a_small_table_is_refused_before_it_becomes_large(cli, table, array, copies, limit):
    Path("rig.csv").write_text(table)
    tracemalloc.start()
    try:
        code, _, error = cli("retrieve", *["rig.csv"] * copies, *FLAGS, "--array", array, "--out", "r.npz")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (code, f"limit of {limit}" in error, peak < 100e6) == (2, True, True)
