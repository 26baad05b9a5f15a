"""A small picture of a search's best field so far."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, NDArray

SIDE = 32  # values along each axis, at most
FLOOR_DB = -99


@dataclass(frozen=True)
class Glimpse:
    """Every so many rows and columns of a complex array, from the first. A list is one row. None is a hole."""

    steps: tuple[int, int]
    level_db: list[list[int | None]]  # against the peak
    phase_deg: list[list[int | None]]

    @classmethod
    def of(cls, values: NDArray, used: NDArray) -> Glimpse:
        """`values` are those where `used` is true."""
        whole: NDArray = np.zeros(used.shape, complex)
        whole[used] = values / (abs(values).max() + TINY)
        whole, used = (each.reshape(-1, each.shape[-1] if each.ndim else 1) for each in (whole, used))
        down = math.ceil(len(whole) / SIDE)
        across = math.ceil(whole.shape[1] / (SIDE if len(whole) > 1 else SIDE**2))
        some, shown = whole[::down, ::across], used[::down, ::across]
        maps = (20 * np.log10(abs(some) + TINY)).clip(FLOOR_DB), np.angle(some, deg=True)
        return cls((down, across), *(np.ma.array(each.round().astype(int), mask=~shown).tolist() for each in maps))


@dataclass(frozen=True)
class Preview:
    """It has no verdict yet, and may be wrong."""

    residual_db: float
    field: Glimpse  # of the first pattern
    source: Glimpse | None  # None for an enclosure
