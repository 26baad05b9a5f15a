"""The finished retrievals that share some labels, taken together."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request, Response

from ringphase import InputError
from ringphase_api.lots import GravityModel, Lot, UnitPage
from ringphase_api.report import Decision
from ringphase_service.analysis.gravity import gravity_model, gravity_table
from ringphase_service.analysis.lot import element_table, lot_of, unit_table
from ringphase_service.http.body import Body, spooled
from ringphase_service.http.context import context_of
from ringphase_service.http.routes import shared
from ringphase_service.http.routes.choosing import Chosen, Cursor, Limit
from ringphase_service.jobs import lots
from ringphase_service.jobs.listing import Filters

router = shared.guarded_router("lots")

AS_TABLE: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}
Format = Literal["json", "csv"]
Elevations = Annotated[list[float] | None, Query(max_length=181, description="Of the table. By default 10 to 90.")]


async def _units(chosen: Chosen) -> Filters:
    return replace(chosen, only_units=True)


Units = Annotated[Filters, Depends(_units)]


def _reply(data: bytes, format: str, name: str) -> Response:
    headers = {"Cache-Control": "no-store"} | ({} if format == "json" else shared.attachment(f"{name}.csv"))
    return Response(data, headers=headers, media_type="application/json" if format == "json" else "text/csv")


@router.get("/v1/lots", response_model=Lot, responses=AS_TABLE)
async def read_lot(
    request: Request,
    chosen: Units,
    figure: Annotated[str | None, Query(max_length=64, description="Whose trend is wanted.")] = None,
    format: Literal["json", "csv", "elements_csv"] = "json",
) -> Response:
    """The yield, each figure's spread, one figure's trend and each element's spread; or the units as a table."""
    store = context_of(request).store

    def load() -> bytes:
        units = lots.all_units(store, chosen)
        if format == "csv":
            return unit_table(units)
        elements = lots.elements_of(store, chosen)
        if format == "json":
            return lot_of(units, figure, elements).model_dump_json().encode()
        if elements is None:
            raise InputError("format", "is elements_csv, but no unit is a solved array with a design")
        return element_table(elements)

    return _reply(await context_of(request).in_lane("lots", load), format, "lot")


@router.get("/v1/lots/units")
def list_units(
    request: Request, chosen: Units, decision: Decision | None = None, limit: Limit = 50, cursor: Cursor = None
) -> UnitPage:
    """A page of the lot's units, newest first."""
    return lots.unit_page(context_of(request).store, replace(chosen, decision=decision), limit, cursor)


def _written(model: GravityModel, format: Format) -> bytes:
    return gravity_table(model) if format == "csv" else model.model_dump_json().encode()


@router.get("/v1/lots/gravity", response_model=GravityModel, responses=AS_TABLE)
async def read_gravity_model(
    request: Request, chosen: Units, accept_unsolved: bool = False, format: Format = "json"
) -> Response:
    """Each term of a telescope's surface as a + b·sin(elevation) + c·cos(elevation)."""
    context = context_of(request)

    def fit() -> bytes:
        return _written(gravity_model(lots.all_reports(context.store, chosen), None, (), accept_unsolved), format)

    return _reply(await context.in_lane("lots", fit), format, "gravity")


@router.post("/v1/lots/gravity", response_model=GravityModel, responses=AS_TABLE | shared.BODY_FAULTS)
async def make_look_up_table(
    request: Request,
    chosen: Units,
    elevation_deg: Elevations = None,
    accept_unsolved: bool = False,
    format: Format = "json",
) -> Response:
    """The same, with the move of each of the file's actuators at each elevation. Nothing is stored."""
    context = context_of(request)

    def fit(body: Body) -> bytes:
        if len(body.uploads) != 1:
            raise InputError("actuators", "is required, once")
        reports = lots.all_reports(context.store, chosen)
        return _written(gravity_model(reports, body.uploads[0], elevation_deg or (), accept_unsolved), format)

    async with spooled(request, context.settings.max_upload_mb, (), ("actuators",)) as received:
        return _reply(await context.in_lane("lots", lambda: fit(received.load())), format, "look-up")
