"""Syntheses through the command line, HTTP and the client."""

import json
from pathlib import Path

import numpy as np
import pytest

from ringphase_api import BadInput, Client, SynthesisResult
from ringphase_service.tasks.simulation import COSECANT_JOB
from support.masks import U, dipole_fields, excess_db, flat_top, level_db
from support.scenes import FREQUENCY, WAVELENGTH, npz
from support.serving import assert_problem, serving, stored_files, submit, wait_for

MASK = flat_top(0.6)
ARRAYS = {"lower_db": MASK.lower_db, "upper_db": MASK.upper_db, "u": U, "v": 0 * U}
ROW = {"kind": "array", "nx": 13, "ny": 1, "dx_m": WAVELENGTH / 2, "dy_m": WAVELENGTH / 2}
JOB = {"frequency_hz": FREQUENCY, "antenna": ROW}
FLAGS = "--array", "13x1", "--spacing", f"{WAVELENGTH / 2}", "--frequency", "10GHz", "--out", "result.npz"


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with serving(folder := tmp_path_factory.mktemp("data"), workers=1) as client:
        client.folder = folder
        yield client


@pytest.fixture
def client(http):
    with Client(str(http.base_url)) as client:
        yield client


def table(titles, first, separator=","):
    rows = zip(first, MASK.lower_db, MASK.upper_db, strict=True)
    return "\n".join([titles, *(separator.join("" if np.isnan(x) else f"{x:.9f}" for x in row) for row in rows)])


@pytest.mark.parametrize(
    "data",
    [
        npz(**ARRAYS),
        table("u,lower_db,upper_db", U).encode(),
        table("Theta [deg];Lower (dB);Upper (dB)", np.degrees(np.arcsin(U)), ";").replace(".", ",").encode("utf-16"),
    ],
    ids=["npz", "csv", "spreadsheet"],
)
def test_the_command_reads_a_mask_and_writes_every_output(cli, data):
    Path("mask").write_bytes(data)
    code, out, error = cli("synthesize", "mask", *FLAGS, "--plot", "mask.png", "--export", "drive.csv")
    assert (code, error) == (0, "")
    assert "met: The mask is met" in out
    assert excess_db(MASK, level_db(np.load("result.npz")["excitations"], U)) < 0
    assert Path("mask.png").read_bytes().startswith(b"\x89PNG")
    assert len(Path("drive.csv").read_text().splitlines()) == 14


def test_exit_codes(cli):
    for change, code, words in ((0.5, 3, "infeasible"), (1.0, 2, "lower_db is above upper_db")):
        Path("mask").write_bytes(npz(**ARRAYS | {"lower_db": MASK.lower_db + change}))
        ended, out, error = cli("synthesize", "mask", *FLAGS)
        assert ended == code
        assert words in out + error


def test_a_synthesis_is_a_job_like_any_other(http, client):
    result = client.synthesize(ARRAYS, JOB | {"labels": {"unit": "7"}})
    assert result.met
    assert excess_db(MASK, level_db(result.excitations, U)) < 0
    assert isinstance(client.result(result.job_id), SynthesisResult)
    assert [job.id for job in client.jobs(verdict="met", labels={"unit": "7"})] == [result.job_id]
    document = json.loads(client.download(result.job_id, "json"))
    assert document["report"]["job"]["kind"] == "synthesis"
    assert document["lower_db"][0] is None
    cut = http.get(f"/v1/jobs/{result.job_id}/cuts").json()["along_x"]
    assert np.all(np.array(cut["fitted_db"]) <= np.array(cut["upper_db"]))
    again = client.result(client.submit_synthesis(None, JOB | {"objective": "ripple"}, reuse=result.job_id))
    assert again.report.ripple_db < result.report.ripple_db


def focusing_files():
    fields, x = dipole_fields(np.random.default_rng(0), 6)
    return {"mask": {"upper_db": np.where(abs(x) > 1, 0.0, np.nan)}, "elements": {"fields": fields}}


@pytest.mark.parametrize(
    ("job", "files"),
    [
        (COSECANT_JOB, {"mask": None}),
        (COSECANT_JOB | {"antenna": ROW | {"nx": 8, "ny": 4}, "time_budget_s": 1}, {"mask": None}),
        (JOB | {"antenna": {"kind": "aperture", "diameter_m": 0.2}, "time_budget_s": 1}, {"mask": ARRAYS}),
        ({"antenna": {"kind": "elements"}, "target": {"index": 40}}, focusing_files()),
    ],
    ids=["row", "plane", "aperture", "points"],
)
def test_every_view_and_format_answers(http, client, job, files):
    done = client.synthesize(job=job, **files)
    views = (
        "maps",
        "maps?of=source",
        "cuts",
        "elements",
        "history",
        *(f"result?format={f}" for f in ("json", "csv", "png")),
    )
    assert {view: http.get(f"/v1/jobs/{done.job_id}/{view}").status_code for view in views} == dict.fromkeys(views, 200)
    assert_problem(http.get(f"/v1/jobs/{done.job_id}/result?format=ffs"), 422, ".ffs")


def test_a_retrieval_supplies_the_faults_and_outlives_its_job(http, client):
    before = stored_files(http.folder)
    measured = client.result(http.post("/v1/examples/faulty-array").json()["id"])
    region = {"shape": "ellipse", "radius_u": 0.0, "radius_v": 0.0}
    job = {"antenna": measured.report.job.antenna, "mask": {"regions": [region], "ripple_db": 1, "sidelobe_db": -15}}
    queued = client.submit_synthesis(None, job, reuse=[f"{measured.job_id}/result"])
    client.delete(measured.job_id)
    repaired = client.result(queued)
    assert repaired.report.off == measured.report.elements.dead != []
    working = repaired.excitations != 0
    np.testing.assert_allclose(repaired.arrays["gains"][working] * measured.arrays["correction"][working], 1)
    with pytest.raises(BadInput, match="another antenna"):
        client.submit_synthesis(None, job | {"antenna": ROW}, retrieval=measured)
    with pytest.raises(BadInput, match="measured at"):
        client.submit_synthesis(None, job | {"frequency_hz": 11e9}, retrieval=measured)
    measured.report.verdict = "ambiguous"
    with pytest.raises(BadInput, match="accept_unsolved"):
        client.submit_synthesis(None, job, retrieval=measured)
    client.delete(queued)
    assert stored_files(http.folder) == before


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"job": JOB}, "mask: is required"),
        ({"job": JOB, "pattern": {}}, "not a known part"),
        ({"job": COSECANT_JOB, "mask": {"upper_db": [0]}}, "both"),
        ({"job": JOB | {"mask": {"regions": [{"shape": "blob"}]}}}, "mask.regions.0.shape"),
        ({"job": JOB | {"mask": {"regions": [{"shape": "ellipse", "radius_u": 1}]}}}, "mask.regions.0.radius_v"),
        ({"job": JOB | {"objectiv": "ripple"}}, "did you mean objective"),
        ({"job": COSECANT_JOB, "retrieval": {"report": {}}}, "not a retrieval's result"),
    ],
)
def test_bad_requests_are_named(http, body, words):
    assert_problem(http.post("/v1/syntheses", json=body), 422, words)


def test_a_retrieval_without_a_design_has_no_faults_to_give(http):
    wait_for(http, plain := submit(http))
    reply = http.post("/v1/syntheses", json={"job": COSECANT_JOB, "reuse": f"{plain}/result"})
    assert_problem(reply, 422, "with its design")
    assert_problem(http.post("/v1/syntheses", json={"job": COSECANT_JOB, "reuse": f"{plain}/0"}), 422, "role pattern")
