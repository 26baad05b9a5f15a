"""Callbacks that are still to be delivered.

One is stored in the transaction that accepts its job, and removed only once its receiver has taken it, so that no
crash loses one. They wait in a table of their own, since a place in the jobs' queue would hold up a worker.
"""

from __future__ import annotations

import json
from collections.abc import Collection
from typing import NamedTuple

import httpx
import sqlalchemy as sa

from ringphase import InputError
from ringphase_api.status import Batch, JobSummary
from ringphase_service.jobs.database import Database
from ringphase_service.jobs.listing import SUMMARY, Filters, selected
from ringphase_service.jobs.tables import OPEN, callbacks, jobs
from ringphase_service.settings import Settings

DEFAULT_PORTS = {"http": 80, "https": 443}


class Delivery(NamedTuple):
    id: str
    url: str
    host: str
    tries: int  # with this one
    body: bytes


def allowed_host(url: str, settings: Settings) -> str:
    """With its port, as the client that sends the callback reads the address."""
    if not settings.callback_hosts:
        raise InputError("callback_url", "cannot be used, since this service's operator has listed no callback hosts")
    try:
        address = httpx.URL(url)
        host = address.raw_host.decode()
    except (httpx.InvalidURL, UnicodeError) as error:
        raise InputError("callback_url", f"is not an address: {error}") from error
    host, port = f"[{host}]" if ":" in host else host, address.port or DEFAULT_PORTS[address.scheme]
    if address.userinfo or port >= 2**16:
        raise InputError("callback_url", "must hold no user name or password, and no port above 65535")
    if {host, f"{host}:{port}"}.isdisjoint(settings.callback_hosts):
        raise InputError("callback_url", f"names {host}:{port}, which this service's operator has not listed")
    return f"{host}:{port}"


def expect(connection: sa.Connection, job: JobSummary, url: str, settings: Settings) -> None:
    """One for a job, or for the whole of its batch."""
    values = {"id": job.batch or job.id, "is_batch": bool(job.batch), "url": url, "host": allowed_host(url, settings)}
    connection.execute(callbacks.insert().values(values))


def _body(database: Database, subject: str, is_batch: bool) -> bytes | None:
    """None if its jobs have been deleted."""
    query = (
        selected(Filters(batch=subject), *SUMMARY)
        if is_batch
        else selected(Filters(), *SUMMARY).where(jobs.c.id == subject)
    )
    if not (ended := [JobSummary.model_validate(row._asdict()) for row in database.rows(query)][::-1]):
        return None
    kind, data = ("batch.ended", Batch(id=subject, jobs=ended)) if is_batch else (f"job.{ended[0].state}", ended[0])
    when = max(job.finished_at or job.created_at for job in ended)
    return json.dumps({"type": kind, "timestamp": when.isoformat(), "data": data.model_dump(mode="json")}).encode()


def make_due(database: Database) -> None:
    """Those whose jobs have all ended. Each gets its body now, so that every try sends the same one."""
    has_ended = (~sa.exists().where(column == callbacks.c.id, OPEN) for column in (jobs.c.id, jobs.c.batch))
    waiting = callbacks.c.due_at.is_(None)
    for row in database.rows(sa.select(callbacks.c.id, callbacks.c.is_batch).where(waiting, *has_ended)):
        change = (
            callbacks.update().values(body=body, due_at=database.now)
            if (body := _body(database, *row))
            else callbacks.delete()
        )
        database.change(change.where(callbacks.c.id == row.id, waiting))


def claim(database: Database, busy_hosts: Collection[str], hold_s: float) -> Delivery | None:
    """The one that has been due for longest. It comes due again after `hold_s`, unless it is settled by then."""
    is_due = callbacks.c.due_at <= database.now
    first = sa.select(callbacks.c.id).where(is_due, callbacks.c.host.not_in(busy_hosts)).order_by(callbacks.c.due_at)
    for (subject,) in database.rows(first.limit(1)):
        change = callbacks.update().where(callbacks.c.id == subject, is_due)
        change = change.values(due_at=database.now + hold_s, tries=callbacks.c.tries + 1)
        with database.writing() as connection:
            row = connection.execute(change.returning(*(callbacks.c[name] for name in Delivery._fields))).first()
        return Delivery(*row) if row else None  # or another server came first
    return None


def settle(database: Database, delivery: Delivery, again_in_s: float | None) -> None:
    change = callbacks.delete() if again_in_s is None else callbacks.update().values(due_at=database.now + again_in_s)
    database.change(change.where(callbacks.c.id == delivery.id))
