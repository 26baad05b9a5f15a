"""What the routes share while the server runs."""

from __future__ import annotations

import logging
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Literal, TypeVar, get_args

import anyio
from starlette.requests import HTTPConnection

from ringphase_service.http.access import Gate
from ringphase_service.http.metrics import Metrics
from ringphase_service.http.watch import Watch
from ringphase_service.http.webhooks import Sender
from ringphase_service.jobs.database import OUTAGES
from ringphase_service.jobs.store import Store
from ringphase_service.jobs.supervisor import Supervisor

log = logging.getLogger(__name__)

AT_ONCE = 2  # in each lane; reading a file can take ten times its size in memory
TIDY_S = 30.0

T = TypeVar("T")
Lane = Literal["small uploads", "large uploads", "files", "views", "lots"]


class Context:
    def __init__(self, store: Store) -> None:
        self.store, self.settings = store, store.settings
        self.gate = Gate(store.keys, store.settings)
        self.watch = Watch(store)
        self.metrics = Metrics(store)
        self._lanes = {lane: anyio.CapacityLimiter(AT_ONCE) for lane in get_args(Lane)}
        self._supervisors: list[Supervisor] = []
        self._closing = threading.Event()

    async def in_lane(self, lane: Lane, work: Callable[[], T]) -> T:
        """For what holds whole files in memory. A request waits only for others of its own lane."""
        return await anyio.to_thread.run_sync(work, limiter=self._lanes[lane])

    def wake_workers(self) -> None:
        for supervisor in self._supervisors:
            supervisor.wake()

    def close(self, hurry: bool = False) -> None:
        """Ends long polls and event streams, and lets the workers drain. Safe in a signal handler."""
        self._closing.set()
        self.watch.closing = True
        for supervisor in self._supervisors:
            supervisor.stop(hurry)

    def _tidy(self) -> None:
        while not self._closing.is_set():
            try:
                with suppress(OSError, *OUTAGES):
                    self.store.tidy()
            except Exception:
                log.exception("tidying failed")
            self._closing.wait(TIDY_S)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        count = self.settings.worker_count
        self._supervisors = [Supervisor(self.store, max(self.settings.all_cores // count, 1)) for _ in range(count)]
        tidying = threading.Thread(target=self._tidy, daemon=True)
        tidying.start()
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self.watch.run)
            tasks.start_soon(self.gate.follow_keys)
            if self.settings.callback_hosts:
                tasks.start_soon(Sender(self.store).run)
            yield
            tasks.cancel_scope.cancel()
        self.close()
        for supervisor in self._supervisors:
            await anyio.to_thread.run_sync(supervisor.join)
        await anyio.to_thread.run_sync(tidying.join, TIDY_S)
        self.store.close()


def context_of(request: HTTPConnection) -> Context:
    return request.app.state.context
