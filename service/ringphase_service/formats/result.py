"""Results, as NPZ or as JSON with the same content."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

import ringphase_api
from ringphase.internal import COORDINATES, PLANE, NDArray
from ringphase_api.result import read_npz
from ringphase_service.formats.json_text import from_array

FORMAT_VERSION = 1
PLANE_PREFIX = "plane_"  # on a near field's coordinates, since x_m and y_m are the source's


class _Drawn:
    """What views and downloads ask of either kind of result."""

    arrays: dict[str, NDArray]
    report: Any

    @property
    def source(self) -> NDArray:
        return self.arrays["aperture_field" if "aperture_field" in self.arrays else "excitations"]

    def positions(self) -> tuple[NDArray, ...]:
        """x and y, in the source's shape; NaN for elements that are known only by their fields."""
        x, y = (self.arrays.get(name, np.full(self.source.shape, np.nan)) for name in ("x_m", "y_m"))
        return tuple(np.meshgrid(x, y)) if self.source.ndim == 2 else (x, y)

    def coordinates(self, prefix: str = "") -> dict[str, NDArray]:
        """Empty for such elements' points."""
        if not prefix and f"{PLANE_PREFIX}z_m" in self.arrays:
            return {name: self.arrays[PLANE_PREFIX + name] for name in PLANE}
        pair = next((pair for pair in reversed(COORDINATES) if prefix + pair[0] in self.arrays), ())
        return {name: self.arrays[prefix + name] for name in pair}

    def to_json(self) -> bytes:
        return to_json(self.arrays, report=self.report.model_dump(mode="json"))


class Result(ringphase_api.Result, _Drawn):
    pass


class SynthesisResult(ringphase_api.SynthesisResult, _Drawn):
    pass


AnyResult = Result | SynthesisResult


def load_result(data: bytes) -> AnyResult:
    arrays, report = read_npz(data)
    return Result(arrays, report) if isinstance(report, ringphase_api.Report) else SynthesisResult(arrays, report)


def to_json(arrays: dict[str, NDArray], **more: object) -> bytes:
    document = {name: from_array(array) for name, array in arrays.items()} | more
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
