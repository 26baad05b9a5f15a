"""A job's result, with NumPy arrays."""

from __future__ import annotations

import io
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from ringphase_api.report import Report
from ringphase_api.status import AnyReport
from ringphase_api.synthesis import SynthesisReport

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AnyKind = TypeVar("AnyKind", Report, SynthesisReport)


@dataclass(frozen=True, repr=False, eq=False)
class _Stored(Generic[AnyKind]):
    arrays: dict[str, NDArray[Any]]
    report: AnyKind
    job_id: str | None = None

    @classmethod
    def from_npz(cls, data: bytes, job_id: str | None = None) -> Self:
        arrays, report = read_npz(data)
        if isinstance(report, Report) != issubclass(cls, Result):
            raise ValueError(f"this is the result of a {'retrieval' if isinstance(report, Report) else 'synthesis'}")
        return cls(arrays, cast(AnyKind, report), job_id)

    def to_npz(self) -> bytes:
        return to_npz(self.arrays | {"report": self.report.model_dump_json()})

    def plot(self) -> Figure:
        """A Matplotlib figure of the result, which a notebook shows."""
        for offered in entry_points(group="ringphase", name="notebook"):
            return offered.load().plot_result(self)
        raise ImportError("plots need the whole product; install ringphase in place of ringphase-client")

    def _repr_png_(self) -> bytes:
        return cast(Any, self.plot())._repr_png_()

    @property
    def field(self) -> NDArray[np.complexfloating[Any, Any]]:
        """At the samples of the first pattern or of the mask, and in their shape."""
        return self.arrays["field"]


class SynthesisResult(_Stored[SynthesisReport]):
    """`arrays` holds all that docs/synthesis.md lists."""

    @property
    def met(self) -> bool:
        return self.report.verdict == "met"

    @property
    def excitations(self) -> NDArray[np.complexfloating[Any, Any]]:
        """What to command: `[ny, nx]` for an array, `[n]` for elements."""
        return self.arrays["excitations"]

    def __repr__(self) -> str:
        return f"<SynthesisResult {self.report.verdict}: {', '.join(self.arrays)}>"


class Result(_Stored[Report]):
    """A retrieval's. `arrays` holds all that docs/results.md lists; the properties name the main ones."""

    @property
    def solved(self) -> bool:
        """Only then is the field a promise."""
        return self.report.verdict == "solved"

    @property
    def passed(self) -> bool:
        """Whether the unit certainly meets the job's `spec`. False without one."""
        return self.report.conformance is not None and self.report.conformance.decision == "pass"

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


_REPORT: TypeAdapter[Report | SynthesisReport] = TypeAdapter(AnyReport, config={"defer_build": True})


def read_npz(data: bytes) -> tuple[dict[str, NDArray[Any]], Report | SynthesisReport]:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        arrays = dict(archive)
    report = _REPORT.validate_json(str(arrays.pop("report")), extra="ignore")
    return arrays, report


def to_npz(arrays: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()
