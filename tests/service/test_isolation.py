"""One odd job, one missing file or one large upload harms nobody else."""

import asyncio
import gzip
import json
import os
import shutil
import stat
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest
import sqlalchemy as sa

from ringphase_service.formats.upload import Upload
from ringphase_service.http.routes import shared
from ringphase_service.http.routes import submit as submit_routes
from ringphase_service.http.server import Server
from ringphase_service.http.watch import Watch
from ringphase_service.jobs import worker as worker_module
from ringphase_service.jobs.tables import jobs, workers
from ringphase_service.settings import Settings
from support.scenes import npz
from support.serving import SMALL, assert_problem, attempt, post, read, serving, stored_files, submit, until

HALF = "\ud800"


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"elements": {"component": HALF}}, "elements.component"),
        ({"patterns": [{"columns": ["u", HALF]}]}, "patterns.0.columns.1"),
        ({"labels": {HALF: "x"}}, "labels"),
        ({HALF: 1}, "job"),
    ],
)
def test_text_that_is_not_unicode_is_refused_in_any_field(tmp_path, fields, named):
    with serving(tmp_path) as http:
        assert_problem(post(http, job=SMALL.job | fields), 422, f"{named}: must be Unicode text")
        body = {"content": json.dumps({HALF: 1}), "headers": {"content-type": "application/json"}}
        assert_problem(http.post("/v1/jobs", **body), 422)
        assert http.get("/v1/jobs").json()["jobs"] == []


def test_a_file_name_with_a_stray_byte_can_be_reported():
    assert '"scan?.csv"' in Upload("pattern", "scan\udcff.csv", b"").describe().model_dump_json()


def test_a_stored_job_with_such_text_opens_and_a_broken_row_spoils_no_other_answer(idle):
    odd, broken, good = submit(idle), submit(idle), submit(idle)
    job = read(idle, odd)["job"]
    for job_id, stored in ((odd, job | {"elements": {"component": HALF}}), (broken, {"antenna": 1})):
        idle.store.database.change(jobs.update().where(jobs.c.id == job_id).values(job=stored, revision=9))
    assert read(idle, odd)["job"]["elements"]["component"] == "?"

    async def ask_together():
        watch = Watch(idle.store)
        answers = asyncio.gather(*map(watch.read, (odd, broken, good)), return_exceptions=True)
        running = asyncio.create_task(watch.run())
        try:
            return await answers
        finally:
            running.cancel()

    assert [isinstance(answer, Exception) for answer in asyncio.run(ask_together())] == [False, True, False]


@pytest.mark.parametrize("leaves_mount_point", [False, True])
def test_storage_that_is_away_is_an_outage_and_loses_nothing(tmp_path, leaves_mount_point):
    blobs, away = tmp_path / "blobs", tmp_path / "away"
    with serving(tmp_path) as http:
        kept, deleted = submit(http), submit(http)
        attempt(http.store, kept).run()
        blobs.rename(away)
        if leaves_mount_point:
            blobs.mkdir()
        for reply in (http.get(f"/v1/jobs/{kept}/result"), http.get(f"/v1/jobs/{kept}/inputs/0"), post(http)):
            assert_problem(reply, 503, "storage")
        assert http.delete(f"/v1/jobs/{deleted}").status_code == 204
        if leaves_mount_point:
            blobs.rmdir()
        away.rename(blobs)
        http.store.tidy()
        assert (http.get(f"/v1/jobs/{kept}/result").status_code, stored_files(tmp_path)) == (200, 2)


def lose_input(data_dir, store, job_id):
    (name,) = store.read([job_id])[0].input_blobs
    (data_dir / "blobs" / name[:2] / name).unlink()


def test_a_missing_input_fails_its_job_without_a_wait(tmp_path):
    with serving(tmp_path, storage_wait_s=20) as http:
        lose_input(tmp_path, http.store, job_id := submit(http))
        attempt(http.store, job_id).run()
        assert "'pattern.npz' is no longer in the storage" in read(http, job_id)["error"]
        assert_problem(http.get(f"/v1/jobs/{job_id}/inputs/0"), 410)


