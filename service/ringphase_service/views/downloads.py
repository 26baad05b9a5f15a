"""A result in any of its formats."""

from __future__ import annotations

from typing import Literal, get_args

from ringphase_service.formats.field_export import FarField, check_grid, export_field
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.result import AnyResult, Result
from ringphase_service.formats.source_table import source_table

Format = Literal["npz", "json", "csv", "png", "grd", "cut", "ffs", "ffd"]
FORMATS = get_args(Format)

MEDIA_TYPES = {"npz": "application/octet-stream", "json": "application/json", "csv": "text/csv", "png": "image/png"}


def render(result: AnyResult, kind: str) -> bytes:
    """A simulator's format holds the field on the job's output grid, or else at the result's own samples."""
    if kind == "npz":
        return result.to_npz()
    if kind == "json":
        return result.to_json()
    if kind == "csv":
        return source_table(result)
    if kind == "png":
        from ringphase_service.views.pictures import result_picture  # Matplotlib takes a while to import

        return result_picture(result)
    prefix, report = "grid_" * ("grid_field" in result.arrays), result.report
    check_grid(kind, result.coordinates(prefix), result.arrays[f"{prefix}field"].shape)
    field = FarField(
        result.coordinates(prefix),
        result.arrays[f"{prefix}field"],
        result.report.readings[0].component if isinstance(result, Result) else SINGLE,
        report.job.frequency_hz or 0,
    )
    return export_field(kind, field)
