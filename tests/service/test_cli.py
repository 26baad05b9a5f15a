import json
import sys
from pathlib import Path

import numpy as np
import pytest

from ringphase_service.cli.flags import job_document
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
