"""Results, as NPZ or as JSON with the same content."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray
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

    def to_npz(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, report=self.report.model_dump_json(), **self.arrays)
        return buffer.getvalue()

    def to_json(self) -> bytes:
        document = {name: from_array(array) for name, array in self.arrays.items()}
        document["report"] = self.report.model_dump(mode="json")
        return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
