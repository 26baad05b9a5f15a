"""For whoever runs the service."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from ringphase_api.status import Readiness
from ringphase_api.views import ServiceInfo
from ringphase_service.http.context import context_of
from ringphase_service.http.problems import SOON, documented
from ringphase_service.http.routes.shared import caller_of, guarded_router
from ringphase_service.jobs.keys import ANYONE

probes = APIRouter(tags=["operation"], responses=documented(e403="A foreign Host or Origin", e429="Too many requests"))
router = guarded_router("operation")


@probes.get("/healthz")
async def health() -> dict[str, str]:
    """200 once the server takes jobs."""
    return {"status": "ok"}


@probes.get("/readyz", responses=documented(e503="No worker is alive, or the database is away"))
def readiness(request: Request) -> Readiness:
    """The workers that are alive, and their devices."""
    workers = context_of(request).store.heartbeats.alive()
    if not workers:
        raise HTTPException(503, "No worker is alive. Jobs are accepted, and wait for one.", SOON)
    return Readiness(workers=workers)


@probes.get("/v1/service", responses=documented(e503="The database is away"))
def describe_service(request: Request) -> ServiceInfo:
    """Needs no key, and tells whether the other routes do, and whether the one given is valid."""
    context, caller = context_of(request), request.scope["caller"]
    return ServiceInfo(
        version=request.app.version,
        needs_key=caller is not ANYONE,
        caller=caller and caller.name,
        max_upload_mb=context.settings.max_upload_mb,
        workers=context.store.heartbeats.alive() if caller else [],
    )


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """For Prometheus. It counts everyone's jobs, and so needs an admin's key."""
    if not caller_of(request).admin:
        raise HTTPException(403, "The metrics need an admin's key.")
    return Response(context_of(request).metrics.text(), media_type=CONTENT_TYPE_LATEST)
