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
from ringphase_service.jobs.tables import jobs, labels, units

SUMMARY = [(units if name == "decision" else jobs).c[name] for name in JobSummary.model_fields]
CURSOR = struct.Struct("!d16s")


@dataclass(frozen=True)
class Filters:
    owner: str | None = None
    state: str | None = None
    verdict: str | None = None
    decision: str | None = None
    batch: str | None = None
    labels: Sequence[tuple[str, str]] = ()
    created_after: float | None = None
    created_before: float | None = None
    only_units: bool = False  # finished retrievals


def _position(cursor: str) -> tuple[float, str]:
    try:
        created_at, job_id = CURSOR.unpack(base64.urlsafe_b64decode(cursor))
    except (ValueError, struct.error) as error:
        raise InputError("cursor", "is not a next_cursor that this service gave") from error
    return created_at, job_id.hex()


def selected(filters: Filters, *columns: Any, cursor: str | None = None) -> sa.Select[Any]:
    """These columns of the jobs and their summaries, newest first."""
    query = sa.select(*columns).outerjoin_from(jobs, units, units.c.id == jobs.c.id)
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
    if filters.decision is not None:
        query, ordered = query.where(units.c.decision == filters.decision), units if ordered is jobs else ordered
    created_at, job_id = ordered.c.created_at, ordered.c.id
    if filters.only_units:
        query = query.where(jobs.c.estimated_nse.is_not(None))
    if filters.created_after is not None:
        query = query.where(created_at > filters.created_after)
    if filters.created_before is not None:
        query = query.where(created_at < filters.created_before)
    if cursor is not None:
        query = query.where(sa.tuple_(created_at, job_id) < _position(cursor))
    return query.order_by(created_at.desc(), job_id.desc())


def page_of(
    database: Database, filters: Filters, columns: Sequence[Any], limit: int, cursor: str | None
) -> tuple[list[Any], str | None]:
    """The rows, and the cursor of the next page."""
    rows = database.rows(selected(filters, *columns, cursor=cursor).limit(limit + 1))
    last = rows[limit - 1] if len(rows) > limit else None
    return rows[:limit], last and base64.urlsafe_b64encode(
        CURSOR.pack(last.created_at, bytes.fromhex(last.id))
    ).decode()


def list_jobs(database: Database, filters: Filters, limit: int, cursor: str | None = None) -> JobPage:
    rows, following = page_of(database, filters, SUMMARY, limit, cursor)
    return JobPage(jobs=[JobSummary.model_validate(row._asdict()) for row in rows], next_cursor=following)
