"""Before a job: looking into a file, and examples."""

from fastapi import Request, Response

from ringphase import InputError
from ringphase_api import JobStatus
from ringphase_api.views import ExampleSummary, Inspection
from ringphase_service.formats.job import layout_options, validate_pattern_options
from ringphase_service.http.body import ROLES, SYNTHESIS_ROLES, Body, Received, spooled
from ringphase_service.http.context import context_of
from ringphase_service.http.routes.shared import BODY_FAULTS, caller_of, guarded_router, with_body
from ringphase_service.http.routes.submit import IdempotencyKey, accept
from ringphase_service.http.submission import with_reused
from ringphase_service.tasks import example_jobs
from ringphase_service.views.inspection import inspect

router = guarded_router("preparing")


@router.post("/v1/inspections", responses=BODY_FAULTS)
async def inspect_pattern(request: Request) -> Inspection:
    """What one pattern file holds, with a preview. Nothing is stored."""
    context = context_of(request)

    def look(body: Body) -> Inspection:
        uploads = with_reused(context.store, caller_of(request), body)
        if [upload.role for upload in uploads] != ["pattern"]:
            raise InputError("pattern", "is required, once, and no other file")
        own = validate_pattern_options(body.document("options") or {}).model_dump(exclude_defaults=True)
        layout = {} if (given := body.document("layout")) is None else layout_options(given)
        return inspect(uploads[0], validate_pattern_options(layout | own))

    async with spooled(request, context.settings.max_upload_mb, ("options", "layout", "reuse")) as received:
        return await with_body(request, received, look)


@router.get("/v1/examples")
async def list_examples() -> list[ExampleSummary]:
    """Simulated jobs to try."""
    return example_jobs.SUMMARIES


@router.post("/v1/examples/{name}", status_code=202, responses=BODY_FAULTS)
async def submit_example(
    name: example_jobs.Name, request: Request, response: Response, key: IdempotencyKey = None
) -> JobStatus:
    """Simulate an example, and queue it as a job of your own."""

    def load() -> Body:
        job, uploads = example_jobs.example(name)
        return Body({"job": [job], "reuse": []}, uploads, SYNTHESIS_ROLES if "kind" in job else ROLES)

    return (await accept(request, response, Received(load, 0), key))[0]
