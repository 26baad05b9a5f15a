"""The routes."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from starlette.concurrency import run_in_threadpool

from ringphase_api import JobStatus
from ringphase_service.downloads import MEDIA_TYPES, Format, render
from ringphase_service.formats.result import Result
from ringphase_service.http.problems import documented
from ringphase_service.http.submission import read_submission
from ringphase_service.jobs.blobs import RESULT
from ringphase_service.jobs.store import Store
from ringphase_service.task import prepare

router = APIRouter()


async def _store(request: Request) -> Store:
    return request.app.state.store


TheStore = Annotated[Store, Depends(_store)]


def _job(id: str, store: TheStore) -> JobStatus:
    status = store.status(id)
    if status is None:
        raise HTTPException(404, "There is no job with this id.")
    return status


TheJob = Annotated[JobStatus, Depends(_job)]


@router.post(
    "/v1/jobs",
    status_code=202,
    responses=documented(e400="A malformed body", e413="Too large", e415="Another media type", e422="Bad input"),
)
async def submit_job(request: Request, response: Response, store: TheStore) -> JobStatus:
    """Check a job and its files, store them, and queue the retrieval. `Location` is where to poll."""
    job, uploads = await read_submission(request, request.app.state.settings.max_upload_mb)
    status = await run_in_threadpool(lambda: store.submit(prepare(job, uploads), uploads))
    response.headers["Location"] = f"/v1/jobs/{status.id}"
    return status


@router.get("/v1/jobs/{id}", responses=documented(e404="No such job", e422="A bad parameter"))
async def read_job(status: TheJob) -> JobStatus:
    """A job's state and progress, and its report once it has succeeded."""
    return status


@router.get(
    "/v1/jobs/{id}/result",
    response_class=Response,
    responses={200: {"content": {media: {} for media in (*MEDIA_TYPES.values(), "text/plain")}}}
    | documented(
        e404="No such job", e409="The job has no result", e422="An unknown format, or one that the grid does not allow"
    ),
)
def read_result(status: TheJob, store: TheStore, format: Format = "npz") -> Response:
    """The whole result as npz or json; the source as csv; a picture as png; or the field for a simulator."""
    if status.state != "succeeded":
        raise HTTPException(409, f"The job has no result: its state is {status.state}. {status.error or ''}".strip())
    data = store.blobs.read(status.id, RESULT)
    data = data if format == "npz" else render(Result.from_npz(data), format)
    headers = (
        {"Content-Disposition": f'attachment; filename="{status.id}.{format}"'} if format not in ("json", "png") else {}
    )
    return Response(data, media_type=MEDIA_TYPES.get(format, "text/plain"), headers=headers)


@router.get("/healthz")
async def health() -> dict[str, str]:
    """200 once the server takes jobs."""
    return {"status": "ok"}
