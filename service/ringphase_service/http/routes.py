"""The routes."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from starlette.concurrency import run_in_threadpool

from ringphase_api import JobStatus
from ringphase_service.formats.result import Result
from ringphase_service.http.problems import documented
from ringphase_service.http.submission import read_submission
from ringphase_service.jobs.blobs import RESULT
from ringphase_service.jobs.store import Store
from ringphase_service.task import prepare

router = APIRouter()

NPZ = "application/octet-stream"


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
    responses={200: {"content": {NPZ: {}, "application/json": {}}}}
    | documented(e404="No such job", e409="The job has no result", e422="An unknown format"),
)
def read_result(status: TheJob, store: TheStore, format: Literal["npz", "json"] = "npz") -> Response:
    """The field, the source and the report."""
    if status.state != "succeeded":
        raise HTTPException(409, f"The job has no result: its state is {status.state}. {status.error or ''}".strip())
    data = store.blobs.read(status.id, RESULT)
    if format == "json":
        return Response(Result.from_npz(data).to_json(), media_type="application/json")
    return Response(data, media_type=NPZ, headers={"Content-Disposition": f'attachment; filename="{status.id}.npz"'})


@router.get("/healthz")
async def health() -> dict[str, str]:
    """200 once the server takes jobs."""
    return {"status": "ok"}
