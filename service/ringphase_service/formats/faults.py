"""A retrieval's result → the gain of each element, for a synthesis."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from pydantic import ValidationError

from ringphase import Array, Elements
from ringphase.internal import NDArray, centred, values
from ringphase_api import Report
from ringphase_service.formats.json_text import parse_object
from ringphase_service.formats.named_arrays import NamedArrays, is_named_arrays
from ringphase_service.formats.npz import is_zip
from ringphase_service.formats.patterns.choose import SAME_FREQUENCY
from ringphase_service.formats.upload import Upload

SAME_PLACE = 1e-3  # of the antenna's size


@dataclass(frozen=True)
class Faults:
    upload: Upload
    report: Report
    arrays: NamedArrays

    def gains(self, antenna: object, frequency_hz: float | None, accept_unsolved: bool) -> NDArray:
        """Zero for a dead element, and one where the retrieval could not tell."""
        upload, report = self.upload, self.report
        if report.elements is None:
            raise upload.error("has no element faults; retrieve an array again with its design")
        if (report.verdict != "solved" or report.twin_fits_equally) and not accept_unsolved:
            doubt = (
                f"is {report.verdict}" if report.verdict != "solved" else "cannot tell a fault from its mirror image"
            )
            raise upload.error(f"{doubt}, so its faults may be wrong; measure again, or set accept_unsolved")
        if abs((report.job.frequency_hz or 0) - (frequency_hz or 0)) > SAME_FREQUENCY * (frequency_hz or np.inf):
            raise upload.error(
                f"was measured at {report.job.frequency_hz:g} Hz, and this job is for {frequency_hz:g} Hz"
            )
        self._check_places(antenna)
        correction = values.numeric_array("retrieval.correction", self.arrays["correction"])
        gains = np.ones(correction.shape, complex)
        np.divide(1, correction, out=gains, where=np.isfinite(correction) & (correction != 0))
        for index in report.elements.dead:
            values.count("retrieval.report.elements.dead", index, 0, gains.size - 1)
            gains.flat[index] = 0
        return gains

    @property
    def design(self) -> NDArray | None:
        """None in an older result, and in a calibration that had none."""
        given = self.arrays.get("design")
        return None if given is None else values.finite_array("retrieval.design", given, real=False)

    def _check_places(self, antenna: object) -> None:
        if isinstance(antenna, Array) and min(antenna.nx, antenna.ny) > 0 and max(antenna.nx, antenna.ny) < 1e5:
            own = centred(antenna.nx) * antenna.dx_m, centred(antenna.ny) * antenna.dy_m
        elif isinstance(antenna, Elements):
            own = values.finite_array("elements.x_m", antenna.x_m), values.finite_array("elements.y_m", antenna.y_m)
        else:
            return
        size = max(abs(axis).max(initial=0) for axis in own)
        for mine, name in zip(own, ("x_m", "y_m"), strict=True):
            theirs = values.finite_array(f"retrieval.{name}", self.arrays[name])
            if theirs.shape != mine.shape or abs(theirs - mine).max(initial=0) > SAME_PLACE * size:
                raise self.upload.error("is of another antenna: its elements are not where this job's are")


def report_in(upload: Upload, keys: Collection[str]) -> tuple[Report, NamedArrays]:
    """Of a retrieval's result, with a few of its arrays."""
    wrong = "is not a retrieval's result, as NPZ or JSON"
    if not is_named_arrays(upload):
        raise upload.error(wrong)
    arrays = NamedArrays(replace(upload, notes=[]), (*keys, *["report"] * is_zip(upload.data)))
    try:
        if is_zip(upload.data):
            return Report.model_validate_json(str(arrays["report"]), extra="ignore"), arrays
        return Report.model_validate(parse_object(upload.role, upload.data).get("report"), extra="ignore"), arrays
    except ValidationError as error:
        raise upload.error(wrong) from error


def read_faults(upload: Upload) -> Faults:
    return Faults(upload := upload.unpacked(), *report_in(upload, ("correction", "design", "x_m", "y_m")))
