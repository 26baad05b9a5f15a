"""Accepting jobs: their files first, then the jobs and their places in the queue in one transaction."""

from __future__ import annotations

import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ringphase import InputError
from ringphase_api import ApertureAntenna, ArrayAntenna, SynthesisJob
from ringphase_api.job import JobBase
from ringphase_api.status import QUEUED
from ringphase_service.formats.upload import Upload
from ringphase_service.jobs import callbacks
from ringphase_service.jobs.blobs import BlobGone
from ringphase_service.jobs.store import Store, StoredJob
from ringphase_service.jobs.tables import jobs, labels

KEY_HEADER = "Idempotency-Key"


class QueueFull(Exception):
    pass


@dataclass(frozen=True)
class Ticket:
    """Who submits, and what makes a repeated submission the same one."""

    owner: str
    idempotency_key: str | None = None
    request_hash: str | None = None


def _title(job: JobBase, uploads: Sequence[Upload]) -> str:
    antenna, first = job.antenna, next((each.name for each in uploads if each.role in ("pattern", "mask")), "regions")
    kind = "enclosure" if antenna.kind == "enclosure" else "free layout"
    if isinstance(antenna, ArrayAntenna):
        kind = f"{antenna.nx} × {antenna.ny} array"
    elif isinstance(antenna, ApertureAntenna):
        kind = f"{antenna.diameter_m:g} m aperture"
    frequency = f" at {job.frequency_hz / 1e9:.6g} GHz" if job.frequency_hz else ""
    return f"{'Synthesis for ' * isinstance(job, SynthesisJob)}{first}: {kind}{frequency}"


def earlier_jobs(store: Store, ticket: Ticket) -> list[StoredJob]:
    """What the same key has made already."""
    if ticket.idempotency_key is None:
        return []
    same = jobs.c.idempotency_key == ticket.idempotency_key, jobs.c.owner == ticket.owner
    rows = store.database.rows(sa.select(jobs).where(*same).order_by(jobs.c.position))
    if rows and rows[0].request_hash != ticket.request_hash:
        raise InputError(KEY_HEADER, "has been used for another request; take a new key for each job")
    return [StoredJob.from_row(row) for row in rows]


def check_room(store: Store, connection: sa.Connection, more: int) -> None:
    limit = store.settings.max_queued
    if more > limit:
        raise InputError("frequencies_hz", f"make {more} jobs, and the queue holds at most {limit}")
    if connection.execute(sa.select(sa.func.count()).where(jobs.c.state == "queued")).scalar_one() + more > limit:
        raise QueueFull(f"The queue is at its limit of {limit} waiting jobs. Try again later.")


def _insert(store: Store, connection: sa.Connection, job: JobBase, **values: Any) -> StoredJob:
    job_id, workflow = uuid.uuid4().hex, uuid.uuid4().hex
    values |= {"id": job_id, "workflow": workflow, "state": "queued", "progress": QUEUED.model_dump()}
    values |= {"job": job.model_dump(mode="json"), "priority": job.priority, "labels": job.labels}
    row = connection.execute(jobs.insert().returning(jobs), values).one()
    if job.labels:
        shared = {"id": job_id, "created_at": row.created_at}
        connection.execute(labels.insert(), [shared | {"name": n, "value": value} for n, value in job.labels.items()])
    store.queue.enqueue(connection, workflow, job_id, job.priority)
    return StoredJob.from_row(row)


def accept(
    store: Store, ticket: Ticket, checked: Sequence[JobBase], uploads: Sequence[Upload], batch: bool = False
) -> list[StoredJob]:
    """All the jobs or none. They share `uploads`, of which those that are stored already are not written again."""
    new = [upload.data for upload in uploads if upload.blob is None]
    store.storage.check_room(sum(map(len, new)))
    shared = vars(ticket) | {"batch": uuid.uuid4().hex if batch else None}
    shared["inputs"] = [upload.describe().model_dump() for upload in uploads]
    try:
        with store.blobs.written(new) as written, store.database.writing() as connection:
            fresh, now = iter(written), time.time()
            shared["input_blobs"] = names = [upload.blob or next(fresh) for upload in uploads]
            store.blobs.use(connection, names * len(checked))
            check_room(store, connection, len(checked))
            accepted = [
                _insert(
                    store,
                    connection,
                    job,
                    position=at,
                    created_at=now + at * 1e-6,
                    title=_title(job, uploads),
                    **shared,
                )
                for at, job in enumerate(checked)
            ]
            if url := checked[0].callback_url:
                callbacks.expect(connection, accepted[0].status, url, store.settings)
            return accepted
    except BlobGone as error:
        raise InputError("reuse", "names a job that has just been deleted") from error
    except (sa.exc.IntegrityError, QueueFull):
        if won := earlier_jobs(store, ticket):  # the same request, sent again before the first was answered
            return won
        raise
