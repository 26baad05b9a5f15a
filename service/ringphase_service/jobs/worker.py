"""The worker process: takes jobs off the queue, one at a time, and solves them."""

from __future__ import annotations

import logging
import threading
import time
from dataclasses import asdict

import numpy as np
from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer, WorkflowSerializationFormat

import ringphase
from ringphase.backend import devices
from ringphase.rings.words import RING_SAMPLES, ring_words
from ringphase_api.status import Progress
from ringphase_service.jobs.database import database_url
from ringphase_service.jobs.heartbeats import Heartbeats
from ringphase_service.jobs.store import APPLICATION, APPLICATION_VERSION, QUEUE, WORKFLOW, Store
from ringphase_service.settings import Settings
from ringphase_service.task import prepare

log = logging.getLogger(__name__)

POLL_S = 0.05
HEARTBEAT_S = 0.5
PROGRESS_S = 0.25
MAX_ATTEMPTS = 3


class Worker:
    def __init__(self, settings: Settings, worker_id: str) -> None:
        xp = devices.select(settings.device)
        self.settings, self.id, self.device = settings, worker_id, devices.name_of(xp)
        self.store = Store(settings)
        self.heartbeats = Heartbeats(self.store.engine, settings.worker_timeout_s)
        self._current: str | None = None
        ring_words(xp.ones((1, RING_SAMPLES), np.float32))  # compiles the root finder before a job waits for it

    def solve(self, job_id: str) -> None:
        """Ends the job with a result or a reason."""
        begun = self.store.begin(job_id)
        if begun is None:
            return
        status, attempt = begun
        if attempt > MAX_ATTEMPTS:
            self.store.fail(job_id, f"its worker died {MAX_ATTEMPTS} times while solving it, perhaps out of memory")
            return
        written = 0.0

        def progress(update: ringphase.Progress) -> None:
            nonlocal written
            if time.monotonic() - written > PROGRESS_S:
                self.store.report_progress(job_id, Progress(**asdict(update)))
                written = time.monotonic()

        self._current = job_id
        try:
            self.store.succeed(job_id, prepare(status.job, self.store.uploads(status)).run(self.device, progress))
        except ringphase.InputError as error:
            self.store.fail(job_id, str(error))
        except Exception as error:
            log.exception("job %s failed", job_id)
            self.store.fail(job_id, f"{type(error).__name__}: {error}")
        finally:
            self._current = None

    def run(self, stop: threading.Event) -> None:
        """Until `stop` is set. The caller then ends the process; a job under way goes to the next worker."""
        config = DBOSConfig(
            name=APPLICATION,
            system_database_url=database_url(self.settings),
            application_version=APPLICATION_VERSION,
            executor_id=self.id,
            serializer=DBOSPortableJSONSerializer(),
            log_level="WARNING",
        )
        DBOS(config=config)

        # `solve` counts the attempts itself, so that it can state a reason and forgive a clean shutdown.
        @DBOS.workflow(
            name=WORKFLOW, max_recovery_attempts=None, serialization_type=WorkflowSerializationFormat.PORTABLE
        )
        def run_job(job_id: str) -> None:
            DBOS.run_step({"name": "solve"}, self.solve, job_id)

        self.heartbeats.beat(self.id, self.device)
        DBOS.launch()
        DBOS.register_queue(QUEUE, worker_concurrency=1, polling_interval_sec=POLL_S)
        log.info("worker %s takes jobs on the %s", self.id, self.device)
        while not stop.is_set():
            self.heartbeats.beat(self.id, self.device)
            if dead := self.heartbeats.dead():
                DBOS.recover_workflows(dead)
                self.heartbeats.forget(dead)
            stop.wait(HEARTBEAT_S)
        if self._current:
            self.store.release(self._current)
        self.heartbeats.declare_dead(self.id)
