"""The manual's commands do what their pages say."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer.main

import ringphase_api
from ringphase.verdict.causes import FINDINGS
from ringphase_service.cli.main import app
from ringphase_service.settings import Settings
from support.antennas import near_planes
from support.masks import level_db
from support.scenes import npz
from support.serving import SMALL, serving

ROOT = Path(__file__).parent.parent


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK, SLOWER = (
    ["calibration", "compare", "synthesis"],
    ["chamber", "production", "report", "spherical-scan", "sweep", "telescope"],
)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def run_page(cli, name):
    page, printed = ROOT / f"docs/{name}.md", ""
    text = page.read_text("utf-8")
    for file, content in re.findall(r"Save this as `(.*?)`.*?```json\n(.*?)```", text, re.DOTALL):
        Path(file).write_text(content)
    for program, *arguments in commands(page):
        code, out, error = cli(*arguments)
        assert (program, code) == ("ringphase", 4 if f"{arguments[-1]}    # exits with 4" in text else 0), out + error
        printed += out
    assert printed
    assert [quoted for quoted in blocks(page, "text") if quoted not in printed] == []


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(name, marks=pytest.mark.further) for name in SLOWER)])
def test_a_how_to_runs_and_prints_what_it_quotes(cli, name):
    run_page(cli, name)


def test_the_faulty_array(cli):
    run_page(cli, "faulty-array")
    result, repair = (np.load(f"array/{name}.npz") for name in ("result", "repair"))
    u, v = np.meshgrid(repair["u"], repair["v"])
    old, new = (
        level_db(result["excitations"] * each / result["design"], u, v)
        for each in (result["design"], repair["excitations"])
    )
    sidelobes = repair["upper_db"] == -26
    assert new[sidelobes].max() - new.max() < -25.9 < old[sidelobes].max() - old.max() - 5


def test_the_dish(cli):
    run_page(cli, "dish")
    table = np.genfromtxt("dish/surface.csv", delimiter=",", names=True)
    top = table[np.nanargmax(table["surface_error_mm"])]
    assert (top["x_m"], top["y_m"], top["surface_error_mm"]) == pytest.approx((0.5, -0.3, 0.42), abs=0.08)
    assert json.loads(str(np.load("dish/result.npz")["report"]))["surface"]["rms_mm"] == pytest.approx(0.08, abs=0.005)


def test_the_near_field(cli):
    planes, _ = near_planes(SMALL.source, SMALL.antenna.dx_m, [2, 4], 40, np.random.default_rng(0), reach=5)
    for name, plane in zip(("near.csv", "far.csv"), planes, strict=True):
        columns = *(1e3 * axis for axis in np.meshgrid(plane.x_m, plane.y_m)), 10 * np.log10(plane.power)
        np.savetxt(
            name, np.stack(columns, -1).reshape(-1, 3), delimiter=",", header="X (mm),Y (mm),Power (dBm)", comments=""
        )
    run_page(cli, "near-field")
    assert SMALL.source_error(np.load("result.npz")["excitations"]) < 1e-3


@pytest.mark.further
@pytest.mark.skipif(sys.platform != "linux", reason="runs a POSIX shell")
def test_the_readme_and_the_notebook(cli):
    assert cli("demo")[0] == 0
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    script = "set -e; trap 'kill $!' EXIT\n" + blocks(ROOT / "README.md", "sh")[1].replace("8000", port)
    given = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "RINGPHASE_PORT": port, "no_proxy": "*"}
    done = subprocess.run(["sh", "-c", script], env=os.environ | given, capture_output=True, text=True, timeout=200)
    assert (done.returncode, "solved" in done.stdout, '"state":"queued"' in done.stdout) == (0, True, True), done.stderr
    notebook = "".join(blocks(ROOT / "docs/python.md", "python"))
    assert subprocess.check_output([sys.executable, "-c", notebook], cwd="ringphase-demo").startswith(b"solved")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_command_and_flag_that_a_page_names_exists(page):
    """Those of a deployment cannot be run here, and those within a sentence are not whole."""
    root = typer.main.get_command(app)
    quoted = [text.split() for text in re.findall(r"`(ringphase \w[^`]*)`", page.read_text("utf-8"))]
    for words in (*commands(page), *quoted):
        if "ringphase" in words[:2]:
            command, rest = root, words[words.index("ringphase") + 1 :]
            while rest and hasattr(command, "commands") and not rest[0].startswith("-"):
                command = command.commands[rest.pop(0)]
            known = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
            assert {word for word in rest if word.startswith("--")} <= known, words


def test_every_cause_has_its_remedy_and_the_readme_leads_to_every_page():
    remedies, readme = ((ROOT / name).read_text("utf-8") for name in ("docs/not-solved.md", "README.md"))
    assert [
        cause for cause, found in FINDINGS.items() if found.verdict != "solved" and f"`{cause}`" not in remedies
    ] == []
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.further
@pytest.mark.parametrize("language", ["python", "sh"])
def test_the_rig(tmp_path, language):
    (script,) = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/client.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "pattern.npz").write_bytes(npz(**SMALL.arrays))
    (tmp_path / "job.json").write_text(json.dumps(SMALL.job))
    with serving(tmp_path / "data", workers=1) as http:
        given = {"RINGPHASE_URL": str(http.base_url), "RINGPHASE_KEY": http.store.keys.add("rig"), "no_proxy": "*"}
        program = sys.executable if language == "python" else "sh"
        subprocess.run([program, "-c", script], cwd=tmp_path, env=os.environ | given, check=True, timeout=120)
    found = (
        np.load(tmp_path / "excitations.npy")
        if language == "python"
        else np.load(tmp_path / "result.npz")["excitations"]
    )
    assert SMALL.source_error(found) < 3e-4


def test_every_setting_and_every_name_of_the_client_is_documented():
    for name, page in (
        *((n, "deployment") for n in Settings.model_fields),
        *((n, "client") for n in ringphase_api.__all__),
    ):
        assert f"`{name}`" in (ROOT / f"docs/{page}.md").read_text("utf-8")
