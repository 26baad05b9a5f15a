"""Reads jobs for all pollers together: one small query answers everyone who is asking or waiting."""

from __future__ import annotations

import asyncio
import time
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass

from ringphase_service.jobs.database import OUTAGES
from ringphase_service.jobs.store import Store, StoredJob

TICK_S = 0.02  # how soon a waiter hears of a change
KEPT_BYTES = 2 * 2**20
AT_ONCE = 5000  # ids in one query; SQLite takes 32,766 parameters


@dataclass(frozen=True)
class Snapshot:
    owner: str
    revision: int
    ended: bool
    json: bytes

    @classmethod
    def of(cls, job: StoredJob) -> Snapshot:
        return cls(job.status.owner, job.revision, job.status.ended, job.status.model_dump_json().encode())

    @property
    def etag(self) -> str:
        return f'"{self.revision}"'


@dataclass(frozen=True)
class _Waiter:
    job_id: str
    known: int | None
    until: float
    reply: asyncio.Future[Snapshot | None]


class Watch:
    """An answer is never stale: the query behind it starts after the question was asked."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiters: list[_Waiter] = []
        self._asked = asyncio.Event()
        self._kept: OrderedDict[str, Snapshot] = OrderedDict()
        self._kept_bytes = 0
        self.closing = False

    async def read(self, job_id: str, known: int | None = None, wait_s: float = 0) -> Snapshot | None:
        """The job once its revision is not `known`, or when the wait is over. None if there is no such job."""
        reply: asyncio.Future[Snapshot | None] = asyncio.get_running_loop().create_future()
        self._waiters.append(_Waiter(job_id, known, time.monotonic() + wait_s, reply))
        self._asked.set()
        return await reply

    def _read(self, job_ids: list[str]) -> dict[str, Snapshot | Exception]:
        """A row that cannot be read gives its error to those who ask for that job, and to nobody else."""
        try:
            return {job.status.id: Snapshot.of(job) for job in self._store.read(job_ids)} if job_ids else {}
        except OUTAGES:
            raise
        except Exception as error:
            half = len(job_ids) // 2
            return self._read(job_ids[:half]) | self._read(job_ids[half:]) if half else {job_ids[0]: error}

    def _fetch(self, job_ids: list[str]) -> dict[str, Snapshot | Exception]:
        found: dict[str, Snapshot | Exception] = {}
        for at in range(0, len(job_ids), AT_ONCE):
            revisions = self._store.revisions(job_ids[at : at + AT_ONCE])
            found |= {i: kept for i, now in revisions.items() if (kept := self._kept.get(i)) and kept.revision == now}
            found |= self._read([job_id for job_id in revisions if job_id not in found])
        return found

    def _keep(self, found: dict[str, Snapshot]) -> None:
        for job_id, snapshot in found.items():
            old = self._kept.pop(job_id, None)
            self._kept[job_id] = snapshot
            self._kept_bytes += len(snapshot.json) - (len(old.json) if old else 0)
        while self._kept_bytes > KEPT_BYTES:
            self._kept_bytes -= len(self._kept.popitem(last=False)[1].json)

    async def _answer(self, waiters: list[_Waiter]) -> None:
        try:
            found = await asyncio.to_thread(self._fetch, list({waiter.job_id for waiter in waiters}))
        except Exception as error:
            for waiter in waiters:
                if not waiter.reply.done():
                    waiter.reply.set_exception(error)
            return
        self._keep({job_id: job for job_id, job in found.items() if isinstance(job, Snapshot)})
        now = time.monotonic()
        for waiter in waiters:
            if waiter.reply.done():  # its client has gone
                continue
            job = found.get(waiter.job_id)
            if isinstance(job, Exception):
                waiter.reply.set_exception(job)
            elif job is None or job.revision != waiter.known or job.ended or now >= waiter.until or self.closing:
                waiter.reply.set_result(job)
            else:
                self._waiters.append(waiter)

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(TICK_S if self._waiters else None):
                    await self._asked.wait()
            self._asked.clear()
            waiters, self._waiters = self._waiters, []
            await self._answer(waiters)
