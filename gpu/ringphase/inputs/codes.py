"""The codes of a calibration with a fixed probe, checked."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import NDArray, to_host
from ringphase.errors import InputError
from ringphase.inputs import limits
from ringphase.problem.setup import Measurement
from ringphase.sources.radiator import Radiator

LARGEST_FACTOR = 1e6


def checked_codes(field: str, given: NDArray, readings: int, radiator: Radiator) -> NDArray:
    """`[code, …]` in single precision. They can take a gigabyte, and so are not copied if they are that already."""
    check_entries(readings, elements := radiator.support.size)
    try:
        codes = to_host(given)
    except ValueError as error:
        raise InputError(field, "must be a rectangular array of numbers, but its rows differ in length") from error
    if codes.dtype.kind not in "biufc":
        raise InputError(field, f"must hold complex factors, not values of type {codes.dtype}")
    shape = (readings, *radiator.support.shape)
    if codes.shape not in (shape, (readings, elements)):
        raise InputError(
            field, f"has shape {codes.shape}, but there are {readings} codes' readings, so it needs {shape}"
        )
    with np.errstate(over="ignore"):
        codes = np.ascontiguousarray(codes, np.complex64).reshape(shape)
    parts = codes.view(np.float32)
    if not 1 / LARGEST_FACTOR < max(parts.max(), -parts.min()) < LARGEST_FACTOR:
        raise InputError(field, "must be finite factors of about one in size, such as exp(j·phase)")
    if all(np.array_equal(code, codes[0]) for code in codes):
        raise InputError(field, "are all the same, so the readings say nothing of single elements")
    return codes


def check_entries(readings: int, elements: int) -> None:
    if elements > limits.MAX_STEPPED_ELEMENTS:
        raise InputError(
            "antenna", f"has {elements:,} elements, past the limit of {limits.MAX_STEPPED_ELEMENTS:,} for codes"
        )
    if readings * elements > limits.MAX_CODE_ENTRIES:
        raise InputError(
            "pattern", f"readings × elements is {readings * elements:,}, past the limit of {limits.MAX_CODE_ENTRIES:,}"
        )


def check_size(radiator: Radiator, measurements: Sequence[Measurement]) -> None:
    elements = radiator.support.size
    check_entries(sum(each.used.size for each in measurements), elements)
    directions = sum(each.used[0].size for each in measurements)
    if directions * elements > limits.MAX_PROBE_ENTRIES:
        raise InputError(
            "pattern",
            f"has {directions:,} directions for each code, past the limit of {limits.MAX_PROBE_ENTRIES // elements:,} "
            "for this many elements; give whole scans as patterns with one code each",
        )
