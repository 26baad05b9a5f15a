"""Checks of single values and plain arrays."""

from __future__ import annotations

import math
from numbers import Integral, Real

import numpy as np

from ringphase.backend.arrays import NDArray, to_host
from ringphase.errors import InputError


def number(field: str, value: object, low: float = -math.inf, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(field, f"must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        raise InputError(field, f"must be from {low:g} to {high:g}, not {float(value):g}")


def positive(field: str, value: float) -> None:
    number(field, value)
    if value <= 0:
        raise InputError(field, f"must be above zero, not {value:g}")


def count(field: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(field, f"must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise InputError(field, f"must be from {low} to the limit of {high:,}, not {value}")


def choice(field: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(field, f"must be one of {', '.join(choices)}, not {value!r}")


def size_of(values: object) -> int:
    """Of an array before it is copied. A list has no size yet, and takes more memory than its copy will."""
    return int(getattr(values, "size", 0))


def numeric_array(field: str, values: object, boolean: bool = False) -> NDArray:
    """On the host, in double precision. Masked entries become NaN."""
    try:
        array = to_host(values)
    except ValueError as error:
        raise InputError(field, "must be a rectangular array of numbers, but its rows differ in length") from error
    if array.dtype.kind not in ("biufc" if boolean else "iufc"):
        raise InputError(field, f"must hold numbers, not values of type {array.dtype}")
    with np.errstate(over="ignore", invalid="ignore"):
        array = array.astype(complex if array.dtype.kind == "c" else float)
    return np.where(np.ma.getmaskarray(values), np.nan, array) if np.ma.isMaskedArray(values) else array


def real_array(field: str, values: object, boolean: bool = False) -> NDArray:
    array = numeric_array(field, values, boolean)
    if np.iscomplexobj(array):
        raise InputError(field, "must be real, not complex; the power of a field is abs(field)**2")
    return array


def finite(field: str, array: NDArray) -> NDArray:
    if not np.isfinite(array).all():
        raise InputError(field, "must be finite, but holds NaN or infinity")
    return array


def finite_array(field: str, values: object, real: bool = True) -> NDArray:
    return finite(field, real_array(field, values) if real else numeric_array(field, values))
