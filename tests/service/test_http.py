import hashlib
import io
import json
import pickle
import zipfile

import numpy as np
import pytest

from ringphase_api import JobStatus
from support.scenes import npz, scene
from support.serving import assert_problem, post, wait_for

CASE = scene((5, 7))


def test_a_job_from_upload_to_both_result_formats(http):
    assert http.get("/healthz").status_code == 200
    pattern = npz(**CASE.arrays)
    posted = post(http, CASE, pattern=pattern)
    job_id = posted.json()["id"]
    assert (posted.status_code, posted.headers["location"]) == (202, f"/v1/jobs/{job_id}")
    status = JobStatus.model_validate(wait_for(http, job_id))
    assert (status.state, status.report.verdict, status.progress.fraction) == ("succeeded", "solved", 1)
    assert status.report.inputs[0].sha256 == hashlib.sha256(pattern).hexdigest()
    assert status.report.job.time_budget_s == 120

    result = np.load(io.BytesIO(http.get(f"/v1/jobs/{job_id}/result").content), allow_pickle=False)
    assert CASE.field_error(result["field"]) < 3e-4
    assert CASE.source_error(result["excitations"]) < 3e-4
    as_json = http.get(f"/v1/jobs/{job_id}/result", params={"format": "json"}).json()
    assert as_json.keys() == set(result.files)
    assert as_json["report"] == json.loads(str(result["report"]))
    np.testing.assert_array_equal(as_json["field"]["imag"], result["field"].imag)


def test_inline_arrays_with_holes_and_any_verdict_succeed(http):
    case = scene((1, 6), v=np.zeros(1))
    pattern = {name: array.tolist() for name, array in case.arrays.items()} | {"frequency_hz": 10e9}
    pattern["power"][0][3] = None
    posted = http.post("/v1/jobs", json={"job": {"antenna": case.job["antenna"]}, "pattern": pattern})
    status = wait_for(http, posted.json()["id"])
    assert (status["state"], status["report"]["verdict"]) == ("succeeded", "ambiguous")


def test_the_references_example_works(http):
    assert http.get("/docs").status_code == 200
    content = http.get("/openapi.json").json()["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]
    (example,) = content["application/json"]["examples"].values()
    status = wait_for(http, http.post("/v1/jobs", json=example["value"]).json()["id"])
    assert status["report"]["verdict"] == "solved"


def bomb():
    """An archive whose header promises 80 GB."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive, archive.open("power.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)})
    return buffer.getvalue()


BAD_FILES = {
    "empty": (b"", "empty"),
    "truncated": (npz(**CASE.arrays)[:900], "truncated"),
    "pickle": (pickle.dumps(CASE.arrays), "pickle"),
    "pickled member": (npz(**CASE.arrays | {"power": np.array([{}])}), "pickled"),
    "missing key": (npz(power=CASE.pattern.power, u=CASE.pattern.u), "pattern.v"),
    "bomb": (bomb(), "limit"),
    "dB": (npz(**CASE.arrays | {"power": np.log10(CASE.pattern.power) * 10 - 40}), "dB"),
    "another frequency": (npz(**CASE.arrays, frequency_hz=12e9), "12 GHz"),
    "ragged JSON": (b'{"power": [[1, 2], [3]], "u": [0, 1], "v": [0, 1]}', "rectangular"),
}


@pytest.mark.parametrize(("data", "cause"), BAD_FILES.values(), ids=BAD_FILES)
def test_a_bad_file_is_refused_at_submission(http, data, cause):
    assert_problem(post(http, CASE, pattern=data), 422, "pattern", cause)


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"snr": 30}, "snr", "did you mean snr_db"),
        ({"frequency_hz": 10}, "frequency_hz", "GHz"),
        ({"frequency_hz": None}, "frequency_hz", "required"),
        ({"frequency_hz": 10**400}, "frequency_hz", "number"),
        ({"seed": "1"}, "seed", "integer"),
        ({"antenna": CASE.job["antenna"] | {"nx": 10**9}}, "antenna.nx", "limit"),
        ({"antenna": CASE.job["antenna"] | {"dx_mm": 21}}, "antenna.dx_mm", "not a known field"),
        ({"known_field": [{"u": 0, "v": 0, "real": 1}]}, "known_field.0.imag", "required"),
    ],
)
def test_a_bad_job_is_refused_at_submission(http, change, field, cause):
    reply = post(http, CASE, CASE.job | change)
    assert_problem(reply, 422, field, cause)
    assert reply.json()["field"] == field


def test_malformed_requests(http):
    as_json = {"content-type": "application/json"}
    assert_problem(http.post("/v1/jobs", data={"job": json.dumps(CASE.job)}), 422, "pattern")
    assert_problem(http.post("/v1/jobs", files={"pattern": b"x"}), 422, "job", "required")
    assert_problem(http.post("/v1/jobs", data={"job": "{"}, files={"pattern": b"x"}), 422, "not valid JSON")
    assert_problem(http.post("/v1/jobs", data={"job": "{}"}, files={"patern": b"x"}), 422, "patern")
    assert_problem(http.post("/v1/jobs", content=b"[" * 10**5, headers=as_json), 422, "nested")
    assert_problem(http.post("/v1/jobs", content=b'{"\\ud800": 1}', headers=as_json), 422, "not a known part")
    assert_problem(http.post("/v1/jobs", content=b"x", headers={"content-type": "text/plain"}), 415)
    assert_problem(post(http, CASE, pattern=bytes(5 * 2**20)), 413, "4 MB")
    assert_problem(http.post("/v1/jobs", content=iter([bytes(2**20)] * 5), headers=as_json), 413)
    assert_problem(http.get("/v1/jobs/none"), 404)
    assert_problem(http.get(f"/v1/jobs/{post(http, CASE).json()['id']}/result?format=xml"), 422, "format")
