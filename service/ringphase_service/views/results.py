"""A result → the documents that a dashboard draws."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ringphase import InputError
from ringphase_api.views import Contents, Cuts, ElementRow, History, Maps
from ringphase_service.formats.json_text import from_array
from ringphase_service.formats.result import FAR_PREFIX, AnyResult, Result, pattern_prefix
from ringphase_service.formats.source_table import source_columns
from ringphase_service.tasks.synthesis import mask_of_design
from ringphase_service.views import summary
from ringphase_service.views.downloads import formats_of
from ringphase_service.views.panels import (
    far_field,
    mask_panels,
    pattern_panels,
    source_panels,
)
from ringphase_service.views.planes import Plane, Span

Side = Literal["pattern", "source", "grid", "far"]

URGENCY = {"dead": 0, "misphased": 1, "weak": 2, "ok": 3, "undetermined": 4, "off": 5}


def _sky(result: AnyResult, index: int) -> Plane:
    if not 0 <= index < (count := result.pattern_count if isinstance(result, Result) else 1):
        raise InputError("pattern", f"must be from 0 to {count - 1}")
    shape = result.arrays.get("upper_db", result.arrays[f"{pattern_prefix(index)}field"]).shape
    if isinstance(result, Result) and result.is_stepped:
        return Plane.of_indices(int(np.prod(shape)), "reading")
    return Plane.of_pattern(result.coordinates(pattern_prefix(index)), shape)


def contents(result: AnyResult) -> Contents:
    if not isinstance(result, Result):
        return Contents(formats=formats_of(result), summary=[*summary.rows(result.report)])
    design = result.arrays.get("design")
    return Contents(
        formats=formats_of(result),
        summary=[*summary.rows(result.report)],
        patterns=[result.pattern_label(at) for at in range(result.pattern_count)],
        has_far_field=f"{FAR_PREFIX}field" in result.arrays,
        design_mask=None if design is None else mask_of_design(result.report.job, design, result.x_m, result.y_m),
    )


def maps(result: AnyResult, side: Side, size: int, window: tuple[Span, Span], pattern: int = 0) -> Maps:
    if side == "pattern":
        sky = _sky(result, pattern)
        return sky.maps(
            pattern_panels(result, pattern) if isinstance(result, Result) else mask_panels(result), size, window
        )
    if side in ("far", "grid"):
        if not isinstance(result, Result) or (side == "grid" and "grid_field" not in result.arrays):
            raise InputError("of", f"is {side}, but the job has no {'output_grid' if side == 'grid' else 'such field'}")
        coordinates, panels = far_field(result)
        return Plane.of_pattern(coordinates, panels["power"].values.shape).maps(panels, size, window)
    antenna = Plane.of_indices(result.source.size, "element")
    if "x_m" in result.arrays:
        antenna = Plane(result.arrays["x_m"], result.arrays["y_m"], result.source.ndim == 2, ("x (m)", "y (m)"))
    return antenna.maps(source_panels(result), size, window)


def cuts(result: AnyResult, x: float | None, y: float | None, pattern: int = 0) -> Cuts:
    sky = _sky(result, pattern)
    if isinstance(result, Result):
        panels, names = (
            pattern_panels(result, pattern),
            {"measured_db": "measured", "fitted_db": "fitted", "phase_deg": "phase"},
        )
    else:
        panels, names = mask_panels(result), {"fitted_db": "pattern", "lower_db": "lower", "upper_db": "upper"}
    return sky.cuts({field: panels[name] for field, name in names.items()}, x, y)


def history(result: AnyResult) -> History:
    misfit, start = (result.arrays.get(f"history_{name}", np.zeros(0)) for name in ("misfit_db", "start"))
    return History(misfit_db=misfit.astype(float).round(2).tolist(), start=start.tolist())


def worst_elements(result: AnyResult, limit: int) -> list[ElementRow]:
    """The dead, the misphased, the weak, and then those furthest from their design. None without a design."""
    if not isinstance(result, Result) or result.report.elements is None:
        return []
    columns = source_columns(result)
    error = np.hypot(columns["gain_error_db"] * np.log(10) / 20, np.radians(columns["phase_error_deg"]))
    urgency = np.array([URGENCY[status] for status in columns["status"]])
    order = np.lexsort((np.where(urgency == URGENCY["ok"], -error, 0), urgency))[:limit]
    table = {name: from_array(columns[name][order]) for name in ElementRow.model_fields if name in columns}
    return [ElementRow(**dict(zip(table, row, strict=True))) for row in zip(*table.values(), strict=True)]
