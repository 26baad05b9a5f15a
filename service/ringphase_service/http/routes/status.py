"""Following one job: by polling, by long polling, or by events."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.responses import StreamingResponse

from ringphase_api import JobStatus
from ringphase_service.http.context import context_of
from ringphase_service.http.routes import shared
from ringphase_service.http.watch import Snapshot
from ringphase_service.jobs.database import OUTAGES

router = shared.guarded_router("jobs")

LONGEST_WAIT_S = 60
KEEP_ALIVE_S = 15  # proxies drop a stream that is silent for a minute

Wait = Annotated[
    float,
    Query(
        ge=0,
        allow_inf_nan=False,
        description=f"Seconds, up to {LONGEST_WAIT_S}, to wait for the job to end; with If-None-Match, to change.",
    ),
]


async def _snapshot(request: Request, job_id: str, known: int | None = None, wait_s: float = 0) -> Snapshot:
    job = await context_of(request).watch.read(job_id, known, wait_s) if shared.ID.fullmatch(job_id) else None
    if job is None or not shared.caller_of(request).sees(job.owner):
        raise shared.no_such_job()
    return job


@router.get("/v1/jobs/{id}", response_model=JobStatus, responses=shared.MISSING | shared.UNCHANGED)
async def read_job(id: str, request: Request, wait: Wait = 0) -> Response:
    """A job's state and progress, and its report once it has succeeded."""
    job = await _snapshot(request, id)
    until, any_change = time.monotonic() + min(wait, LONGEST_WAIT_S), "if-none-match" in request.headers
    while not (job.ended or context_of(request).watch.closing) and (left := until - time.monotonic()) > 0:
        if any_change and not shared.has_etag(request, job.etag):
            break
        job = await _snapshot(request, id, job.revision, left)
    headers = shared.tagged(job.etag) | ({} if job.ended else {"Retry-After": "1"})
    if any_change and shared.has_etag(request, job.etag):
        return Response(status_code=304, headers=headers)
    return Response(job.json, headers=headers, media_type="application/json")


@router.get(
    "/v1/jobs/{id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}} | shared.MISSING,
)
async def follow_job(id: str, request: Request) -> StreamingResponse:
    """Server-sent events, each with the job's status: `progress` at every change, and `end` as the last."""
    first, watch = await _snapshot(request, id), context_of(request).watch

    async def events() -> AsyncIterator[bytes]:
        job: Snapshot | None = first
        sent = None
        with suppress(*OUTAGES):  # the client connects again, and then gets the problem
            while job is not None:
                if job.revision == sent:
                    yield b": waiting\n\n"
                else:
                    name = b"end" if job.ended else b"progress"
                    yield b"event: %b\nid: %d\ndata: %b\n\n" % (name, job.revision, job.json)
                if job.ended or watch.closing:
                    return
                sent = job.revision
                job = await watch.read(id, sent, KEEP_ALIVE_S)

    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(events(), headers=headers, media_type="text/event-stream")
