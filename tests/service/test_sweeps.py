"""A worker solves its share of a sweep as one batch, and each frequency stays a durable job of its own."""

import json

import numpy as np
import pytest

from ringphase_service.formats.result import Result
from ringphase_service.jobs.attempt import Attempt
from ringphase_service.jobs.queue import TAKEN_ALONG
from ringphase_service.jobs.tables import jobs
from ringphase_service.jobs.turn import Turn
from support.serving import attempt, read

JOB = {"antenna": {"kind": "array", "nx": 4, "ny": 3, "dx_m": 0.015, "dy_m": 0.015}}


class Killed(BaseException):
    pass


@pytest.fixture
def post_sweep(idle, cli, tmp_path, monkeypatch):
    for module in ("ringphase_service.jobs.turn", "ringphase.api"):  # as on a GPU
        monkeypatch.setattr(f"{module}.batch_size", lambda *_: 16)
    frequencies = "--frequency", "10GHz", "--frequencies", "9.4GHz,9.7GHz,10GHz,10.3GHz"
    assert cli("simulate", "--array", "4x3", "--spacing", "15mm", *frequencies, "--out-dir", tmp_path / "in")[0] == 0
    idle.store.heartbeats.beat("here", "cpu", 600)

    def post():
        files = {"pattern": ("plain.csv", (tmp_path / "in/plain.csv").read_bytes())}
        reply = idle.post("/v1/batches", data={"job": json.dumps(JOB)}, files=files)
        return [job["id"] for job in reply.raise_for_status().json()["jobs"]]

    return post


def workflow(idle, job_id):
    return idle.store.database.rows(jobs.select().where(jobs.c.id == job_id))[0].workflow


def turn(idle, job_id):
    return Turn(idle.store, "here", "cpu", job_id, workflow(idle, job_id))


def states(idle, ids):
    return [(status["state"], status["attempts"]) for status in (read(idle, job_id) for job_id in ids)]


def test_one_turn_solves_a_sweep_with_the_results_that_its_jobs_have_alone(idle, post_sweep):
    together, alone = post_sweep(), post_sweep()
    queued = [Attempt(idle.store, "late", "cpu", job_id, workflow(idle, job_id)) for job_id in together[1:]]
    turn(idle, together[0]).run()
    for late in queued:  # as if another worker had got their workflows at the same moment
        late.run()
    assert states(idle, together + alone) == [("succeeded", 1)] * 4 + [("queued", 0)] * 4
    for pair in zip(together, alone, strict=True):
        attempt(idle.store, pair[1]).run()
        one, other = (Result.from_npz(idle.get(f"/v1/jobs/{job_id}/result").content) for job_id in pair)
        np.testing.assert_array_equal(one.arrays["field"], other.arrays["field"])


def test_a_worker_takes_only_its_share(idle, post_sweep):
    ids = post_sweep()
    idle.store.heartbeats.beat("other", "cpu", 600)
    turn(idle, ids[0]).run()
    assert states(idle, ids) == [("succeeded", 1)] * 2 + [("queued", 0)] * 2


def test_one_job_of_a_batch_is_cancelled_and_one_fails_while_the_others_go_on(idle, post_sweep, monkeypatch):
    def follow(self, update, real=Attempt._follow):
        if update.starts == 2 and self.job_id == ids[0]:
            idle.store.cancel(ids[0])
            for each in running.under_way:
                each.look()
        if update.starts == 2 and self.job_id == ids[2]:
            raise MemoryError
        real(self, update)

    ids = post_sweep()
    monkeypatch.setattr(Attempt, "_follow", follow)
    (running := turn(idle, ids[0])).run()
    assert [state for state, _ in states(idle, ids)] == ["cancelled", "succeeded", "failed", "succeeded"]
    assert not running.under_way


def test_the_jobs_of_a_worker_that_died_return_to_the_queue_and_then_run_alone(idle, post_sweep, monkeypatch):
    def die(*_):
        raise Killed

    ids = post_sweep()
    with monkeypatch.context() as patch:
        patch.setattr("ringphase_service.jobs.turn.solve_together", die)
        patch.setattr(Attempt, "hand_back", lambda _: None)
        with pytest.raises(Killed):
            turn(idle, ids[0]).run()
    idle.store.queue.tidy()
    assert states(idle, ids) == [("running", 1)] * 4, "their worker still counts as alive"
    idle.store.heartbeats.declare_dead("here")
    idle.store.queue.tidy()
    enqueued = {each.workflow_id for each in idle.store.queue._client.list_workflows(status="ENQUEUED")}
    assert enqueued == {workflow(idle, job_id) for job_id in ids}
    assert not any(name.startswith(TAKEN_ALONG) for name in enqueued)
    turn(idle, ids[1]).run()
    assert states(idle, ids) == [("queued", 1), ("succeeded", 2), ("queued", 1), ("queued", 1)]


@pytest.mark.parametrize("before", ["Attempt._begin", "Turn._company_for", "Attempt.run"])
def test_a_clean_shutdown_while_a_batch_starts_counts_against_no_job(idle, post_sweep, monkeypatch, before):
    def shut_down_first(*given):
        if not handed_back:
            handed_back.append(running.hand_back())
        return real(*given)

    ids, handed_back, (owner, name) = post_sweep(), [], before.split(".")
    real = getattr(owner := {"Attempt": Attempt, "Turn": Turn}[owner], name)
    monkeypatch.setattr(owner, name, shut_down_first)
    monkeypatch.setattr(Attempt, "finish", lambda *_: None)
    monkeypatch.setattr("ringphase_service.jobs.turn.batch_size", lambda *_: 4)
    (running := turn(idle, ids[0])).run()
    assert (states(idle, ids), len(handed_back)) == ([("queued", 0)] * 4, 1)