def test_a_backup_keeps_what_there_is_and_names_the_job_that_lacks_a_file(cli):
    with serving(Path("ringphase-data")) as http:
        whole, damaged = submit(http), submit(http)
        lose_input(Path("ringphase-data"), http.store, damaged)
        code, _, said = cli("backup", "monday")
    assert (code, damaged in said, whole in said) == (3, True, False)
    with serving(Path("monday")) as http:
        assert [http.get(f"/v1/jobs/{job_id}/inputs/0").status_code for job_id in (whole, damaged)] == [200, 410]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_large_uploads_hold_up_neither_small_ones_nor_downloads(tmp_path, monkeypatch, pack):
    real, reading, release = submit_routes.submit, [], threading.Event()

    def slowly(store, caller, body, key):
        if body.uploads[0].data == large:
            reading.append(release)
            release.wait(60)
        return real(store, caller, body, key)

    large = pack(bytes(2**18))
    assert len(npz(**SMALL.arrays)) < 2**17
    monkeypatch.setattr(shared, "SMALL_BYTES", 2**17)
    monkeypatch.setattr(submit_routes, "submit", slowly)
    with serving(tmp_path) as http, ThreadPoolExecutor() as pool:
        uploads = [pool.submit(post, http, pattern=large) for _ in range(3)]
        until(lambda: len(reading) == 2)
        http.get(f"/v1/jobs/{submit(http)}/inputs/0").raise_for_status()
        assert (len(reading), any(upload.done() for upload in uploads)) == (2, False)
        release.set()


def test_a_forward_step_of_the_clock_kills_no_worker_but_silence_does(tmp_path, monkeypatch):
    monkeypatch.setattr(worker_module, "RECOVER_S", 0)
    with serving(tmp_path) as http:
        worker = worker_module.Worker(Settings(data_dir=tmp_path, device="cpu"), "this")
        database = worker.store.database
        for name in ("this", "other"):
            worker.store.heartbeats.beat(name, "cpu", 15)
        database.now = database.now + 3600
        worker._recover()
        assert len(http.store.database.rows(sa.select(workers))) == 2
        worker.store.heartbeats.beat("this", "cpu", 15)
        worker._trusting_until = 0
        worker._recover()
        assert [row.id for row in database.rows(sa.select(workers))] == ["this"]
        worker.store.close()


def test_a_cancel_takes_a_waiting_job_off_the_queue_and_leaves_a_taken_one_to_its_worker(idle):
    waiting, taken, database = submit(idle), submit(idle), idle.store.database
    table = "workflow_status" if database.sqlite else "dbos.workflow_status"
    workflow = dict(database.rows(sa.select(jobs.c.id, jobs.c.workflow)))
    database.change(sa.text(f"UPDATE {table} SET status = 'PENDING' WHERE workflow_uuid = '{workflow[taken]}'"))
    for job_id in (waiting, taken):
        idle.delete(f"/v1/jobs/{job_id}").raise_for_status()
    idle.store.queue.tidy()
    assert database.rows(sa.text(f"SELECT workflow_uuid, status FROM {table}")) == [(workflow[taken], "PENDING")]


@pytest.mark.skipif(os.name != "posix", reason="reads file modes")
def test_other_users_cannot_read_a_new_or_an_older_data_directory(tmp_path):
    def is_open(path):
        return bool(path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO))

    older = shutil.copytree(Path(__file__).with_name("data-v1"), tmp_path / "older")
    (older / "jobs.sqlite").chmod(0o644)
    (older / "blobs").chmod(0o755)
    for folder in (tmp_path / "new", older):
        with serving(folder) as http:
            http.store.keys.add("rig-7")  # so that there is a journal
            assert [path.name for path in folder.iterdir() if is_open(path) and path.name != "lock"] == []
    assert not is_open(tmp_path / "new")


def test_a_listener_that_asyncio_has_closed_is_opened_again(tmp_path):
    server = Server(Settings(port=0, data_dir=tmp_path, workers=0, device="cpu"))
    with server.in_background() as url:
        assert httpx.get(f"{url}/healthz", trust_env=False).status_code == 200
        until(lambda: server.started)
        (first,) = server.servers
        first.get_loop().call_soon_threadsafe(first.close)
        until(lambda: server.servers != [first])
        assert httpx.get(f"{url}/healthz", trust_env=False).status_code == 200
