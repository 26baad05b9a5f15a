"""A result → the documents that a dashboard draws."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ringphase import InputError
from ringphase_api.views import Contents, History, Maps
from ringphase_service.formats.result import FAR_PREFIX, AnyResult, Result
from ringphase_service.tasks.synthesis import mask_of_design
from ringphase_service.views import summary
from ringphase_service.views.cuts import sky_of
from ringphase_service.views.downloads import formats_of
from ringphase_service.views.panels import (
    far_field,
    mask_panels,
    pattern_panels,
    source_panels,
)
from ringphase_service.views.planes import Plane, Span
from ringphase_service.views.unfolding import unfolded

Side = Literal["pattern", "source", "grid", "far"]


def contents(result: AnyResult) -> Contents:
    if not isinstance(result, Result):
        return Contents(formats=formats_of(result), summary=[*summary.rows(result.report)])
    design = result.arrays.get("design")
    return Contents(
        formats=formats_of(result),
        summary=[*summary.rows(result.report)],
        beams=summary.beam_table(result.report),
        patterns=[result.pattern_label(at) for at in range(result.pattern_count)],
        has_far_field=f"{FAR_PREFIX}field" in result.arrays,
        design_mask=None
        if design is None or result.report.format_version > 1
        else mask_of_design(result.report.job, design, result.x_m, result.y_m),
    )


def maps(result: AnyResult, side: Side, size: int, window: tuple[Span, Span], pattern: int = 0) -> Maps:
    if side == "pattern":
        sky = sky_of(result, pattern)
        return sky.maps(
            pattern_panels(result, pattern) if isinstance(result, Result) else mask_panels(result), size, window
        )
    if side in ("far", "grid"):
        if not isinstance(result, Result) or (side == "grid" and "grid_field" not in result.arrays):
            raise InputError("of", f"is {side}, but the job has no {'output_grid' if side == 'grid' else 'such field'}")
        coordinates, panels = far_field(result)
        return Plane.of_pattern(coordinates, panels["power"].values.shape).maps(panels, size, window)
    antenna = Plane.of_indices(result.source.size, "element")
    if isinstance(result, Result) and (flat := unfolded(result)):
        antenna = Plane(flat.x.ravel(), flat.y.ravel(), False, flat.labels)
    elif "x_m" in result.arrays:
        antenna = Plane(result.arrays["x_m"], result.arrays["y_m"], result.source.ndim == 2, ("x (m)", "y (m)"))
    return antenna.maps(source_panels(result), size, window)


def history(result: AnyResult) -> History:
    misfit, start = (result.arrays.get(f"history_{name}", np.zeros(0)) for name in ("misfit_db", "start"))
    return History(misfit_db=misfit.astype(float).round(2).tolist(), start=start.tolist())
