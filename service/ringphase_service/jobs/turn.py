"""What a worker does with one workflow: its job, and the other frequencies of its sweep that it takes along."""

from __future__ import annotations

import math
import threading
import time
import uuid
from contextlib import suppress
from functools import partial

import sqlalchemy as sa

from ringphase.internal import batch_size, devices, solve_together
from ringphase_service.jobs.attempt import RETRY_S, Attempt, Solving
from ringphase_service.jobs.database import OUTAGES
from ringphase_service.jobs.queue import IS_TAKEN_ALONG, TAKEN_ALONG
from ringphase_service.jobs.store import Store
from ringphase_service.jobs.tables import change_jobs, jobs
from ringphase_service.tasks.retrieval import Task


class Turn:
    """Each job stays a job of its own: it is stored when it is done, and can fail or be cancelled alone."""

    def __init__(self, store: Store, worker_id: str, device: devices.Device, job_id: str, workflow: str) -> None:
        self._store, self._worker_id, self._device = store, worker_id, device
        self.attempts = [Attempt(store, worker_id, device, job_id, workflow)]
        self._taking, self._is_leaving = threading.Lock(), False

    @property
    def under_way(self) -> list[Attempt]:
        return [attempt for attempt in self.attempts if not attempt.is_over]

    def _take_along(self, batch: str, most: int) -> None:
        """No more than this worker's share of the sweep. They leave the queue, and are its own from now on."""
        store, waiting = self._store, (jobs.c.batch == batch, jobs.c.state == "queued", jobs.c.attempts == 0)
        rows = store.database.rows(sa.select(jobs.c.id, jobs.c.workflow).where(*waiting).order_by(jobs.c.position))
        wanted = min(most, math.ceil((len(rows) + 1) / max(len(store.heartbeats.alive()), 1))) - 1
        for row in rows:
            if wanted <= 0:
                break
            values = {"state": "running", "worker": self._worker_id, "attempts": 1, "started_at": time.time()}
            which = *waiting, jobs.c.id == row.id, jobs.c.workflow == row.workflow
            with store.database.writing() as connection:
                if connection.execute(change_jobs(*which, workflow=TAKEN_ALONG + uuid.uuid4().hex, **values)).rowcount:
                    store.queue.withdraw(connection, row.workflow)
                    wanted -= 1

    def _taken_along(self) -> list[Attempt]:
        """Read back, since the reply to a commit may have been lost."""
        store = self._store
        mine = jobs.c.state == "running", jobs.c.worker == self._worker_id, IS_TAKEN_ALONG
        rows = store.database.rows(sa.select(jobs.c.id, jobs.c.workflow).where(*mine).order_by(jobs.c.position))
        return [Attempt(store, self._worker_id, self._device, *row) for row in rows]

    def _company_for(self, first: Solving) -> list[Attempt]:
        """A job that has been tried before runs alone, so that one which kills its worker costs the others one try."""
        status, is_retried = first.stored.status, self._store.settings.max_attempts > 1
        if not (status.batch and status.attempts == 1 and is_retried and isinstance(first.task, Task)):
            return []
        while (most := batch_size(first.task.request, self._device)) > 1:
            with self._taking, suppress(*OUTAGES):
                if self._is_leaving:
                    return []
                self._take_along(status.batch, most)
                self.attempts = [self.attempts[0], *self._taken_along()]
                return self.attempts[1:]
            time.sleep(RETRY_S)
        return []

    def hand_back(self) -> None:
        """On a clean shutdown, from another thread: all that it holds. After that it begins and takes nothing."""
        with self._taking:
            self._is_leaving = True
        for attempt in self.under_way:
            attempt.hand_back()
        for unknown in self._taken_along():
            unknown.hand_back()

    def run(self) -> None:
        (leader,) = self.attempts
        if (first := leader.take_up()) is None:
            return
        if not (others := self._company_for(first)):
            return leader.finish(first)
        assert isinstance(first.task, Task)
        works = [partial(leader.finish, first, len(self.attempts))]
        works += [partial(each.run, first.uploads, len(self.attempts)) for each in others]
        try:
            list(solve_together(works, first.task.request, self._device))
        except BaseException:
            for attempt in others:
                attempt.hand_back()
            raise
