"""The worked examples do what their pages say."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ringphase_api
from ringphase_service.settings import Settings
from support.masks import level_db
from support.scenes import npz
from support.serving import SMALL, serving

ROOT = Path(__file__).parent.parent


def run_page(cli, name):
    page, printed = (ROOT / "docs" / name).read_text("utf-8"), ""
    for file, text in re.findall(r"Save this as `(.*?)`.*?```json\n(.*?)```", page, re.DOTALL):
        Path(file).write_text(text)
    for block in re.findall(r"```sh\n(.*?)```", page, re.DOTALL):
        program, *arguments = shlex.split(block.replace("\\\n", " "))
        code, out, error = cli(*arguments)
        assert (program, code) == ("ringphase", 0), error
        printed += out
    quotes = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    assert quotes
    assert [quoted for quoted in quotes if quoted not in printed] == []


def test_the_faulty_array(cli):
    run_page(cli, "faulty-array.md")
    table = np.genfromtxt("array/elements.csv", delimiter=",", names=True, dtype=None)
    np.testing.assert_array_equal(table["status"] == "dead", np.load("array/truth.npz")["excitations"].ravel() == 0)

    # The true array, under the old commands and the new.
    built, design, repair = (np.load(f"array/{name}.npz") for name in ("truth", "design", "repair"))
    u, v = np.meshgrid(repair["u"], repair["v"])
    old, new = (
        level_db(built["excitations"] * commands / design["excitations"], u, v)
        for commands in (design["excitations"], repair["excitations"])
    )
    sidelobes = repair["upper_db"] == -26
    assert new[sidelobes].max() - new.max() < -26 < old[sidelobes].max() - old.max() - 5


def test_the_dish(cli):
    run_page(cli, "dish.md")
    table = np.genfromtxt("dish/surface.csv", delimiter=",", names=True)
    top = table[np.nanargmax(table["surface_error_mm"])]
    assert (top["x_m"], top["y_m"], top["surface_error_mm"]) == pytest.approx((0.5, -0.3, 0.42), abs=0.08)


@pytest.mark.parametrize("page", [ROOT / "README.md", *(ROOT / "docs").glob("*.md")], ids=lambda page: page.name)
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
