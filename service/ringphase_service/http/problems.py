"""Every error leaves as an RFC 9457 problem document."""

from __future__ import annotations

import errno
import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from ringphase import InputError
from ringphase_api.problem import MEDIA_TYPE, Problem
from ringphase_service.jobs.database import OUTAGES, cause_of
from ringphase_service.jobs.intake import QueueFull

log = logging.getLogger(__name__)

SOON, LATER = {"Retry-After": "2"}, {"Retry-After": "10"}
EXPECTED = (InputError, RequestValidationError, HTTPException, QueueFull, ClientDisconnect, MemoryError, OSError)
POSTGRES_DISK_FULL = "53100"


def respond(status: int, detail: str, field: str | None = None, headers: Mapping[str, str] | None = None) -> Response:
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, field=field)
    return Response(json.dumps(problem.model_dump(exclude_none=True)), status, headers, MEDIA_TYPE)


def documented(**meanings: str) -> dict[int | str, dict[str, Any]]:
    """OpenAPI responses, from keywords such as `e404="No such job"`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {int(code[1:]): {"description": meaning, "content": content} for code, meaning in meanings.items()}


def _is_full(error: Exception) -> bool:
    driver = getattr(error, "orig", None)
    return (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        or getattr(driver, "sqlite_errorname", None) == "SQLITE_FULL"
        or getattr(driver, "sqlstate", None) == POSTGRES_DISK_FULL
    )


def _outage(error: Exception) -> Response:
    part = "storage" if isinstance(error, OSError) else "database"
    log.error("the %s failed: %s", part, cause_of(error))
    if _is_full(error):
        return respond(507, f"The server's disk is full ({cause_of(error)}). No accepted job is lost.", headers=LATER)
    return respond(503, f"The server cannot use its {part} now. No accepted job is lost; try again.", headers=SOON)


def explain(error: Exception) -> Response:
    match error:
        case InputError():
            return respond(422, str(error), error.field)
        case RequestValidationError():
            fault = error.errors()[0]
            field = str(fault["loc"][1])
            return respond(422, f"{field}: {fault['msg']}", field)
        case HTTPException():
            return respond(error.status_code, error.detail, headers=error.headers)
        case QueueFull():
            return respond(429, str(error), headers=LATER)
        case ClientDisconnect():
            return respond(400, "The connection closed before the body was complete.")
        case MemoryError():
            return respond(413, "The server has too little memory for this request.")
    if isinstance(error, (OSError, *OUTAGES)):
        return _outage(error)
    return respond(500, "The server hit an unexpected error; its log has the details.")


def install(app: FastAPI) -> None:
    async def handle(_: Request, error: Exception) -> Response:
        return explain(error)

    for kind in (*EXPECTED, *OUTAGES, Exception):
        app.add_exception_handler(kind, handle)
