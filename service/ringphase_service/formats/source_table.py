"""The source and its diagnosis as CSV, with a row for each element or aperture sample."""

from __future__ import annotations

from typing import Any

import numpy as np

from ringphase_service.formats.csv_table import csv_table
from ringphase_service.formats.result import SOURCE_PREFIX, AnyResult, Result

MAPS = ("gain_error_db", "gain_sigma_db", "phase_error_deg", "phase_sigma_deg", "surface_error_mm", "surface_sigma_mm")


def source_columns(result: AnyResult) -> dict[str, Any]:
    source, arrays = result.source, result.arrays
    x, y = result.positions()
    columns: dict[str, Any] = {"index": np.arange(source.size)}
    if source.ndim == 2:
        columns["iy"], columns["ix"] = np.divmod(columns["index"], source.shape[1])
    with np.errstate(divide="ignore"):
        columns |= {"x_m": x, "y_m": y}
        if (places := arrays.get(f"{SOURCE_PREFIX}position_m")) is not None:
            columns["z_m"] = places[:, 2]
        if (axes := arrays.get(f"{SOURCE_PREFIX}axes")) is not None:
            columns["dipole"] = np.repeat(["electric", "magnetic"], len(axes))
            columns |= zip(("axis_x", "axis_y", "axis_z"), np.tile(axes.T, 2), strict=True)
        columns |= {"amplitude_db": 20 * np.log10(abs(source) / abs(source).max())}
        columns |= {"phase_deg": np.angle(source, deg=True), "real": source.real, "imag": source.imag}
        columns |= {name: arrays[name] for name in MAPS if name in arrays}
    if isinstance(result, Result) and (faults := result.report.elements):
        columns["correction_db"] = 20 * np.log10(abs(arrays["correction"]))
        columns["correction_deg"] = np.angle(arrays["correction"], deg=True)
        columns |= {name: arrays[name] for name in ("correction_steps",) if name in arrays}
        rest = "undetermined" if result.report.verdict == "poor_fit" else "ok"  # a fit that failed clears no element
        columns["status"] = status = np.where(np.isnan(arrays["gain_error_db"]), "off", rest).ravel().astype(object)
        for name in ("dead", "weak", "misphased", "undetermined"):
            status[getattr(faults, name) or []] = name
    return {name: column.ravel() for name, column in columns.items()}


def source_table(result: AnyResult) -> bytes:
    return csv_table({name: column.tolist() for name, column in source_columns(result).items()})
