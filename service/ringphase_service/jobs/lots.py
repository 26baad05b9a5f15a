"""The stored summaries of finished retrievals, read as lots."""

from __future__ import annotations

import io
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sqlalchemy as sa

from ringphase import InputError
from ringphase_api import Report
from ringphase_api.lots import ElementSpread, Unit, UnitPage
from ringphase_service.analysis.gravity import MOST_MAPS
from ringphase_service.analysis.lot import SUMMARY_ARRAYS, Summary, element_spread, summary_of
from ringphase_service.jobs.listing import Filters, page_of, selected
from ringphase_service.jobs.store import Store
from ringphase_service.jobs.tables import jobs, units

MOST_UNITS = 100_000
AT_ONCE = 200
UNIT = jobs.c.id, jobs.c.title, jobs.c.created_at, jobs.c.labels, jobs.c.verdict, units.c.decision, units.c.figures


def keep_summary(connection: sa.Connection, job_id: str, summary: Summary) -> None:
    """Unless the job has been deleted meanwhile."""
    own = [sa.literal(value, units.c[name].type) for name, value in summary._asdict().items()]
    row = sa.select(jobs.c.id, jobs.c.created_at, *own).where(jobs.c.id == job_id)
    connection.execute(units.insert().from_select(["id", "created_at", *Summary._fields], row))


def _summarise(store: Store, job_id: str) -> Summary | None:
    """A job that ended before summaries were kept. Without its result's file, the report must do."""
    for job in store.read([job_id]):
        assert isinstance(job.status.report, Report)
        arrays = {}
        with suppress(FileNotFoundError), np.load(io.BytesIO(store.storage.read(job.result or ""))) as archive:
            arrays = {name: archive[name] for name in SUMMARY_ARRAYS if name in archive}
        summary = summary_of(job.status.report, arrays)
        with suppress(sa.exc.IntegrityError), store.database.writing() as connection:  # another request came first
            keep_summary(connection, job_id, summary)
        return summary
    return None


def _units(store: Store, rows: Sequence[Any]) -> list[Unit]:
    found = []
    for row in rows:
        if row.figures:
            found.append(Unit.model_validate(row._asdict() | row.figures))
        elif made := _summarise(store, row.id):
            found.append(Unit.model_validate(row._asdict() | made.figures | {"decision": made.decision}))
    return found


def unit_page(store: Store, filters: Filters, limit: int, cursor: str | None) -> UnitPage:
    rows, following = page_of(store.database, filters, UNIT, limit, cursor)
    return UnitPage(units=_units(store, rows), next_cursor=following)


def _all(store: Store, filters: Filters, most: int, *columns: Any) -> list[Any]:
    """Oldest first."""
    if len(rows := store.database.rows(selected(filters, *columns).limit(most + 1))) > most:
        raise InputError("label", f"chooses more jobs than the limit of {most:,}; add a label, or a span of time")
    return rows[::-1]


def all_units(store: Store, filters: Filters) -> list[Unit]:
    return _units(store, _all(store, filters, MOST_UNITS, *UNIT))


def all_reports(store: Store, filters: Filters) -> list[Report]:
    return [Report.model_validate(row.report) for row in _all(store, filters, MOST_MAPS, jobs.c.report)]


def elements_of(store: Store, filters: Filters) -> ElementSpread | None:
    mapped = selected(filters, units.c.layout, units.c.places).where(units.c.layout.is_not(None))
    with store.database.engine.connect() as connection:
        if (newest := connection.execute(mapped.limit(1)).first()) is None:
            return None
        alike = selected(filters, units.c.errors).where(units.c.layout == newest.layout)
        return element_spread(newest.places, connection.execute(alike.execution_options(yield_per=AT_ONCE)).scalars())
