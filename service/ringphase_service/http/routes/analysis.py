"""What is worked out from finished jobs: a sweep's table, a comparison, and the setting of a dish's panels."""

from typing import Annotated, Any, Literal

from fastapi import HTTPException, Query, Request, Response

from ringphase import InputError
from ringphase_api.analysis import Comparison, PanelSetting, Sweep
from ringphase_api.result import to_npz
from ringphase_service.analysis import comparison, panel_setting, radiating
from ringphase_service.analysis.sweep import Entry, sweep_of
from ringphase_service.formats.result import Result, load_result, to_json
from ringphase_service.http.body import Body, spooled
from ringphase_service.http.context import context_of
from ringphase_service.http.problems import documented
from ringphase_service.http.routes import shared
from ringphase_service.http.routes.files import RESULT_FAULTS, read_blob, result_blob, serve_blob
from ringphase_service.http.routes.shared import TheJob
from ringphase_service.views.downloads import MEDIA_TYPES, SweepFormat, render_sweep

router = shared.guarded_router("results")

TableFormat = Literal["json", "csv"]
AS_TABLE: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}} | RESULT_FAULTS
AS_ANY: dict[int | str, dict[str, Any]] = {
    200: {"content": {MEDIA_TYPES[kind]: {} for kind in ("csv", "html", "png", "pdf", "svg")}}
}
Rings = Annotated[
    list[str],
    Query(
        max_length=100, description="INNER:OUTER:COUNT, in metres, with :ANGLE in degrees if need be; for each ring."
    ),
]


@router.get(
    "/v1/batches/{id}",
    response_model=Sweep,
    responses=AS_ANY | documented(e404="No such sweep", e410="A file is missing"),
)
async def read_sweep(id: str, request: Request, format: SweepFormat = "json") -> Response:
    """A sweep across frequency, as far as its jobs have come, with one twin and one constant phase throughout."""
    context, caller = context_of(request), shared.caller_of(request)

    def load() -> bytes:
        jobs = [
            job for job in (context.store.batch(id) if shared.ID.fullmatch(id) else []) if caller.sees(job.status.owner)
        ]
        if not jobs:
            raise HTTPException(404, "There is no sweep with this id.")
        entries = [
            Entry.of(Result.from_npz(read_blob(request, job.result)), job.status.id)
            if job.result
            else Entry(job.status.job.frequency_hz or 0, job.status.state, None, job.status.id)
            for job in jobs
        ]
        return render_sweep(sweep_of(entries), format)

    headers = {"Cache-Control": "no-store"} | ({} if format == "json" else shared.attachment(f"sweep.{format}"))
    return Response(await context.in_lane("views", load), headers=headers, media_type=MEDIA_TYPES[format])


@router.get("/v1/jobs/{id}/comparison", response_model=Comparison, responses=AS_TABLE)
async def compare_jobs(
    job: TheJob,
    request: Request,
    before: Annotated[str, Query(description="The earlier job's id.")],
    format: TableFormat = "json",
) -> Response:
    """The elements, or the parts of the surface, that changed since an earlier job by more than their uncertainty."""

    def convert(data: bytes) -> bytes:
        earlier = read_blob(request, result_blob(shared.stored_job(before, request)))
        found = comparison.compare(load_result(earlier), load_result(data))
        return comparison.comparison_table(found) if format == "csv" else found.model_dump_json().encode()

    return await serve_blob(request, result_blob(job), MEDIA_TYPES[format], convert)


@router.get("/v1/jobs/{id}/panels", response_model=PanelSetting, responses=AS_TABLE)
async def set_panels(job: TheJob, request: Request, ring: Rings, format: TableFormat = "json") -> Response:
    """The move at each corner of a dish's panels, and the surface error to expect afterwards."""

    def convert(data: bytes) -> bytes:
        setting = panel_setting.set_panels(load_result(data), [panel_setting.parse_ring(text) for text in ring])
        return panel_setting.panel_table(setting) if format == "csv" else setting.model_dump_json().encode()

    return await serve_blob(request, result_blob(job), MEDIA_TYPES[format], convert)


@router.post(
    "/v1/jobs/{id}/radiate",
    response_class=Response,
    responses={200: {"content": {MEDIA_TYPES[kind]: {} for kind in ("npz", "json")}}}
    | RESULT_FAULTS
    | shared.BODY_FAULTS,
)
async def radiate_result(job: TheJob, request: Request, format: Literal["npz", "json"] = "npz") -> Response:
    """The result's far field in any directions, or E, H and the power density at any points. Nothing is stored."""
    context, blob = context_of(request), result_blob(job)

    def work(body: Body) -> bytes:
        if len(body.uploads) != 1:
            raise InputError("at", "is required, once")
        fields = radiating.radiate(load_result(read_blob(request, blob)), body.uploads[0])
        return to_npz(fields) if format == "npz" else to_json(fields)

    async with spooled(request, context.settings.max_upload_mb, (), ("at",)) as received:
        return Response(await context.in_lane("views", lambda: work(received.load())), media_type=MEDIA_TYPES[format])
