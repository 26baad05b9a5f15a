import json
import time

from support.scenes import npz


def post(http, case, job=None, pattern=None, **options):
    files = {"pattern": ("pattern.npz", npz(**case.arrays) if pattern is None else pattern)}
    return http.post("/v1/jobs", data={"job": json.dumps(job or case.job)}, files=files, **options)


def until(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


def wait_for(http, job_id, states=("succeeded", "failed", "cancelled")):
    def reached():
        status = http.get(f"/v1/jobs/{job_id}").json()
        return status if status["state"] in states else None

    return until(reached)
