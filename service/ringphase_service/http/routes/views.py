"""A result at the size of a screen."""

from collections.abc import Callable
from math import inf
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic_core import to_json

from ringphase_api.views import Contents, Cut, Cuts, ElementRow, History, Maps
from ringphase_service.analysis.theta_cuts import theta_cut
from ringphase_service.formats.result import AnyResult, load_result
from ringphase_service.http.routes.files import RESULT_FAULTS, result_blob, serve_blob
from ringphase_service.http.routes.shared import TheJob, guarded_router
from ringphase_service.jobs.store import StoredJob
from ringphase_service.views import results
from ringphase_service.views.cuts import cuts
from ringphase_service.views.elements import worst_elements

router = guarded_router("results")

PatternIndex = Annotated[int, Query(ge=0, le=100, description="Which of the job's patterns, from 0.")]
Coordinate = Annotated[float | None, Query(allow_inf_nan=False)]


async def _serve(request: Request, job: StoredJob, view: Callable[[AnyResult], object]) -> Response:
    return await serve_blob(
        request, result_blob(job), "application/json", lambda data: to_json(view(load_result(data)))
    )


@router.get("/v1/jobs/{id}/maps", response_model=Maps, responses=RESULT_FAULTS)
async def read_maps(
    job: TheJob,
    request: Request,
    of: results.Side = "pattern",
    size: Annotated[int, Query(ge=8, le=1024, description="The most values along an axis.")] = 256,
    x_min: Coordinate = None,
    x_max: Coordinate = None,
    y_min: Coordinate = None,
    y_max: Coordinate = None,
    pattern: PatternIndex = 0,
) -> Response:
    """The maps of a measured pattern, of the source, or of the antenna's own far field, within a window."""
    x, y = (
        (-inf if low is None else low, inf if high is None else high) for low, high in ((x_min, x_max), (y_min, y_max))
    )
    return await _serve(request, job, lambda result: results.maps(result, of, size, (x, y), pattern))


@router.get("/v1/jobs/{id}/cuts", response_model=Cuts, responses=RESULT_FAULTS)
async def read_cuts(
    job: TheJob, request: Request, x: Coordinate = None, y: Coordinate = None, pattern: PatternIndex = 0
) -> Response:
    """The pattern along both axes, through a point in the coordinates of its maps, or through its peak."""
    return await _serve(request, job, lambda result: cuts(result, x, y, pattern))


@router.get("/v1/jobs/{id}/theta-cut", response_model=Cut, responses=RESULT_FAULTS)
async def read_theta_cut(job: TheJob, request: Request, phi: Annotated[float, Query(ge=-360, le=360)] = 0) -> Response:
    """The antenna's own far field along θ, at this φ in degrees."""
    return await _serve(request, job, lambda result: theta_cut(result, phi))


@router.get("/v1/jobs/{id}/contents", response_model=Contents, responses=RESULT_FAULTS)
async def read_contents(job: TheJob, request: Request) -> Response:
    """Which formats and patterns this result has."""
    return await _serve(request, job, results.contents)


@router.get("/v1/jobs/{id}/elements", response_model=list[ElementRow], responses=RESULT_FAULTS)
async def read_elements(job: TheJob, request: Request, limit: Annotated[int, Query(ge=1, le=1000)] = 20) -> Response:
    """For an array with a design: the dead, misphased and weak elements, and then those furthest from it."""
    return await _serve(request, job, lambda result: worst_elements(result, limit))


@router.get("/v1/jobs/{id}/history", response_model=History, responses=RESULT_FAULTS)
async def read_history(job: TheJob, request: Request) -> Response:
    """How the misfit fell during the search."""
    return await _serve(request, job, results.history)
