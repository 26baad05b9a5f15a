"""An earlier result as a job's design: a golden unit."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ringphase import InputError
from ringphase.internal import NDArray, values
from ringphase_service.formats.design import holds_table
from ringphase_service.formats.faults import report_in
from ringphase_service.formats.patterns.choose import SAME_FREQUENCY
from ringphase_service.formats.upload import Upload


@dataclass(frozen=True)
class Golden:
    is_solved: bool
    sigma: NDArray | None  # the RMS error of each excitation


def read_golden(upload: Upload, frequency_hz: float, elements: int) -> Golden | None:
    """None for any other design."""
    if holds_table(unpacked := replace(upload.unpacked(), notes=[])):
        return None
    try:
        report, arrays = report_in(unpacked, ("source_sigma",))
    except InputError:
        return None
    upload.note("It is an earlier result, and so the unit is compared with that one, as a golden unit.")
    if abs((report.job.frequency_hz or 0) / frequency_hz - 1) > SAME_FREQUENCY:
        upload.note(f"It was measured at another frequency, {report.job.frequency_hz or 0:g} Hz.")
    sigma = arrays.get("source_sigma")
    sigma = values.finite_array("design.source_sigma", sigma) if sigma is not None and sigma.size == elements else None
    return Golden(report.verdict == "solved", sigma)
