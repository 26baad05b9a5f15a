"""Everything that is stored, and what the server does to a job: read, cancel and delete it."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ringphase_api import JobStatus
from ringphase_service.formats.upload import Upload
from ringphase_service.jobs.blobs import AT_ONCE, Blobs
from ringphase_service.jobs.database import OUTAGES, Database
from ringphase_service.jobs.heartbeats import Heartbeats
from ringphase_service.jobs.keys import Keys
from ringphase_service.jobs.queue import Queue
from ringphase_service.jobs.storage import Storage
from ringphase_service.jobs.tables import change_jobs, jobs, labels, units
from ringphase_service.settings import Settings

DAY_S = 86400
_ASKED = jobs.c.id.in_(sa.bindparam("ids", expanding=True))
_REVISIONS = sa.select(jobs.c.id, jobs.c.revision).where(_ASKED)
_JOBS = sa.select(jobs).where(_ASKED)


@dataclass(frozen=True)
class StoredJob:
    status: JobStatus
    revision: int
    input_blobs: list[str]
    result: str | None

    @classmethod
    def from_row(cls, row: sa.Row[Any]) -> StoredJob:
        decision = ((row.report or {}).get("conformance") or {}).get("decision")
        return cls(
            JobStatus.model_validate(row._asdict() | {"decision": decision}), row.revision, row.input_blobs, row.result
        )


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.storage = Storage(settings)
        self.database = Database(settings, self.storage)
        self.blobs = Blobs(self.database, self.storage)
        self.queue = Queue(self.database)
        self.heartbeats = Heartbeats(self.database)
        self.keys = Keys(self.database)

    def close(self) -> None:
        self.queue.close()
        self.database.engine.dispose()

    def revisions(self, job_ids: list[str]) -> dict[str, int]:
        return {row.id: row.revision for row in self.database.rows(_REVISIONS, ids=job_ids)}

    def read(self, job_ids: list[str]) -> list[StoredJob]:
        return [StoredJob.from_row(row) for row in self.database.rows(_JOBS, ids=job_ids)]

    def batch(self, batch_id: str) -> list[StoredJob]:
        return [StoredJob.from_row(row) for row in self.database.rows(sa.select(jobs).where(jobs.c.batch == batch_id))]

    def upload(self, job: StoredJob, position: int) -> Upload:
        file, blob = job.status.inputs[position], job.input_blobs[position]
        return Upload(file.role, file.name, self.storage.read(blob), blob)

    def result(self, job: StoredJob, role: str) -> Upload:
        """A retrieval's result, as the input of another job."""
        assert job.result
        return Upload(role, f"{job.status.id}.npz", self.storage.read(job.result), job.result)

    def cancel(self, job_id: str) -> bool:
        """False if the job had ended. Its worker notices within a heartbeat."""
        change = change_jobs(jobs.c.id == job_id, state="cancelled", finished_at=time.time())
        with self.database.writing() as connection:
            if row := connection.execute(change.returning(jobs.c.workflow)).first():
                self.queue.withdraw(connection, row.workflow)
        return row is not None

    def delete(self, job_ids: list[str]) -> None:
        """With the blobs that no other job uses."""
        with self.database.writing() as connection:
            deleted = jobs.delete().where(jobs.c.id.in_(job_ids)).returning(jobs.c.input_blobs, jobs.c.result)
            names = [name for row in connection.execute(deleted) for name in (*row.input_blobs, row.result) if name]
            for table in (labels, units):
                connection.execute(table.delete().where(table.c.id.in_(job_ids)))
            self.blobs.release(connection, names)
        with suppress(OSError, *OUTAGES):  # `tidy` tries again
            self.blobs.collect()

    def tidy(self) -> None:
        """Deletes the jobs that ended longer ago than the retention, and what a crash left behind."""
        if days := self.settings.retention_days:
            old = sa.select(jobs.c.id).where(jobs.c.finished_at < time.time() - days * DAY_S).limit(AT_ONCE)
            while rows := self.database.rows(old):
                self.delete([row.id for row in rows])
        self.blobs.collect()
        self.queue.tidy()
