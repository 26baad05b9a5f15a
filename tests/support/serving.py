import json
import time
from contextlib import contextmanager

import httpx

from ringphase_service.http.server import Server
from ringphase_service.jobs.attempt import Attempt
from ringphase_service.jobs.tables import jobs
from ringphase_service.settings import Settings
from support.scenes import npz, scene

SMALL = scene((3, 4))
SLOW = scene((64, 64), 5)  # so noisy that the search goes on until it is stopped


@contextmanager
def serving(data_dir, workers=0, **settings):
    """A real server in a thread. Its store is `http.store`."""
    server = Server(Settings(port=0, data_dir=data_dir, workers=workers, device="cpu", **settings))
    with server.in_background() as url, httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
        http.store = server.context.store
        yield http


def attempt(store, job_id, worker="here", device="cpu"):
    """What a worker does with a job, in this process."""
    (row,) = store.database.rows(jobs.select().where(jobs.c.id == job_id))
    return Attempt(store, worker, device, job_id, row.workflow)


def post(http, case=SMALL, job=None, pattern=None, **options):
    files = {"pattern": ("pattern.npz", npz(**case.arrays) if pattern is None else pattern)}
    return http.post("/v1/jobs", data={"job": json.dumps(job or case.job)}, files=files, **options)


def submit(http, case=SMALL, headers=None, **fields):
    return post(http, case, case.job | fields, headers=headers).raise_for_status().json()["id"]


def read(http, job_id):
    return http.get(f"/v1/jobs/{job_id}").raise_for_status().json()


def until(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


def wait_for(http, job_id, states=("succeeded", "failed", "cancelled")):
    return until(lambda: status if (status := read(http, job_id))["state"] in states else None)


def stored_files(data_dir):
    """Without the storage's mark."""
    return sum(path.is_file() for path in (data_dir / "blobs").rglob("*")) - 1


def assert_problem(reply, status, *words):
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json"), reply.text
    assert reply.json()["status"] == status
    for word in words:
        assert word in reply.json()["detail"]
