"""What is known of a source beside its power, checked → linear conditions on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.coupling.couple import covers
from ringphase.coupling.direct import direct_matrix
from ringphase.errors import InputError
from ringphase.inputs import units, values
from ringphase.inputs.limits import MAX_KNOWN, MAX_KNOWN_ENTRIES
from ringphase.problem.conditions import Conditions
from ringphase.problem.setup import Measurement
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Radiator


@dataclass(frozen=True)
class KnownField:
    """The first pattern's field in one direction, in the square root of its power's unit.

    It is exact, unless `tolerance` gives the RMS size of its error.
    """

    u: float
    v: float
    value: complex
    tolerance: float = 0.0


@dataclass(frozen=True)
class KnownExcitation:
    """`index` counts the flattened excitations, and `value` is on the scale of the first pattern's field."""

    index: int
    value: complex
    tolerance: float = 0.0


def _field_row(name: str, known: KnownField, radiator: Radiator, first: Measurement) -> NDArray:
    if not isinstance(first.sampling, FarField):
        raise InputError(name, "is a sample of a far field, and the patterns are near fields")
    for axis in "uv":
        values.number(f"{name}.{axis}", getattr(known, axis))
        units.check_cosine(f"{name}.{axis}", np.array(getattr(known, axis)))
    at = FarField.from_cosines(np.array([float(known.u)]), np.array([float(known.v)]))
    if not covers(radiator, at).all():
        raise InputError(name, "lies beyond the element patterns")
    return direct_matrix(radiator, at).reshape(first.drive.shape) * first.drive * radiator.support


def _excitation_row(name: str, known: KnownExcitation, radiator: Radiator) -> NDArray:
    values.count(f"{name}.index", known.index, 0, radiator.support.size - 1)
    if not radiator.support.flat[known.index]:
        raise InputError(f"{name}.index", "is a position that is not populated")
    return (np.arange(radiator.support.size) == known.index).reshape(radiator.support.shape) + 0j


def conditions_of(
    fields: Sequence[KnownField], excitations: Sequence[KnownExcitation], radiator: Radiator, first: Measurement
) -> Conditions | None:
    named: list[tuple[str, KnownField | KnownExcitation]] = [(f"known_field.{at}", k) for at, k in enumerate(fields)]
    named += [(f"known_excitations.{at}", known) for at, known in enumerate(excitations)]
    if not named:
        return None
    if len(named) > (most := min(MAX_KNOWN, MAX_KNOWN_ENTRIES // radiator.support.size)):
        raise InputError(named[-1][0], f"is past the limit of {most} known values for this antenna")
    rows, largest = [], float(first.power[first.used].max()) ** 0.5
    for name, known in named:
        size = float(abs(values.finite_array(name, known.value, real=False)))
        if size > 1e3 * largest:
            raise InputError(name, f"has the size {size:.3g}, but the root of the peak power is {largest:.3g}")
        values.number(f"{name}.tolerance", known.tolerance, 0, 1e6 * largest)
        is_field = isinstance(known, KnownField)
        rows.append(
            _field_row(name, known, radiator, first)
            if isinstance(known, KnownField)
            else _excitation_row(name, known, radiator)
        )
        if is_field and not rows[-1].any():
            raise InputError(name, "lies in a null of the element pattern")
    return Conditions(
        np.reshape(rows, (len(rows), -1)),
        np.array([known.value for _, known in named], complex),
        np.array([known.tolerance for _, known in named], float),
        np.array([(known.v, known.u) for known in fields]).reshape(-1, 2),
    )
