"""The worked examples do what their pages say."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent


def run_page(cli, name):
    page, printed = (ROOT / "docs" / name).read_text("utf-8"), ""
    for block in re.findall(r"```sh\n(.*?)```", page, re.DOTALL):
        program, *arguments = shlex.split(block.replace("\\\n", " "))
        code, out, error = cli(*arguments)
        assert (program, code) == ("ringphase", 0), error
        printed += out
    (quoted,) = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    assert quoted in printed


def test_the_faulty_array(cli):
    run_page(cli, "faulty-array.md")
    table = np.genfromtxt("array/elements.csv", delimiter=",", names=True, dtype=None)
    np.testing.assert_array_equal(table["status"] == "dead", np.load("array/truth.npz")["excitations"].ravel() == 0)


def test_the_dish(cli):
    run_page(cli, "dish.md")
    table = np.genfromtxt("dish/surface.csv", delimiter=",", names=True)
    top = table[np.nanargmax(table["surface_error_mm"])]
    assert (top["x_m"], top["y_m"], top["surface_error_mm"]) == pytest.approx((0.5, -0.3, 0.42), abs=0.08)


@pytest.mark.parametrize("page", [ROOT / "README.md", *(ROOT / "docs").glob("*.md")], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
