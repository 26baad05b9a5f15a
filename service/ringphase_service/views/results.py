"""A result → the documents that a dashboard draws."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ringphase import InputError
from ringphase_api.views import Cuts, ElementRow, History, Maps
from ringphase_service.formats.json_text import from_array
from ringphase_service.formats.result import AnyResult, Result
from ringphase_service.formats.source_table import source_columns
from ringphase_service.views.panels import mask_panels, pattern_panels, phase_panel, power_panel, source_panels
from ringphase_service.views.planes import Plane, Span

Side = Literal["pattern", "source", "grid"]

URGENCY = {"dead": 0, "misphased": 1, "weak": 2, "ok": 3, "undetermined": 4, "off": 5}


def _sky(result: AnyResult) -> Plane:
    return Plane.of_pattern(result.coordinates(), result.arrays.get("upper_db", result.field).shape)


def maps(result: AnyResult, side: Side, size: int, window: tuple[Span, Span]) -> Maps:
    if side == "pattern":
        shown = pattern_panels(result) if isinstance(result, Result) else mask_panels(result)
        return _sky(result).maps(shown, size, window)
    if side == "grid":
        if (field := result.arrays.get("grid_field")) is None:
            raise InputError("of", "is grid, but the job has no output_grid")
        panels = {
            "power": power_panel("Far-field power", abs(field) ** 2),
            "phase": phase_panel("Far-field phase", field),
        }
        return Plane.of_pattern(result.coordinates("grid_"), field.shape).maps(panels, size, window)
    antenna = Plane.of_indices(result.source.size, "element")
    if "x_m" in result.arrays:
        antenna = Plane(result.arrays["x_m"], result.arrays["y_m"], result.source.ndim == 2, ("x (m)", "y (m)"))
    return antenna.maps(source_panels(result), size, window)


def cuts(result: AnyResult, x: float | None, y: float | None) -> Cuts:
    if isinstance(result, Result):
        panels, names = pattern_panels(result), {"measured_db": "measured", "fitted_db": "fitted", "phase_deg": "phase"}
    else:
        panels, names = mask_panels(result), {"fitted_db": "pattern", "lower_db": "lower", "upper_db": "upper"}
    return _sky(result).cuts({field: panels[name] for field, name in names.items()}, x, y)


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
    table = {name: from_array(columns[name][order]) for name in ElementRow.model_fields}
    return [ElementRow(**dict(zip(table, row, strict=True))) for row in zip(*table.values(), strict=True)]
