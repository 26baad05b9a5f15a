"""A full disk, a lost database and a GPU out of memory are stated, and cost no other job."""

import errno
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from ringphase_service.jobs.attempt import OVERRUN_S
from ringphase_service.jobs.tables import jobs
from ringphase_service.tasks.retrieval import Task
from support.serving import SLOW, assert_problem, attempt, post, read, serving, stored_files, submit, until, wait_for


@pytest.fixture
def disk(monkeypatch):
    """Files get their bytes, and then fail as on a full disk, while `disk.full`."""
    real = os.fsync

    def fsync(descriptor):
        if fsync.full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(descriptor)

    fsync.full = False
    monkeypatch.setattr(os, "fsync", fsync)
    return fsync


def test_on_a_full_disk_an_upload_is_refused_and_a_result_waits(tmp_path, disk):
    with serving(tmp_path) as http, ThreadPoolExecutor() as pool:
        job_id = submit(http)
        disk.full = True
        assert_problem(post(http), 507, "No space left")
        assert stored_files(tmp_path) == 1
        running = attempt(http.store, job_id)
        pool.submit(running.run)
        note = until(lambda: running.look() or read(http, job_id)["progress"]["note"])
        assert note == "waiting for the storage: No space left on device"
        assert_problem(http.get(f"/v1/jobs/{job_id}/result"), 409)
        disk.full = False
        assert wait_for(http, job_id)["verdict"] == "solved"
        assert stored_files(tmp_path) == 2


def test_a_result_that_cannot_be_stored_in_time_fails_with_the_cause(tmp_path, disk):
    with serving(tmp_path, storage_wait_s=0) as http:
        job_id = submit(http)
        disk.full = True
        attempt(http.store, job_id).run()
        assert "No space left on device" in read(http, job_id)["error"]


def test_the_last_of_the_disk_is_kept_for_results(tmp_path):
    with serving(tmp_path, min_free_mb=1e12) as http:
        assert_problem(post(http), 507, "would be left")


def test_a_full_database_refuses_the_job_and_keeps_no_file(tmp_path):
    with serving(tmp_path) as http:
        kept, engine = submit(http), http.store.database.engine
        sa.event.listen(engine, "checkout", lambda connection, *_: connection.execute("PRAGMA max_page_count=1"))
        assert_problem(post(http, SLOW, SLOW.job | {"antenna": SLOW.job["antenna"] | {"mask": [[1] * 64] * 64}}), 507)
        assert (read(http, kept)["state"], stored_files(tmp_path)) == ("queued", 1)


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (type("OutOfMemoryError", (MemoryError,), {"__module__": "cupy.cuda.memory"})(), "The GPU ran out of memory"),
        (MemoryError("Unable to allocate 8 GiB"), "The worker ran out of memory"),
        (RuntimeError("CUFFT_ALLOC_FAILED"), "The GPU ran out of memory"),
        (ValueError("a\0b"), "ValueError"),
    ],
)
def test_an_error_in_the_solve_fails_that_job_alone(idle, monkeypatch, error, reason):
    def broken(*_):
        raise error

    first, second = submit(idle), submit(idle)
    with monkeypatch.context() as patch:
        patch.setattr(Task, "run", broken)
        attempt(idle.store, first, device="cuda").run()
    attempt(idle.store, second).run()
    assert reason in read(idle, first)["error"]
    assert [read(idle, job_id)["state"] for job_id in (first, second)] == ["failed", "succeeded"]


def test_a_worker_whose_job_has_moved_on_writes_nothing(idle, tmp_path, monkeypatch):
    job_id, real = submit(idle), Task.run

    def overtaken(*given):
        idle.store.database.change(jobs.update().values(worker="another"))
        return real(*given)

    monkeypatch.setattr(Task, "run", overtaken)
    attempt(idle.store, job_id).run()
    assert (read(idle, job_id)["state"], stored_files(tmp_path)) == ("running", 1)


@pytest.mark.further
def test_a_solve_that_hangs_is_failed(tmp_path, monkeypatch):
    monkeypatch.setattr("ringphase_service.jobs.attempt.OVERRUN_S", -OVERRUN_S)
    with serving(tmp_path) as http, ThreadPoolExecutor() as pool:
        running = attempt(http.store, job_id := submit(http, SLOW))
        pool.submit(running.run)
        assert "did not return" in until(lambda: running.look() or read(http, job_id)["error"])


@pytest.mark.further
@pytest.mark.skipif(sys.platform != "linux", reason="starts PostgreSQL")
def test_jobs_outlast_a_crash_of_postgresql(tmp_path, postgres):
    with serving(tmp_path, workers=1, database_url=postgres.new_database()) as http:
        ids = submit(http, SLOW, time_budget_s=2), submit(http)
        wait_for(http, ids[0], ["running"])
        postgres.stop()
        try:
            for reply in (post(http), http.get(f"/v1/jobs/{ids[0]}"), http.get("/readyz")):
                assert_problem(reply, 503, "database")
                assert reply.headers["retry-after"]
            assert "ringphase_database_up 0.0" in http.get("/metrics").text
            time.sleep(4)  # so that the solve ends while the database is away
        finally:
            postgres.start()
        ended = [wait_for(http, job_id) for job_id in (*ids, submit(http))]
        assert [(job["state"], job["attempts"]) for job in ended] == [("succeeded", 1)] * 3
