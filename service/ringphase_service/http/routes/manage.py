"""Listing, cancelling and deleting jobs."""

import logging
from datetime import UTC, datetime
from typing import Annotated

from fastapi import HTTPException, Query, Request
from pydantic import Field

from ringphase_api import JobStatus
from ringphase_api.status import AnyVerdict, JobPage, State
from ringphase_service.http.context import context_of
from ringphase_service.http.problems import documented
from ringphase_service.http.routes.shared import MISSING, TheJob, caller_of, guarded_router, stored_job
from ringphase_service.jobs import listing

log = logging.getLogger(__name__)

router = guarded_router("jobs")

Label = Annotated[str, Field(max_length=321, pattern=r"^[^=\x00-\x1f]+=[^\x00-\x1f]*$")]
Moment = Annotated[datetime | None, Query(description="RFC 3339; UTC unless it says otherwise.")]


def _seconds(moment: datetime | None) -> float | None:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else None


@router.get("/v1/jobs")
def list_jobs(
    request: Request,
    state: State | None = None,
    verdict: AnyVerdict | None = None,
    label: Annotated[list[Label] | None, Query(max_length=8, description="name=value. All must match.")] = None,
    batch: Annotated[str | None, Query(pattern=r"^[0-9a-f]{32}$")] = None,
    owner: Annotated[str | None, Query(pattern=r"^[ -~]{1,64}$", description="A key's name; for admins.")] = None,
    created_after: Moment = None,
    created_before: Moment = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    cursor: Annotated[str | None, Query(description="The `next_cursor` of the page before.")] = None,
) -> JobPage:
    """This key's jobs, or everyone's for an admin's. Newest first."""
    caller = caller_of(request)
    if owner is not None and not caller.sees(owner):
        return JobPage(jobs=[], next_cursor=None)
    filters = listing.Filters(
        owner=owner if caller.admin else caller.name,
        state=state,
        verdict=verdict,
        batch=batch,
        labels=[(name, value) for name, _, value in (pair.partition("=") for pair in label or [])],
        created_after=_seconds(created_after),
        created_before=_seconds(created_before),
    )
    return listing.list_jobs(context_of(request).store.database, filters, limit, cursor)


@router.post("/v1/jobs/{id}/cancel", responses=MISSING | documented(e409="The job has succeeded or failed"))
def cancel_job(job: TheJob, request: Request) -> JobStatus:
    """Take a job out of the queue, or stop its solve. Its inputs stay."""
    if context_of(request).store.cancel(job.status.id):
        log.info("cancelled", extra={"job_id": job.status.id, "by": caller_of(request).name})
    status = stored_job(job.status.id, request).status
    if status.state != "cancelled":
        raise HTTPException(409, f"The job cannot be cancelled: it has {status.state}.")
    return status


@router.delete("/v1/jobs/{id}", status_code=204, responses=MISSING)
def delete_job(job: TheJob, request: Request) -> None:
    """Remove a job, with its result and the inputs that no other job uses. A running one is stopped."""
    store = context_of(request).store
    store.cancel(job.status.id)
    store.delete([job.status.id])
    log.info("deleted", extra={"job_id": job.status.id, "by": caller_of(request).name})
