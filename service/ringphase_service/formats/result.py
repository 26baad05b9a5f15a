"""Results, as NPZ or as JSON with the same content."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.inputs.pattern import COORDINATES
from ringphase_api import Report
from ringphase_service.formats.json_text import from_array

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Result:
    arrays: dict[str, NDArray]
    report: Report

    @classmethod
    def from_npz(cls, data: bytes) -> Result:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = dict(archive)
        return cls(arrays, Report.model_validate_json(str(arrays.pop("report"))))

    @property
    def source(self) -> NDArray:
        return self.arrays["aperture_field" if "aperture_field" in self.arrays else "excitations"]

    def positions(self) -> tuple[NDArray, ...]:
        """x and y, in the source's shape."""
        x, y = self.arrays["x_m"], self.arrays["y_m"]
        return tuple(np.meshgrid(x, y)) if self.source.ndim == 2 else (x, y)

    def coordinates(self, prefix: str = "") -> dict[str, NDArray]:
        pair = next(pair for pair in COORDINATES if prefix + pair[0] in self.arrays)
        return {name: self.arrays[prefix + name] for name in pair}

    def to_npz(self) -> bytes:
        return to_npz(self.arrays | {"report": self.report.model_dump_json()})

    def to_json(self) -> bytes:
        return to_json(self.arrays, report=self.report.model_dump(mode="json"))


def to_npz(arrays: dict[str, NDArray]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def to_json(arrays: dict[str, NDArray], **more: object) -> bytes:
    document = {name: from_array(array) for name, array in arrays.items()} | more
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
