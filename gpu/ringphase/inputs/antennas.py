"""Descriptions of the antenna under test."""

from __future__ import annotations

from dataclasses import dataclass

from ringphase.errors import InputError
from ringphase.inputs import values
from ringphase.inputs.limits import MAX_ELEMENTS, MAX_SIDE


@dataclass(frozen=True)
class Array:
    """`nx` by `ny` isotropic elements on a rectangular lattice, centred on the origin."""

    nx: int
    ny: int
    dx_m: float
    dy_m: float

    def __post_init__(self) -> None:
        values.count("antenna.nx", self.nx, 1, MAX_SIDE)
        values.count("antenna.ny", self.ny, 1, MAX_SIDE)
        values.positive("antenna.dx_m", self.dx_m)
        values.positive("antenna.dy_m", self.dy_m)
        if not 2 <= self.nx * self.ny <= MAX_ELEMENTS:
            raise InputError(
                "antenna",
                f"nx × ny must be from 2 to the limit of {MAX_ELEMENTS:,}, not {self.nx * self.ny:,}",
            )
