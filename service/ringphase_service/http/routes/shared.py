"""Parameters and replies that several routes have in common."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Request, Response, Security
from fastapi.requests import HTTPConnection
from fastapi.security import HTTPBearer

from ringphase import InputError
from ringphase_service.http.body import Body, Received
from ringphase_service.http.context import context_of
from ringphase_service.http.problems import documented
from ringphase_service.http.submission import bytes_to_read
from ringphase_service.jobs.keys import Caller
from ringphase_service.jobs.store import StoredJob

T = TypeVar("T")

SMALL_BYTES = 8 * 2**20  # are read in about a second, even as text
ID = re.compile(r"[0-9a-f]{32}")
MISSING = documented(e404="No such job, or another key's")
UNCHANGED: dict[int | str, dict[str, Any]] = {304: {"description": "If-None-Match has the current ETag"}}
BODY_FAULTS = documented(
    e400="A malformed body", e413="Too large", e415="Another media type", e507="The server's disk is full"
)


class _Key(HTTPBearer):
    """The middleware has looked the key up. This insists on it, and shows it in the API reference."""

    async def __call__(self, request: HTTPConnection) -> None:
        if request.scope["caller"] is None:
            detail = "A valid API key is needed, as `Authorization: Bearer KEY`."
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


_key = _Key(scheme_name="key", description="From `ringphase keys add`. Not needed while no key has been made.")


def guarded_router(tag: str) -> APIRouter:
    faults = documented(
        e401="No valid key",
        e403="A foreign Host or Origin, or not an admin's key",
        e422="Bad input; `field` names it",
        e429="Too many requests, or a full queue",
        e503="The database or the storage is away",
    )
    return APIRouter(tags=[tag], dependencies=[Security(_key)], responses=faults)


def caller_of(request: Request) -> Caller:
    return request.scope["caller"]


def no_such_job() -> HTTPException:
    return HTTPException(404, "There is no job with this id.")


def stored_job(id: str, request: Request) -> StoredJob:
    for job in context_of(request).store.read([id]) if ID.fullmatch(id) else []:
        if caller_of(request).sees(job.status.owner):
            return job
    raise no_such_job()


TheJob = Annotated[StoredJob, Depends(stored_job)]


async def with_body(request: Request, received: Received, work: Callable[[Body], T]) -> T:
    """Large files take turns among themselves, so that they never hold up small ones."""
    context = context_of(request)
    if received.size_bytes > SMALL_BYTES:
        return await context.in_lane("large uploads", lambda: work(received.load()))

    def if_small() -> tuple[Body, list[T]]:
        body, size = received.load(), 0
        with suppress(InputError):  # the work finds the fault again, unless the request has been answered before
            size = bytes_to_read(context.store, caller_of(request), body)
        return body, [work(body)] if size <= SMALL_BYTES else []

    body, done = await context.in_lane("small uploads", if_small)
    return done[0] if done else await context.in_lane("large uploads", lambda: work(body))


def has_etag(request: Request, etag: str) -> bool:
    """Compared weakly, as RFC 9110 asks: a proxy that compresses marks its ETags as weak."""
    given = {tag.strip().removeprefix("W/") for tag in request.headers.get("if-none-match", "").split(",")}
    return etag in given or "*" in given


def tagged(etag: str) -> dict[str, str]:
    return {"ETag": etag, "Cache-Control": "private, no-cache"}


def unchanged(etag: str) -> Response:
    return Response(status_code=304, headers=tagged(etag))


def attachment(name: str) -> dict[str, str]:
    """RFC 6266. A user's file name is neither a path nor a header's syntax."""
    name = "".join(c if c.isprintable() else "_" for c in re.split(r"[/\\]", name)[-1]).lstrip(".") or "input"
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    return {"Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"}
