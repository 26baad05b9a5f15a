"""Downloading a job's result and its inputs."""

from collections.abc import Callable
from typing import Annotated

from fastapi import HTTPException, Query, Request, Response

from ringphase_service.formats.result import load_result
from ringphase_service.http.context import context_of
from ringphase_service.http.problems import documented
from ringphase_service.http.routes import shared
from ringphase_service.http.routes.shared import TheJob
from ringphase_service.jobs.store import StoredJob
from ringphase_service.views.downloads import MEDIA_TYPES, Format, render

router = shared.guarded_router("results")

Phis = Annotated[list[float] | None, Query(max_length=12, description="In degrees. For cuts along θ at these.")]
BINARY = "application/octet-stream"
FAULTS = shared.MISSING | shared.UNCHANGED | documented(e410="The file is missing from the storage")
RESULT_FAULTS = FAULTS | documented(e409="The job has no result")


def result_blob(job: StoredJob) -> str:
    status = job.status
    if job.result is None:
        detail = f"The job has no result: its state is {status.state}. {status.error or ''}".strip()
        raise HTTPException(409, detail, None if status.ended else {"Retry-After": "1"})
    return job.result


def read_blob(request: Request, blob: str) -> bytes:
    try:
        return context_of(request).store.storage.read(blob)
    except FileNotFoundError as error:
        raise HTTPException(410, "The file is missing from the storage; perhaps its job has been deleted.") from error


async def serve_blob(
    request: Request,
    blob: str,
    media_type: str,
    convert: Callable[[bytes], bytes] | None = None,
    name: str | None = None,
) -> Response:
    """Blobs never change, so a blob's name and the version that converts it are the ETag of any one URL."""
    context, etag = context_of(request), f'"{blob}-{request.app.version}"'
    if shared.has_etag(request, etag):
        return shared.unchanged(etag)

    def load() -> bytes:
        data = read_blob(request, blob)
        return convert(data) if convert else data

    headers = shared.tagged(etag) | (shared.attachment(name) if name else {})
    return Response(
        await context.in_lane("views" if convert else "files", load), headers=headers, media_type=media_type
    )


@router.get(
    "/v1/jobs/{id}/result",
    response_class=Response,
    responses={200: {"content": {media: {} for media in (*MEDIA_TYPES.values(), "text/plain")}}} | RESULT_FAULTS,
)
async def read_result(job: TheJob, request: Request, format: Format = "npz", phi: Phis = None) -> Response:
    """The whole result as npz, json or mat; the source as csv; the report as html; a picture as png, pdf or svg; or
    the antenna's own field for a simulator.
    """
    convert = None if format == "npz" and not phi else lambda data: render(load_result(data), format, phi or ())
    name = None if format in ("json", "png") else f"{job.status.id}.{format}"
    return await serve_blob(request, result_blob(job), MEDIA_TYPES.get(format, "text/plain"), convert, name)


@router.get(
    "/v1/jobs/{id}/inputs/{position}", response_class=Response, responses={200: {"content": {BINARY: {}}}} | FAULTS
)
async def read_input(job: TheJob, position: int, request: Request) -> Response:
    """A file as it was uploaded. `position` counts the job's `inputs` from 0."""
    if not 0 <= position < len(job.input_blobs):
        raise HTTPException(404, f"The job has the inputs 0 to {len(job.input_blobs) - 1}.")
    return await serve_blob(request, job.input_blobs[position], BINARY, name=job.status.inputs[position].name)
