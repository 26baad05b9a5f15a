"""A range describes its tables once, and every way in takes that description."""

import json
from pathlib import Path

import numpy as np
import pytest

import ringphase
from ringphase_api import BadInput, Client
from support.files import delimited
from support.serving import SMALL

TITLES = ["Zeit", "Quer", "Hoch", "Pegel"]
LAYOUT = {"layout_version": 1, "titles": TITLES, "columns": ["-", "u", "v", "power_db"]}


@pytest.fixture
def scan(cli):
    u, v = np.meshgrid(SMALL.arrays["u"], SMALL.arrays["v"])
    rows = np.c_[np.arange(u.size), u.ravel(), v.ravel(), 10 * np.log10(SMALL.arrays["power"].ravel())].tolist()
    Path("scan.csv").write_text(delimited([TITLES, *rows]))
    Path("swapped.csv").write_text(delimited([["Zeit", "Hoch", "Quer", "Pegel"], *rows]))
    Path("layout.json").write_text(json.dumps(LAYOUT))
    Path("job.json").write_text(json.dumps(SMALL.job))


@pytest.mark.usefixtures("scan")
def test_the_command_and_the_library_take_a_layout(cli):
    assert cli("retrieve", "scan.csv", "--job", "job.json", "--layout", "layout.json", "--out", "result.npz")[0] == 0
    np.testing.assert_allclose(np.load("result.npz")["power"], SMALL.arrays["power"])
    np.testing.assert_allclose(ringphase.load("scan.csv", layout="layout.json").power, SMALL.arrays["power"])
    assert (
        cli("convert", "scan.csv", "--layout", "layout.json", "--columns", "-,v,u,power_db", "--out", "p.npz")[0] == 0
    )
    np.testing.assert_allclose(np.load("p.npz")["power"], SMALL.arrays["power"].T)
    code, _, error = cli("inspect", "swapped.csv", "--layout", "layout.json")
    assert (code, "its layout is for 'Zeit, Quer, Hoch, Pegel'" in error) == (2, True)


@pytest.mark.usefixtures("scan")
def test_the_client_and_http_take_a_layout(http):
    with Client(str(http.base_url)) as client:
        result = client.retrieve("scan.csv", SMALL.job, layout="layout.json")
        np.testing.assert_allclose(result.arrays["power"], SMALL.arrays["power"])
        assert result.report.job.patterns[0].columns == LAYOUT["columns"]
        with pytest.raises(BadInput, match="layout: layout_version"):
            client.submit("scan.csv", SMALL.job, layout=LAYOUT | {"layout_version": 2})
    refused = http.post("/v1/inspections", files={"pattern": Path("scan.csv").read_bytes()}).json()
    assert (refused["is_doubtful"], refused["table"]["titles"], len(refused["table"]["rows"])) == (True, TITLES, 6)
