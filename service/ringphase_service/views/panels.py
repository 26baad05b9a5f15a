"""The maps of a result, with their titles, units and colour ranges. Figures and the dashboard both draw these."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.internal import NDArray
from ringphase_api.views import Scale
from ringphase_service.formats.result import SOURCE_PREFIX, AnyResult, Result, SynthesisResult, pattern_prefix

RANGE_DB = 50
BULK, HEADROOM = 0.97, 1.5  # a signed scale follows this share of the values, so that a few dark samples do not set it


@dataclass(frozen=True)
class Panel:
    title: str
    unit: str
    scale: Scale
    span: tuple[float, float]
    values: NDArray


def _db(power: NDArray, peak: float) -> NDArray:
    return 10 * np.log10((power / peak).clip(1e-12, None))


def power_panel(title: str, power: NDArray, peak: float | None = None, top: float = 0) -> Panel:
    peak = peak or float(np.nanmax(power, initial=0)) or 1
    return Panel(title, "dB", "power", (top - RANGE_DB, top), _db(power, peak))


def phase_panel(title: str, field: NDArray) -> Panel:
    return Panel(title, "degrees", "phase", (-180, 180), np.angle(field, deg=True))


def _signed(title: str, unit: str, values: NDArray, size: float | None = None) -> Panel:
    sizes = abs(values[np.isfinite(values)])
    size = size or max(float(min(HEADROOM * np.quantile(sizes, BULK), sizes.max())) if sizes.size else 0, 1e-6)
    return Panel(title, unit, "signed", (-size, size), values)


def mask_panels(result: SynthesisResult) -> dict[str, Panel]:
    """On the mask's own scale."""
    lower, upper = result.arrays["lower_db"], result.arrays["upper_db"]
    level = 10 * np.log10((abs(result.field) ** 2).reshape(*upper.shape, -1).sum(axis=-1).clip(1e-300))
    if result.report.transition is not None:  # the grid of regions reaches past the horizon
        level = np.where(np.isnan(upper), np.nan, level)
    top = float(np.nanmax([level, np.where(np.isnan(lower), np.nan, upper), lower], initial=-1000))
    span = min(top - 20, float(np.nanmin(upper)) - 15), top
    level = level.clip(span[0] - 30)
    return {
        "pattern": Panel("Pattern", "dB", "power", span, level),
        "outside": _signed("Outside the mask by", "dB", np.fmax(level - upper, lower - level), 10),
        "upper": Panel("Upper bound", "dB", "power", span, upper),
        "lower": Panel("Lower bound", "dB", "power", span, lower),
    }


def far_field(result: Result) -> tuple[dict[str, NDArray], dict[str, Panel]]:
    """The coordinates and the maps of the antenna's own field."""
    coordinates, field = result.own_far_field()
    if "u" in coordinates and field.ndim == 2 and coordinates["u"].ndim == 1:
        field = np.where(np.hypot(coordinates["u"], coordinates["v"][:, None]) <= 1 + 1e-9, field, np.nan)
    if "grid_e_theta" in result.arrays and result.report.radiation:
        both = sum(abs(result.arrays[f"grid_e_{name}"]) ** 2 for name in ("theta", "phi"))
        co, peak = result.report.radiation.polarisation, float(np.nanmax(both))
        return coordinates, {
            "power": power_panel(f"Co-polar power ({co})", abs(field) ** 2, peak),
            "phase": phase_panel("Co-polar phase", np.where(field == 0, np.nan, field)),
            "cross": power_panel("Cross-polar power", both - abs(field) ** 2, peak),
        }
    return coordinates, {
        "power": power_panel("Far-field power", abs(field) ** 2),
        "phase": phase_panel("Far-field phase", field),
    }


def pattern_panels(result: Result, index: int = 0) -> dict[str, Panel]:
    field, power, fitted = (result.arrays[pattern_prefix(index) + name] for name in ("field", "power", "fitted_power"))
    power = np.where(np.isnan(field), np.nan, power)
    fitted, peak = fitted + 0 * power, float(np.nanmax(power))
    miss = (power.clip(0, None) ** 0.5 - fitted.clip(0, None) ** 0.5) ** 2
    return {
        "measured": power_panel("Measured power", power, peak),
        "fitted": power_panel("Fitted power", fitted, peak),
        "residual": power_panel("Residual amplitude", miss, peak, top=-20),
        "phase": phase_panel("Retrieved phase", field + 0 * power),
    }


def _current_panels(result: AnyResult) -> dict[str, Panel]:
    """Of an enclosure. Each place has two electric and two magnetic dipoles, and all four show their sum."""
    spot = np.unique(result.arrays[f"{SOURCE_PREFIX}position_m"], axis=0, return_inverse=True)[1].ravel()
    power = np.bincount(spot, abs(result.source) ** 2)[spot]
    return {"amplitude": Panel("Surface field", "dB", "amplitude", (-30, 0), _db(power, float(power.max()) or 1))}


def source_panels(result: AnyResult) -> dict[str, Panel]:
    if f"{SOURCE_PREFIX}axes" in result.arrays:
        return _current_panels(result)
    arrays, source = result.arrays, np.where(result.source == 0, np.nan, result.source)
    level = _db(abs(source) ** 2, float(abs(result.source).max()) ** 2 or 1)
    panels = {
        "amplitude": Panel("Source amplitude", "dB", "amplitude", (-30, 0), level),
        "phase": phase_panel("Source phase", source),
    }
    if "surface_error_mm" in arrays:
        panels["surface_error"] = _signed("Surface error", "mm", arrays["surface_error_mm"])
    elif "gain_error_db" in arrays:
        panels["gain_error"] = _signed("Gain against the design", "dB", arrays["gain_error_db"], 6)
        panels["phase_error"] = _signed("Phase against the design", "degrees", arrays["phase_error_deg"], 45)
    elif "phase_error_deg" in arrays:
        panels["phase_error"] = _signed("Aperture phase error", "degrees", arrays["phase_error_deg"])
    return panels
