import io
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import httpx
import numpy as np
import pytest

from ringphase import InputError
from ringphase_service.http.server import Server
from ringphase_service.jobs.store import Store
from ringphase_service.jobs.worker import MAX_ATTEMPTS, Worker
from ringphase_service.settings import Settings
from support.scenes import scene
from support.serving import post, wait_for

STORED = Path(__file__).with_name("data-v1")


@contextmanager
def serving(data_dir, workers):
    settings = Settings(port=0, data_dir=data_dir, workers=workers, device="cpu")
    with Server(settings).in_background() as url, httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
        yield http


@contextmanager
def serve_process(data_dir):
    command = [sys.executable, "-m", "ringphase_service", "serve", "--port", "0", "--data-dir", data_dir]
    environment = os.environ | {"RINGPHASE_WORKER_TIMEOUT_S": "3"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=environment, start_new_session=True
    ) as server:
        try:
            url = server.stdout.readline().split()[3].rstrip(",")
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
                yield http
        finally:
            os.killpg(server.pid, signal.SIGKILL)


@pytest.mark.further
def test_jobs_survive_the_death_of_server_and_worker(tmp_path):
    cases = scene((30, 30)), scene((4, 5))
    with serve_process(tmp_path) as http:
        ids = [post(http, case).json()["id"] for case in cases]
        wait_for(http, ids[0], ["running"])
    with serve_process(tmp_path) as http:
        for case, job_id in zip(cases, ids, strict=True):
            assert wait_for(http, job_id)["state"] == "succeeded"
            assert case.field_error(np.load(io.BytesIO(http.get(f"/v1/jobs/{job_id}/result").content))["field"]) < 3e-4


def test_a_job_that_keeps_killing_its_worker_fails_with_a_reason(tmp_path):
    with serving(tmp_path, workers=0) as http:
        job_id = post(http, scene((4, 5))).json()["id"]
        assert http.get(f"/v1/jobs/{job_id}/result").status_code == 409
        worker = Worker(Settings(data_dir=tmp_path, device="cpu"), "test")
        for _ in range(MAX_ATTEMPTS):
            worker.store.begin(job_id)
        worker.solve(job_id)
        worker.store.close()
        status = http.get(f"/v1/jobs/{job_id}").json()
    assert (status["state"], "died 3 times" in status["error"]) == ("failed", True)


def test_a_directory_of_format_1_opens_whole_and_its_queued_job_runs(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
        states = dict(database.execute("SELECT id, state FROM ringphase_jobs"))
    assert sorted(states.values()) == ["queued", "succeeded"]
    with serving(tmp_path, workers=1) as http:
        for job_id in states:
            assert wait_for(http, job_id)["report"]["verdict"] == "solved"
            field = http.get(f"/v1/jobs/{job_id}/result", params={"format": "json"}).json()["field"]
            assert scene((3, 4)).field_error(np.array(field["real"]) + 1j * np.array(field["imag"])) < 3e-4


def test_a_directory_of_a_later_format_is_refused(tmp_path):
    Store(Settings(data_dir=tmp_path)).close()
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database, database:
        database.execute("UPDATE ringphase_format SET version = 99")
    with pytest.raises(InputError, match="format 99"):
        Store(Settings(data_dir=tmp_path))
