"""The worker: takes one job or one part of a sweep at a time, and takes over from workers that have died."""

from __future__ import annotations

import logging
import math
import threading
import time
from contextlib import suppress

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer, WorkflowSerializationFormat

from ringphase.internal import devices, kept, load_kernels
from ringphase_service.jobs import health_file
from ringphase_service.jobs.attempt import Attempt
from ringphase_service.jobs.database import OUTAGES, cause_of
from ringphase_service.jobs.queue import APPLICATION, APPLICATION_VERSION, QUEUE, WORKFLOW
from ringphase_service.jobs.store import Store
from ringphase_service.jobs.turn import Turn
from ringphase_service.settings import Settings

log = logging.getLogger(__name__)

POLL_S = 0.1  # a server wakes its own workers at once; others find a job within this
LOOK_S = 0.25
BEATS_PER_TIMEOUT = 5
RECOVER_S = 1.0
RELEASE_S = 0.01  # DBOS needs about this long after a job before it has room for the next
STOP_S = 3.0  # a solve that was told to stop and has not by then is ended with its process


class Worker:
    def __init__(self, settings: Settings, worker_id: str) -> None:
        self._xp = devices.select(settings.device)
        self.settings, self.id, self.device = settings, worker_id, devices.name_of(self._xp)
        self.store = Store(settings)
        self._turn: Turn | None = None
        self._deciding = threading.Lock()  # so that no job begins once the worker has decided to leave
        self._leave_at = math.inf
        self._launched = False
        self._beaten = self._recovered = self._trusting_until = -math.inf
        self._clock_ahead = self.store.heartbeats.clock() - time.monotonic()
        kept.most_bytes = settings.reuse_mb * 2**20
        load_kernels(self._xp)  # before a job waits for them
        if settings.device == "auto" and (reason := devices.why_no_gpu()):
            log.info("working on the CPU: %s", reason)

    def wake(self) -> None:
        """There may be a job in the queue."""
        if self._launched:
            DBOS.wake_queue(QUEUE)

    def leave(self, within_s: float) -> None:
        """Take no more jobs, and hand back those under way unless they end in this time."""
        self._leave_at = min(self._leave_at, time.monotonic() + within_s)

    @property
    def _under_way(self) -> list[Attempt]:
        return turn.under_way if (turn := self._turn) else []

    def solve(self, job_id: str, workflow: str) -> None:
        with self._deciding:
            if self._leave_at == math.inf:
                self._turn = Turn(self.store, self.id, self.settings.device, job_id, workflow)
        if (turn := self._turn) is None:
            threading.Event().wait()  # the workflow stays pending, and moves on when this process has gone
            return
        try:
            turn.run()
            if not devices.reset(self._xp, drop_plans=any(each.ran_out_of_memory for each in turn.attempts)):
                log.error("the GPU no longer answers this process; leaving, so that a new one takes its place")
                self.leave(0)
        finally:
            self._turn = None
        if any(each.storage_failed for each in turn.attempts):
            self._wait_for_storage()
        threading.Timer(RELEASE_S, self.wake).start()

    def _wait_for_storage(self) -> None:
        """Or else the next job would be lost the same way."""
        while True:
            with suppress(OSError):
                self.store.storage.check_room(0)
                self.store.storage.write(self.id, b"probe")
                self.store.storage.remove(self.id)
                return
            time.sleep(RECOVER_S)

    def _beat(self) -> None:
        now, timeout = time.monotonic(), self.settings.worker_timeout_s
        if now - self._beaten < timeout / BEATS_PER_TIMEOUT:
            return
        self.store.heartbeats.beat(self.id, self.device, timeout)
        if timeout / 2 < time.monotonic() - self._beaten < math.inf:
            # What kept this worker from the database may have kept the others too: give them time to show.
            self._trusting_until = time.monotonic() + timeout
        self._beaten = now
        health_file.touch()

    def _recover(self) -> None:
        now = time.monotonic()
        if now - self._recovered < RECOVER_S or now < self._trusting_until:
            return
        self._recovered, heartbeats = now, self.store.heartbeats
        clock, timeout = heartbeats.clock(), self.settings.worker_timeout_s
        before, self._clock_ahead = self._clock_ahead, clock - time.monotonic()
        if self._clock_ahead - before > timeout / BEATS_PER_TIMEOUT:
            # The clock was set forward, or the machine has slept. Every worker looks silent until it beats again.
            self._trusting_until = now + timeout
            return
        holders = self.store.queue.executors()  # first, since a worker beats before it takes anything
        if dead := holders - heartbeats.forget_silent(clock) - {self.id}:
            log.warning("taking over from workers that have gone", extra={"workers": sorted(dead)})
            DBOS.recover_workflows(sorted(dead))
        self.store.queue.tidy()

    def _launch(self) -> None:
        config = DBOSConfig(
            name=APPLICATION,
            system_database_url=self.store.database.url,
            application_version=APPLICATION_VERSION,
            executor_id=self.id,
            serializer=DBOSPortableJSONSerializer(),
            sys_db_pool_size=4,
            log_level="WARNING",
        )
        DBOS(config=config)

        # An attempt counts itself, so that it can state a reason and forgive a clean shutdown.
        @DBOS.workflow(
            name=WORKFLOW, max_recovery_attempts=None, serialization_type=WorkflowSerializationFormat.PORTABLE
        )
        def run_job(job_id: str) -> None:
            DBOS.run_step({"name": "solve"}, self.solve, job_id, DBOS.workflow_id or "")

        DBOS.launch()
        self._beat()
        DBOS.register_queue(QUEUE, worker_concurrency=1, polling_interval_sec=POLL_S)
        self._launched = True
        log.info("worker ready", extra={"worker": self.id, "device": self.device})

    def _done(self) -> bool:
        with self._deciding:
            turn, now = self._turn, time.monotonic()
            if turn is None:
                return self._leave_at < math.inf
            for attempt in turn.under_way:
                if now > attempt.stopped_at + STOP_S * len(turn.attempts):
                    log.warning("the solve does not stop; restarting the worker", extra={"job_id": attempt.job_id})
                    self.leave(-1)
            return now > self._leave_at

    def run(self) -> None:
        """Until it leaves. The caller then ends the process, since a solve under way cannot be joined."""
        self._launch()
        said = None
        while not self._done():
            try:
                self._beat()
                for attempt in self._under_way:
                    attempt.look()
                self._recover()
                said = None
            except OUTAGES as error:
                if said != (said := cause_of(error)):
                    log.warning("waiting for the database: %s", said)
            time.sleep(LOOK_S)
        with suppress(*OUTAGES):  # then the timeout does it
            if turn := self._turn:
                turn.hand_back()
            self.store.heartbeats.declare_dead(self.id)
