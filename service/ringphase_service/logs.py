"""Log lines, which carry the id of the job that they are about."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pythonjsonlogger.json import JsonFormatter

from ringphase_service.cli.terminal import printable
from ringphase_service.settings import Settings

_job: ContextVar[str | None] = ContextVar("job", default=None)


@contextmanager
def about_job(job_id: str) -> Iterator[None]:
    token = _job.set(job_id)
    try:
        yield
    finally:
        _job.reset(token)


def _add_job(record: logging.LogRecord) -> bool:
    if job_id := _job.get():
        record.job_id = job_id
    return True


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        job = f" job {job_id}:" if (job_id := getattr(record, "job_id", None)) else ""
        return f"{self.formatTime(record)} {record.levelname}{job} {printable(record.message)}"


def configure(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.addFilter(_add_job)
    as_json = JsonFormatter(
        ["levelname", "name", "message"], rename_fields={"levelname": "level", "name": "logger"}, timestamp=True
    )
    handler.setFormatter(as_json if settings.log_format == "json" else _Text())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("ringphase_service").setLevel(settings.log_level.upper())
    dbos = logging.getLogger("dbos")  # it adds a handler of its own unless it has one
    dbos.handlers, dbos.propagate = [handler], False
    dbos.setLevel(logging.WARNING)
