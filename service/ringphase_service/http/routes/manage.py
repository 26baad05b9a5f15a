"""Listing, cancelling and deleting jobs."""

import logging
from dataclasses import replace
from typing import Annotated

from fastapi import HTTPException, Query, Request

from ringphase_api import JobStatus
from ringphase_api.report import Decision
from ringphase_api.status import AnyVerdict, JobPage, State
from ringphase_service.http.context import context_of
from ringphase_service.http.problems import documented
from ringphase_service.http.routes.choosing import Chosen, Cursor, Limit
from ringphase_service.http.routes.shared import MISSING, TheJob, caller_of, guarded_router, stored_job
from ringphase_service.jobs import listing

log = logging.getLogger(__name__)

router = guarded_router("jobs")


@router.get("/v1/jobs")
def list_jobs(
    request: Request,
    chosen: Chosen,
    state: State | None = None,
    verdict: AnyVerdict | None = None,
    decision: Decision | None = None,
    batch: Annotated[str | None, Query(pattern=r"^[0-9a-f]{32}$")] = None,
    owner: Annotated[str | None, Query(pattern=r"^[ -~]{1,64}$", description="A key's name; for admins.")] = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> JobPage:
    """This key's jobs, or everyone's for an admin's. Newest first."""
    caller = caller_of(request)
    if owner is not None and not caller.sees(owner):
        return JobPage(jobs=[], next_cursor=None)
    filters = replace(
        chosen,
        owner=owner if caller.admin else caller.name,
        state=state,
        verdict=verdict,
        decision=decision,
        batch=batch,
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
