"""What can be done with jobs over HTTP, on each database. The tests stand in for the worker."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ringphase_service.formats.patterns import recognise
from ringphase_service.jobs.tables import blobs, jobs
from support import files
from support.scenes import npz
from support.serving import SMALL, assert_problem, attempt, post, read, serving, stored_files, submit

ODD = '=1+1 "é" <b>&%_\';--'


def listed(http, **query):
    reply = http.get("/v1/jobs", params=query)
    assert reply.is_success, reply.text
    return [job["id"] for job in reply.json()["jobs"]]


def test_lists_filter_and_their_pages_neither_repeat_nor_skip(idle):
    ids = [submit(idle, labels={"unit": str(n % 2), "note": ODD * (n < 2)}) for n in range(5)][::-1]
    idle.post(f"/v1/jobs/{ids[1]}/cancel")
    attempt(idle.store, ids[2]).run()
    assert listed(idle) == ids
    assert (listed(idle, state="cancelled"), listed(idle, verdict="solved")) == ([ids[1]], [ids[2]])
    assert listed(idle, label="unit=0") == ids[::2]
    assert listed(idle, label=["unit=1", f"note={ODD}"]) == [ids[3]]
    between = [read(idle, ids[at])["created_at"] for at in (3, 1)]
    assert set(ids[2:3]) <= set(listed(idle, created_after=between[0], created_before=between[1])) <= set(ids[1:4])

    for query, expected in (({"label": "unit=0"}, ids[::2]), ({}, ids)):
        seen, page = [], idle.get("/v1/jobs", params=query | {"limit": 2}).json()
        late = submit(idle, labels={"unit": "0"})
        while page["next_cursor"]:
            seen += page["jobs"]
            page = idle.get("/v1/jobs", params=query | {"limit": 2, "cursor": page["next_cursor"]}).json()
        assert [job["id"] for job in seen + page["jobs"]] == expected
        idle.delete(f"/v1/jobs/{late}")
    for bad in ({"cursor": "é"}, {"label": "unit"}, {"label": "a=\0"}, {"state": "done"}, {"limit": 0}):
        assert_problem(idle.get("/v1/jobs", params=bad), 422, *bad)
    assert_problem(idle.get("/v1/jobs/a%00b"), 404)


def test_etags_long_polls_and_events_follow_a_job(idle):
    path = f"/v1/jobs/{(job_id := submit(idle))}"
    first = idle.get(path)
    same = {"If-None-Match": first.headers["etag"]}
    assert (first.headers["retry-after"], idle.get(f"{path}?wait=0.1", headers=same).status_code) == ("1", 304)
    assert idle.get(f"{path}/result").headers["retry-after"] == "1"
    with ThreadPoolExecutor() as pool, idle.stream("GET", f"{path}/events") as stream:
        to_the_end = pool.submit(idle.get, f"{path}?wait=60")
        to_a_change = pool.submit(idle.get, f"{path}?wait=60", headers=same)
        time.sleep(0.2)
        assert not to_the_end.done()
        assert not to_a_change.done()
        attempt(idle.store, job_id).run()
        events = [
            dict(line.split(": ", 1) for line in text.splitlines())
            for text in stream.read().decode().split("\n\n")[:-1]
        ]
    assert (to_a_change.result().json()["state"], to_the_end.result().json()["state"]) == ("running", "succeeded")
    assert "retry-after" not in to_the_end.result().headers
    states = [(event["event"], json.loads(event["data"])["state"]) for event in events]
    assert states == [("progress", "queued"), ("progress", "running"), ("end", "succeeded")]
    tag = idle.get(f"{path}/result").headers["etag"]
    assert idle.get(f"{path}/result", headers={"If-None-Match": f"W/{tag}"}).status_code == 304


def test_one_idempotency_key_makes_one_job_even_in_a_race(idle, tmp_path):
    key = {"Idempotency-Key": "unit 7"}
    with ThreadPoolExecutor(6) as pool:
        ids = set(pool.map(lambda _: submit(idle, headers=key), range(6)))
    assert list(ids) == listed(idle)
    assert stored_files(tmp_path) == 1
    assert post(idle, headers=key).headers["idempotent-replayed"] == "true"
    assert_problem(post(idle, job=SMALL.job | {"seed": 1}, headers=key), 422, "Idempotency-Key")
    assert_problem(post(idle, pattern=npz(**SMALL.arrays, more=1), headers=key), 422, "Idempotency-Key")


def test_inputs_come_back_as_sent_and_outlive_their_first_job_when_reused(idle, tmp_path):
    data, name = npz(**SMALL.arrays), "../é;x=\u202e.npz"
    posted = idle.post("/v1/jobs", data={"job": json.dumps(SMALL.job)}, files={"pattern": (name, data)})
    first = posted.json()["id"]
    download = idle.get(f"/v1/jobs/{first}/inputs/0")
    assert (download.content, posted.json()["inputs"][0]["name"]) == (data, name)
    assert download.headers["content-disposition"] == (
        "attachment; filename=\"__x__.npz\"; filename*=UTF-8''%C3%A9%3Bx%3D_.npz"
    )
    assert_problem(idle.get(f"/v1/jobs/{first}/inputs/1"), 404, "0 to 0")

    second = idle.post("/v1/jobs", json={"job": SMALL.job, "reuse": first}).json()["id"]
    assert idle.delete(f"/v1/jobs/{first}").status_code == 204
    assert stored_files(tmp_path) == 1
    assert_problem(idle.post("/v1/jobs", json={"job": SMALL.job, "reuse": first}), 422, "reuse", "no job")
    attempt(idle.store, second).run()
    assert read(idle, second)["verdict"] == "solved"

    for reuse, names in ((second, ["new"]), (f"{second}/0", [name, "new"])):
        fields = {"job": json.dumps(SMALL.job), "reuse": reuse}
        inputs = idle.post("/v1/jobs", data=fields, files={"pattern": ("new", data)}).json()["inputs"]
        assert [file["name"] for file in inputs] == names
    for job_id in listed(idle):
        idle.delete(f"/v1/jobs/{job_id}")
    assert stored_files(tmp_path) == 0


def test_a_sweep_is_parsed_and_stored_once_and_accepted_whole_or_not_at_all(idle, tmp_path, monkeypatch):
    job = {"antenna": {"kind": "array", "nx": 2, "ny": 2, "dx_m": 0.015, "dy_m": 0.015}}
    reads, real = [], recognise._read
    monkeypatch.setattr(recognise, "_read", lambda *given: reads.append(1) or real(*given))

    def sweep(**fields):
        return idle.post("/v1/batches", data={"job": json.dumps(job)} | fields, files={"pattern": files.ffd()})

    posted = sweep()
    ids = [each["id"] for each in posted.json()["jobs"]]
    assert [read(idle, job_id)["job"]["frequency_hz"] for job_id in ids] == [9e9, 10e9]
    assert (len(reads), stored_files(tmp_path)) == (1, 1)
    assert_problem(sweep(frequencies_hz="9e9,11e9"), 422, "11 GHz")
    assert [each["id"] for each in idle.get(posted.headers["location"]).json()["jobs"]] == listed(idle) == ids[::-1]


def test_a_cancelled_job_never_runs_and_a_finished_one_cannot_be_cancelled(idle, tmp_path):
    cancelled, finished = submit(idle), submit(idle)
    for _ in range(2):
        assert idle.post(f"/v1/jobs/{cancelled}/cancel").json()["state"] == "cancelled"
    for job_id in (cancelled, finished):
        attempt(idle.store, job_id).run()
    assert (read(idle, cancelled)["state"], read(idle, cancelled)["attempts"]) == ("cancelled", 0)
    assert_problem(idle.get(f"/v1/jobs/{cancelled}/result"), 409, "cancelled")
    assert_problem(idle.post(f"/v1/jobs/{finished}/cancel"), 409, "succeeded")


def test_retention_removes_ended_jobs_and_what_a_crash_left(tmp_path, database_url):
    with serving(tmp_path, database_url=database_url, retention_days=1) as http:
        store, (old, recent, waiting) = http.store, (submit(http) for _ in range(3))
        for job_id in (old, recent):
            attempt(store, job_id).run()
        store.database.change(jobs.update().values(created_at=1))
        store.database.change(jobs.update().where(jobs.c.id == old).values(finished_at=time.time() - 87000))
        with store.blobs.written([b"never committed"]):
            store.tidy()
        assert (set(listed(http)), stored_files(tmp_path)) == ({recent, waiting}, 4)
        store.database.change(blobs.update().values(held_until=1))
        store.tidy()
        assert stored_files(tmp_path) == 3


@pytest.mark.parametrize("labels", [{"a=b": ""}, {"": "x"}, {"a": "\0"}, {"a": "x\n"}, {"a": "\ud800"}, {"a": 1}])
def test_a_label_that_cannot_be_stored_or_searched_is_refused(tmp_path, labels):
    with serving(tmp_path) as http:
        assert_problem(post(http, job=SMALL.job | {"labels": labels}), 422, "labels")


def test_stopping_the_server_ends_long_polls(tmp_path):
    replies = []
    with serving(tmp_path, drain_s=600) as http:
        url = f"{http.base_url}/v1/jobs/{submit(http)}?wait=60"
        poller = threading.Thread(target=lambda: replies.append(type(http)(trust_env=False, timeout=30).get(url)))
        poller.start()
        time.sleep(0.5)
    poller.join()
    assert replies[0].json()["state"] == "queued"
