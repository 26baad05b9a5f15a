"""Making jobs."""

from collections.abc import Collection, Sequence
from typing import Annotated

from fastapi import Header, Request, Response

from ringphase_api import JobStatus
from ringphase_api.status import Batch, JobSummary
from ringphase_service.http.body import ROLES, SYNTHESIS_ROLES, Received, spooled
from ringphase_service.http.context import context_of
from ringphase_service.http.routes.shared import BODY_FAULTS, caller_of, guarded_router, with_body
from ringphase_service.http.submission import BATCH_FIELDS, JOB_FIELDS, SYNTHESIS_FIELDS, submit
from ringphase_service.jobs.intake import KEY_HEADER

router = guarded_router("jobs")

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias=KEY_HEADER,
        pattern=r"^[ -~]{1,255}$",
        description="Makes it safe to send again: the same key and body give the same job, and another body 422.",
    ),
]


async def accept(request: Request, response: Response, received: Received, key: str | None) -> list[JobStatus]:
    context = context_of(request)
    jobs, replayed = await with_body(
        request, received, lambda body: submit(context.store, caller_of(request), body, key)
    )
    context.wake_workers()
    first = jobs[0].status
    place = f"?batch={first.batch}" if first.batch else f"/{first.id}"
    response.headers.update({"Location": f"{context.settings.root_path}/v1/jobs{place}", "Retry-After": "1"})
    if replayed:
        response.headers["Idempotent-Replayed"] = "true"
    return [job.status for job in jobs]


async def _accept_body(
    request: Request, response: Response, fields: Collection[str], key: str | None, roles: Sequence[str] = ROLES
) -> list[JobStatus]:
    async with spooled(request, context_of(request).settings.max_upload_mb, fields, roles) as received:
        return await accept(request, response, received, key)


@router.post("/v1/jobs", status_code=202, responses=BODY_FAULTS)
async def submit_job(request: Request, response: Response, key: IdempotencyKey = None) -> JobStatus:
    """Check a job and its files, store them, and queue the retrieval. `Location` is where to poll."""
    return (await _accept_body(request, response, JOB_FIELDS, key))[0]


@router.post("/v1/syntheses", status_code=202, responses=BODY_FAULTS)
async def submit_synthesis(request: Request, response: Response, key: IdempotencyKey = None) -> JobStatus:
    """Queue the reverse job, from a power mask to excitations. It is read like any other job."""
    return (await _accept_body(request, response, SYNTHESIS_FIELDS, key, SYNTHESIS_ROLES))[0]


@router.post("/v1/batches", status_code=202, responses=BODY_FAULTS)
async def submit_batch(request: Request, response: Response, key: IdempotencyKey = None) -> Batch:
    """One job for each frequency of a sweep: all of them, or none. The files are stored once."""
    jobs = await _accept_body(request, response, BATCH_FIELDS, key)
    return Batch(id=jobs[0].batch or "", jobs=list[JobSummary](jobs))
