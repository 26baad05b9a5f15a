"""Lists of jobs, newest first. Each filter has an index in that order, so a page costs the same at any size."""

from __future__ import annotations

import base64
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ringphase import InputError
from ringphase_api.status import JobPage, JobSummary
from ringphase_service.jobs.database import Database
from ringphase_service.jobs.tables import jobs, labels

SUMMARY = [jobs.c[name] for name in JobSummary.model_fields]
CURSOR = struct.Struct("!d16s")


@dataclass(frozen=True)
class Filters:
    owner: str | None = None
    state: str | None = None
    verdict: str | None = None
    batch: str | None = None
    labels: Sequence[tuple[str, str]] = ()
    created_after: float | None = None
    created_before: float | None = None


def _position(cursor: str) -> tuple[float, str]:
    try:
        created_at, job_id = CURSOR.unpack(base64.urlsafe_b64decode(cursor))
    except (ValueError, struct.error) as error:
        raise InputError("cursor", "is not a next_cursor that this service gave") from error
    return created_at, job_id.hex()


def list_jobs(database: Database, filters: Filters, limit: int, cursor: str | None = None) -> JobPage:
    query = sa.select(*SUMMARY)
    ordered: Any = jobs
    for name in ("owner", "state", "verdict", "batch"):
        if (value := getattr(filters, name)) is not None:
            query = query.where(jobs.c[name] == value)
    for name, value in filters.labels:
        label = labels.alias()
        query = query.join_from(
            jobs, label, (label.c.id == jobs.c.id) & (label.c.name == name) & (label.c.value == value)
        )
        ordered = label if ordered is jobs else ordered
    created_at, job_id = ordered.c.created_at, ordered.c.id
    if filters.created_after is not None:
        query = query.where(created_at > filters.created_after)
    if filters.created_before is not None:
        query = query.where(created_at < filters.created_before)
    if cursor is not None:
        query = query.where(sa.tuple_(created_at, job_id) < _position(cursor))
    rows = database.rows(query.order_by(created_at.desc(), job_id.desc()).limit(limit + 1))
    last = rows[limit - 1] if len(rows) > limit else None
    return JobPage(
        jobs=[JobSummary.model_validate(row._asdict()) for row in rows[:limit]],
        next_cursor=last and base64.urlsafe_b64encode(CURSOR.pack(last.created_at, bytes.fromhex(last.id))).decode(),
    )
