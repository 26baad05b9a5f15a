"""A job's life, from submission to its end."""

from __future__ import annotations

import time
import uuid
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowSerializationFormat

from ringphase_api import JobStatus
from ringphase_api.status import Progress
from ringphase_service.formats.result import Result
from ringphase_service.formats.upload import Upload
from ringphase_service.jobs.blobs import RESULT, Blobs, input_name
from ringphase_service.jobs.database import connect, database_url, jobs
from ringphase_service.settings import Settings
from ringphase_service.task import Task

# These are stored with every queued job, and DBOS resumes a job only under the same ones: never change them.
APPLICATION = "ringphase"
APPLICATION_VERSION = "1"
QUEUE = "jobs"
WORKFLOW = "run_job"

PRIORITY = 1000  # DBOS runs lower numbers first, and a job without one ahead of all others
OPEN = jobs.c.state.in_(("queued", "running"))


class Store:
    def __init__(self, settings: Settings) -> None:
        self.engine = connect(settings)
        self.blobs = Blobs(settings)
        self._queue = DBOSClient(
            system_database_url=database_url(settings),
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
        )

    def close(self) -> None:
        self._queue.destroy()
        self.engine.dispose()

    def submit(self, task: Task, uploads: Sequence[Upload]) -> JobStatus:
        """The files first, then the job and its place in the queue in one transaction."""
        job_id = uuid.uuid4().hex
        options = EnqueueOptions(
            queue_name=QUEUE,
            workflow_name=WORKFLOW,
            workflow_id=job_id,
            app_version=APPLICATION_VERSION,
            priority=PRIORITY,
            serialization_type=WorkflowSerializationFormat.PORTABLE,
        )
        insert = jobs.insert().values(
            id=job_id,
            state="queued",
            created_at=time.time(),
            job=task.job.model_dump(mode="json"),
            inputs=[file.model_dump() for file in task.inputs],
            progress=Progress(stage="queued", fraction=0).model_dump(),
        )
        try:
            for position, upload in enumerate(uploads):
                self.blobs.write(job_id, input_name(position), upload.data)
            with self.engine.begin() as connection:
                row = connection.execute(insert.returning(jobs)).one()
                self._queue.enqueue_in_transaction(connection, options, job_id)
        except Exception:
            self.blobs.remove(job_id)
            raise
        return JobStatus.model_validate(row._asdict())

    def status(self, job_id: str) -> JobStatus | None:
        with self.engine.connect() as connection:
            row = connection.execute(sa.select(jobs).where(jobs.c.id == job_id)).first()
        return JobStatus.model_validate(row._asdict()) if row else None

    def uploads(self, status: JobStatus) -> list[Upload]:
        return [
            Upload(file.role, file.name, self.blobs.read(status.id, input_name(position)))
            for position, file in enumerate(status.inputs)
        ]

    def _update(self, job_id: str, **values: Any) -> sa.Row[Any] | None:
        """Changes a job unless it has ended."""
        with self.engine.begin() as connection:
            return connection.execute(
                jobs.update().where(jobs.c.id == job_id, OPEN).values(values).returning(jobs)
            ).first()

    def begin(self, job_id: str) -> tuple[JobStatus, int] | None:
        """The job, now running, and which attempt this is; None if it has ended."""
        row = self._update(job_id, state="running", started_at=time.time(), attempts=jobs.c.attempts + 1)
        return (JobStatus.model_validate(row._asdict()), row.attempts) if row else None

    def release(self, job_id: str) -> None:
        """Hands a job back without counting the attempt against it."""
        self._update(job_id, state="queued", attempts=jobs.c.attempts - 1)

    def report_progress(self, job_id: str, progress: Progress) -> None:
        self._update(job_id, progress=progress.model_dump())

    def succeed(self, job_id: str, result: Result) -> None:
        self.blobs.write(job_id, RESULT, result.to_npz())
        report = result.report
        done = Progress(stage="done", fraction=1, seconds=report.seconds, starts=report.starts)
        self._update(
            job_id,
            state="succeeded",
            finished_at=time.time(),
            progress=done.model_dump(),
            report=report.model_dump(mode="json"),
        )

    def fail(self, job_id: str, reason: str) -> None:
        self._update(job_id, state="failed", finished_at=time.time(), error=reason)
