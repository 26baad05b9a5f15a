"""One measured power pattern."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.errors import InputError
from ringphase.inputs import units, values
from ringphase.inputs.limits import LEAST_SAMPLES, MAX_SAMPLES


@dataclass(frozen=True, eq=False)
class Pattern:
    """Linear `power[v, u]` in any unit, NaN where it was not measured.

    `u` and `v` are its two axes, or arrays of its shape. NumPy or CuPy.
    """

    power: NDArray
    u: NDArray
    v: NDArray


def _axes(power: NDArray, u: NDArray, v: NDArray) -> tuple[NDArray, NDArray]:
    if u.shape == v.shape == power.shape:
        if (u != u[:1]).any() or (v != v[:, :1]).any():
            raise InputError("pattern.u", "u must change only along the rows of power, and v only down them")
        return u[0], v[:, 0]
    u, v = np.atleast_1d(u, v)
    if u.ndim != 1 or v.ndim != 1 or power.shape != (len(v), len(u)):
        hint = "; it looks transposed" if power.shape == (u.size, v.size) else ""
        raise InputError(
            "pattern.power",
            f"has shape {power.shape}, but is indexed [v, u], and v has shape {v.shape} and u {u.shape}{hint}",
        )
    return u, v


def checked(pattern: Pattern) -> Pattern:
    """The pattern on the host, in double precision, with `u` and `v` as axes."""
    power = values.real_array("pattern.power", pattern.power)
    if power.size > MAX_SAMPLES:
        raise InputError("pattern.power", f"has {power.size:,} samples, past the limit of {MAX_SAMPLES:,}")
    if power.ndim != 2:
        raise InputError("pattern.power", f"must be two-dimensional, [v, u], not of shape {power.shape}")
    if np.isinf(power).any():
        raise InputError("pattern.power", "holds infinity; it must be linear, not dB, with NaN for missing samples")
    if (usable := int(np.isfinite(power).sum())) < LEAST_SAMPLES:
        raise InputError("pattern.power", f"has {usable} usable samples (not NaN), and needs {LEAST_SAMPLES} or more")
    if not np.nan_to_num(power).any():
        raise InputError("pattern.power", "has no usable samples: it is zero everywhere")
    u, v = (values.finite(f"pattern.{n}", values.real_array(f"pattern.{n}", getattr(pattern, n))) for n in "uv")
    u, v = _axes(power, u, v)
    for name, axis in (("pattern.u", u), ("pattern.v", v)):
        units.check_cosine(name, axis)
        if len(axis) > 1 and np.ptp(axis) == 0:
            raise InputError(name, f"is {axis[0]:g} all along its axis; give each sample's own direction")
    units.check_linear("pattern.power", power)
    return Pattern(power, u, v)
