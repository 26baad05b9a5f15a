"""One worker's attempt at one job. Whatever it writes counts only while the job is still its own."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from typing import NamedTuple, TypeVar

import sqlalchemy as sa

import ringphase
from ringphase.internal import devices
from ringphase_api import SynthesisJob
from ringphase_api.status import QUEUED, Progress
from ringphase_service.analysis.lot import summary_of
from ringphase_service.formats.result import AnyResult, Result
from ringphase_service.formats.upload import Upload
from ringphase_service.jobs.database import OUTAGES, cause_of
from ringphase_service.jobs.lots import keep_summary
from ringphase_service.jobs.store import Store, StoredJob
from ringphase_service.jobs.tables import change_jobs, jobs
from ringphase_service.logs import about_job
from ringphase_service.tasks.retrieval import Task, prepare
from ringphase_service.tasks.synthesis import SynthesisTask, prepare_synthesis

log = logging.getLogger(__name__)

RETRY_S = 0.5
# A solve checks its budget between steps. Past this multiple and this margin it is taken to hang.
OVERRUN, OVERRUN_S = 2, 600

T = TypeVar("T")


class Stopped(Exception):
    """The job was cancelled, deleted, or given to another worker."""


class StorageFailed(Exception):
    pass


class Solving(NamedTuple):
    stored: StoredJob
    uploads: list[Upload]
    task: Task | SynthesisTask


class Attempt:
    """`run` works in one thread, while the worker's main thread calls `look` and `hand_back`."""

    def __init__(self, store: Store, worker_id: str, device: devices.Device, job_id: str, workflow: str) -> None:
        self.job_id, self._store, self._worker_id, self._device = job_id, store, worker_id, device
        self._queued = jobs.c.id == job_id, jobs.c.workflow == workflow
        self._mine = *self._queued, jobs.c.worker == worker_id
        self._stopped = threading.Event()
        self._beginning = threading.Lock()  # so that a job never begins once it has been handed back
        self._progress = self._shown = Progress(stage="reading", fraction=0)
        self._begun = False
        self._deadline = math.inf
        self.stopped_at = math.inf
        self.is_over = self.storage_failed = self.ran_out_of_memory = False

    def _stop(self) -> None:
        self.stopped_at = min(self.stopped_at, time.monotonic())
        self._stopped.set()

    def _patiently(self, step: Callable[[], T]) -> T:
        """Waits for a lost database for as long as it takes, and for the storage as long as the settings say."""
        give_up, said = time.monotonic() + self._store.settings.storage_wait_s, None
        while True:
            try:
                return step()
            except (OSError, *OUTAGES) as error:
                cause = cause_of(error)
                if isinstance(error, OSError) and time.monotonic() >= give_up:
                    raise StorageFailed(cause) from error
                if cause != said:
                    said = cause
                    note = f"waiting for the {'storage' if isinstance(error, OSError) else 'database'}: {cause}"
                    log.warning("%s", note)
                    self._progress = self._progress.model_copy(update={"note": note})
            if self._stopped.wait(RETRY_S):
                raise Stopped

    def _begin(self) -> StoredJob:
        # Not counted twice if the reply to a commit was lost.
        counted = sa.case((jobs.c.worker == self._worker_id, 0), else_=1)
        change = change_jobs(
            *self._queued,
            state="running",
            worker=self._worker_id,
            started_at=time.time(),
            attempts=jobs.c.attempts + counted,
            progress=self._shown.model_dump(),
        )
        with self._beginning, self._store.database.writing() as connection:
            row = None if self._stopped.is_set() else connection.execute(change.returning(jobs)).first()
        if row is None:
            raise Stopped
        self._begun = True
        return StoredJob.from_row(row)

    def _follow(self, update: ringphase.Progress) -> None:
        if self._stopped.is_set():
            raise Stopped
        self._progress = Progress(**asdict(update))

    def _succeed(self, result: AnyResult) -> None:
        report = result.report
        done = Progress(stage="done", fraction=1, seconds=report.seconds, starts=report.starts)
        summary = summary_of(result.report, result.arrays) if isinstance(result, Result) else None
        with self._store.blobs.written([result.to_npz()]) as names, self._store.database.writing() as connection:
            change = change_jobs(
                *self._mine,
                state="succeeded",
                finished_at=time.time(),
                progress=done.model_dump(),
                verdict=report.verdict,
                estimated_nse=result.report.estimated_nse if isinstance(result, Result) else None,
                report=report.model_dump(mode="json"),
                result=names[0],
            )
            if not connection.execute(change).rowcount:
                raise Stopped
            self._store.blobs.use(connection, names)
            if summary:
                keep_summary(connection, self.job_id, summary)

    def _fail(self, reason: str, **values: object) -> None:
        change = change_jobs(*self._mine, state="failed", finished_at=time.time(), error=reason, **values)
        if self._store.database.change(change):  # it is not, if the job was deleted along with its files
            log.warning("failed: %s", reason)

    def _upload(self, stored: StoredJob, position: int) -> Upload:
        try:
            return replace(self._store.upload(stored, position), parsed={})
        except FileNotFoundError as error:
            file = stored.status.inputs[position]
            cause = f"{file.name!r} is no longer in the storage; submit the job again with its files"
            raise ringphase.InputError(file.role, cause) from error

    def _reason(self, error: Exception) -> str:
        if isinstance(error, ringphase.InputError):
            return str(error)
        if isinstance(error, StorageFailed):
            self.storage_failed = True
            return f"The storage failed, and did not recover within {self._store.settings.storage_wait_s:g} s: {error}."
        if devices.is_out_of_memory(error):
            self.ran_out_of_memory = True
            where = "GPU" if devices.is_from_gpu(error) else "worker"
            return f"The {where} ran out of memory. Use a worker with more, or fewer samples or patterns."
        log.error("unexpected error", exc_info=error)
        return f"An unexpected error, which the worker's log shows in full: {type(error).__name__}: {cause_of(error)}"

    @contextmanager
    def _ending_on_errors(self) -> Iterator[None]:
        """The job then has a reason, unless it has stopped being this worker's."""
        with about_job(self.job_id), suppress(Stopped):
            try:
                yield
            except Stopped:
                log.info("stopped: it was cancelled, deleted or moved")
            except Exception as error:
                reason = self._reason(error)
                self._patiently(lambda: self._fail(reason))

    def take_up(self, uploads: list[Upload] | None = None) -> Solving | None:
        """None if the job has ended instead. The jobs of a sweep share their `uploads`, and parse them once."""
        limit = self._store.settings.max_attempts
        with self._ending_on_errors():
            stored = self._patiently(self._begin)
            if stored.status.attempts <= limit:
                log.info("started", extra={"attempt": stored.status.attempts, "worker": self._worker_id})
                job, places = stored.status.job, range(len(stored.input_blobs))
                uploads = uploads or self._patiently(lambda: [self._upload(stored, at) for at in places])
                self._deadline = time.monotonic() + OVERRUN_S
                task = prepare_synthesis(job, uploads) if isinstance(job, SynthesisJob) else prepare(job, uploads)
                return Solving(stored, uploads, task)
            died = f"Its worker died {limit} times while solving it, perhaps out of memory."
            self._patiently(lambda: self._fail(died, attempts=limit))
        self.is_over = True
        return None

    def finish(self, solving: Solving, company: int = 1) -> None:
        """`company` counts the jobs that share the worker's time, with this one."""
        task, budget_s = solving.task, solving.stored.status.job.time_budget_s or 0
        with self._ending_on_errors():
            self._deadline = time.monotonic() + company * OVERRUN * budget_s + OVERRUN_S
            result = task.run(self._device, self._follow) if isinstance(task, Task) else task.run(self._follow)
            self._deadline = math.inf
            self._patiently(lambda: self._succeed(result))
            log.info("succeeded", extra={"verdict": result.report.verdict, "seconds": round(result.report.seconds, 3)})
        self.is_over = True

    def run(self, uploads: list[Upload] | None = None, company: int = 1) -> None:
        if solving := self.take_up(uploads):
            self.finish(solving, company)

    def look(self) -> None:
        """Publishes the progress, and tells the solve to stop if the job is no longer this worker's."""
        if not self._begun:
            return
        if time.monotonic() > self._deadline:
            self._fail("The solve did not return, long after its time budget was spent.")
            self._deadline = math.inf
        database, progress = self._store.database, self._progress
        if progress is self._shown:
            mine = bool(database.rows(sa.select(jobs.c.id).where(*self._mine, jobs.c.state == "running")))
        else:
            mine = bool(database.change(change_jobs(*self._mine, progress=progress.model_dump())))
            self._shown = progress
        if not mine:
            self._stop()

    def hand_back(self) -> None:
        """On a clean shutdown, which is not counted against the job."""
        with self._beginning:
            self._stop()
        self._store.database.change(
            change_jobs(
                *self._mine, state="queued", worker=None, attempts=jobs.c.attempts - 1, progress=QUEUED.model_dump()
            )
        )
