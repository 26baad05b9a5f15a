"""Real servers and workers, stopped and killed."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import httpx
import pytest

from support.serving import SLOW, read, submit, until, wait_for

pytestmark = [pytest.mark.further, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]


@pytest.fixture
def site(tmp_path):
    from facility import Facility

    with Facility(tmp_path, worker_timeout_s=4) as site, httpx.Client(base_url=site.url, timeout=60) as site.http:
        yield site


def workers(http, **wanted):
    return [each["id"] for each in http.get("/readyz").json().get("workers", []) if wanted.items() <= each.items()]


def test_every_job_ends_right_through_random_kills(tmp_path, database_url):
    import faults

    tally = faults.run(tmp_path, jobs=12, kills=3, database_url=database_url, seed=1)
    assert (tally.right, tally.stored, tally.kills.total()) == (12, 12, 3)


def test_a_job_moves_from_a_killed_worker_to_the_live_one_on_postgresql(site, postgres):
    site.settings["database_url"] = postgres.new_database()
    site.serve(workers=0)
    pair = site.start("worker"), site.start("worker")
    until(lambda: len(workers(site.http)) == 2)
    job_id = submit(site.http, SLOW, time_budget_s=3)
    (busy,) = until(lambda: workers(site.http, busy=True))
    next(worker for worker in pair if busy in worker.children()).kill()
    status = wait_for(site.http, job_id)
    assert (status["state"], status["attempts"], busy in workers(site.http)) == ("succeeded", 2, False)


def test_a_job_that_keeps_killing_its_worker_fails_and_the_queue_goes_on(site):
    server = site.serve(max_attempts=2)
    deadly, harmless = submit(site.http, SLOW), submit(site.http)
    for attempt in (1, 2):
        until(lambda attempt=attempt: read(site.http, deadly)["attempts"] == attempt)
        os.kill(*server.children().values(), signal.SIGKILL)
    assert "died 2 times" in wait_for(site.http, deadly)["error"]
    assert wait_for(site.http, harmless)["verdict"] == "solved"
    lines = [json.loads(line) for line in site.log.read_text().splitlines()]
    assert [line["message"] for line in lines if line.get("job_id") == harmless] == ["accepted", "started", "succeeded"]


def test_deleting_jobs_just_after_submitting_them_logs_nothing_alarming(site):
    server = site.serve()
    until(lambda: workers(site.http))
    for count in range(40):
        job_id = submit(site.http)
        time.sleep(count % 8 * 0.003)
        site.http.delete(f"/v1/jobs/{job_id}").raise_for_status()
    assert wait_for(site.http, submit(site.http))["verdict"] == "solved"
    assert {json.loads(line)["level"].lower() for line in site.log.read_text().splitlines()} == {"info"}
    (worker,) = server.children().values()
    assert Path(f"/proc/{worker}/fd/0").resolve() == Path(os.devnull)  # nothing waits on its standard input


@pytest.mark.parametrize(("drain_s", "state", "attempts"), [(60, "succeeded", 1), (0, "queued", 0)])
def test_sigterm_finishes_the_running_job_or_hands_it_back_and_starts_no_other(site, drain_s, state, attempts):
    server = site.serve(drain_s=drain_s)
    running, waiting = submit(site.http, SLOW, time_budget_s=3), submit(site.http)
    wait_for(site.http, running, ["running"])
    server.popen.terminate()
    assert server.popen.wait(60) == 0
    site.serve(workers=0)
    found = [read(site.http, job_id) for job_id in (running, waiting)]
    assert [(job["state"], job["attempts"]) for job in found] == [(state, attempts), ("queued", 0)]
    site.start("worker")
    assert [wait_for(site.http, job_id)["state"] for job_id in (running, waiting)] == ["succeeded"] * 2
