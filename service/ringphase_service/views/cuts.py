"""A result's pattern on its plane, and two cuts through it."""

from __future__ import annotations

import numpy as np

from ringphase import InputError
from ringphase_api.views import Cuts
from ringphase_service.formats.result import SOURCE_PREFIX, AnyResult, Result, pattern_prefix
from ringphase_service.views.panels import mask_panels, pattern_panels
from ringphase_service.views.planes import Plane


def sky_of(result: AnyResult, index: int) -> Plane:
    if not 0 <= index < (count := result.pattern_count if isinstance(result, Result) else 1):
        raise InputError("pattern", f"must be from 0 to {count - 1}")
    shape = result.arrays.get("upper_db", result.arrays[f"{pattern_prefix(index)}field"]).shape
    if isinstance(result, Result) and result.is_stepped:
        return Plane.of_indices(int(np.prod(shape)), "reading")
    return Plane.of_pattern(
        result.coordinates(pattern_prefix(index)), shape, f"{SOURCE_PREFIX}position_m" in result.arrays
    )


def cuts(result: AnyResult, x: float | None, y: float | None, pattern: int = 0) -> Cuts:
    sky = sky_of(result, pattern)
    if isinstance(result, Result):
        panels, names = (
            pattern_panels(result, pattern),
            {"measured_db": "measured", "fitted_db": "fitted", "phase_deg": "phase"},
        )
    else:
        panels, names = mask_panels(result), {"fitted_db": "pattern", "lower_db": "lower", "upper_db": "upper"}
    return sky.cuts({field: panels[name] for field, name in names.items()}, x, y)
