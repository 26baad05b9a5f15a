"""A result in any of its formats."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, get_args

import numpy as np

from ringphase import InputError
from ringphase_api.analysis import Sweep
from ringphase_service.analysis.sweep import sweep_table
from ringphase_service.analysis.theta_cuts import cut_table, theta_cut
from ringphase_service.formats.field_export import WRITERS, FarField, check_grid, export_field
from ringphase_service.formats.patterns.polarisation import SINGLE
from ringphase_service.formats.result import AnyResult, Result
from ringphase_service.formats.source_table import source_table
from ringphase_service.formats.surface_fits import surface_fits

Format = Literal["npz", "json", "mat", "csv", "html", "png", "pdf", "svg", "grd", "cut", "ffs", "ffd", "sph", "fits"]
SweepFormat = Literal["json", "csv", "html", "png", "pdf", "svg"]
FORMATS = get_args(Format)
PICTURES = "png", "pdf", "svg"
MEDIA_TYPES = {
    "npz": "application/octet-stream",
    "json": "application/json",
    "mat": "application/octet-stream",
    "fits": "image/fits",
    "csv": "text/csv",
    "html": "text/html",
    "png": "image/png",
    "pdf": "application/pdf",
    "svg": "image/svg+xml",
}


def formats_of(result: AnyResult) -> list[str]:
    """Those that it can be written in. A simulator's needs a regular grid."""
    found, (coordinates, field) = [kind for kind in FORMATS if kind not in (*WRITERS, "fits")], result.own_far_field()
    for kind in WRITERS:
        with suppress(InputError):
            check_grid(kind, coordinates, field.shape)
            found.append(kind)
    return found + ["fits"] * ("surface_error_mm" in result.arrays)


def render(result: AnyResult, kind: str, phis_deg: Sequence[float] = ()) -> bytes:
    """With angles φ, a table or a picture is of the cuts along θ there, and a report shows those cuts."""
    if phis_deg and kind not in ("csv", "html", *PICTURES):
        raise InputError("phi", f"chooses cuts for a table, a picture or a report, and does not go with .{kind}")
    if kind in ("npz", "json", "mat"):
        return getattr(result, f"to_{kind}")()
    if kind == "csv":
        return cut_table([theta_cut(result, phi) for phi in phis_deg]) if phis_deg else source_table(result)
    if kind == "fits":
        return surface_fits(result)
    if kind in WRITERS:
        component = result.report.readings[0].component if isinstance(result, Result) else SINGLE
        parts = [np.nan_to_num(result.arrays[name]) for name in ("grid_e_theta", "grid_e_phi") if name in result.arrays]
        both = (parts[0], parts[1]) if parts else None
        return export_field(
            kind, FarField(*result.own_far_field(), component, result.report.job.frequency_hz or 0, both)
        )
    from ringphase_service.views import pictures, report_page  # Matplotlib takes a while to import

    if kind == "html":
        return report_page.result_page(result, phis_deg)
    cuts = [theta_cut(result, phi) for phi in phis_deg]
    return (pictures.cuts_picture(cuts) if cuts else pictures.result_picture(result)).as_file(kind)


def render_sweep(sweep: Sweep, kind: str) -> bytes:
    if kind in ("json", "csv"):
        return sweep.model_dump_json().encode() if kind == "json" else sweep_table(sweep)
    from ringphase_service.views import pictures, report_page

    return report_page.sweep_page(sweep) if kind == "html" else pictures.sweep_picture(sweep).as_file(kind)
