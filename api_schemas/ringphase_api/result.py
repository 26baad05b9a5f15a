"""A job's result, with NumPy arrays."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ringphase_api.report import Report


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """`arrays` holds all that docs/results.md lists; the properties name the main ones."""

    arrays: dict[str, NDArray[Any]]
    report: Report
    job_id: str | None = None

    @classmethod
    def from_npz(cls, data: bytes, job_id: str | None = None) -> Self:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = dict(archive)
        return cls(arrays, Report.model_validate_json(str(arrays.pop("report")), extra="ignore"), job_id)

    def to_npz(self) -> bytes:
        return to_npz(self.arrays | {"report": self.report.model_dump_json()})

    @property
    def solved(self) -> bool:
        """Only then is the field a promise."""
        return self.report.verdict == "solved"

    @property
    def field(self) -> NDArray[np.complexfloating[Any, Any]]:
        """At the first pattern's samples, and in its shape."""
        return self.arrays["field"]

    @property
    def excitations(self) -> NDArray[np.complexfloating[Any, Any]] | None:
        """`[ny, nx]` for an array, `[n]` for elements, and None for an aperture."""
        return self.arrays.get("excitations")

    @property
    def aperture_field(self) -> NDArray[np.complexfloating[Any, Any]] | None:
        return self.arrays.get("aperture_field")

    @property
    def source(self) -> NDArray[np.complexfloating[Any, Any]]:
        """Whichever of those two there is."""
        return self.arrays["aperture_field" if "aperture_field" in self.arrays else "excitations"]

    @property
    def x_m(self) -> NDArray[np.float64]:
        return self.arrays["x_m"]

    @property
    def y_m(self) -> NDArray[np.float64]:
        return self.arrays["y_m"]

    def __repr__(self) -> str:
        return (
            f"<Result {self.report.verdict}, estimated NSE {self.report.estimated_nse:.1e}: {', '.join(self.arrays)}>"
        )


def to_npz(arrays: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()
