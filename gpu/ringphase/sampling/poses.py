"""Samples on a plane before the antenna, by where the probe was."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.sampling.far_field import FarField
from ringphase.sampling.probes import ProbePattern
from ringphase.sampling.space import Probes


@dataclass(frozen=True)
class Poses:
    """In the antenna's frame, on the host. The arrays have the pattern's shape; on a grid, as views of its axes."""

    x_m: NDArray
    y_m: NDArray
    z_m: NDArray
    grid: bool = False  # whether x runs across the pattern and y down it, at one z
    probe: ProbePattern | None = None  # which looks along −z

    @classmethod
    def on_plane(cls, x_m: NDArray, y_m: NDArray, z_m: float) -> Poses:
        is_grid = bool(x_m.ndim == 2 and (x_m == x_m[:1]).all() and (y_m == y_m[:, :1]).all())
        return cls(x_m, y_m, np.broadcast_to(z_m, x_m.shape), is_grid)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.x_m.shape

    @property
    def coordinates(self) -> tuple[NDArray, NDArray]:
        """Down a grid, and across it."""
        return self.y_m, self.x_m

    @property
    def front(self) -> NDArray:
        return self.z_m > 0

    @property
    def depth_m(self) -> float:
        """Of a plane."""
        return float(self.z_m.flat[0])

    def select(self, keep: NDArray) -> Poses:
        return replace(self, x_m=self.x_m[keep], y_m=self.y_m[keep], z_m=self.z_m[keep], grid=False)

    def moved(self, shift_m: NDArray) -> Poses:
        return replace(self, x_m=self.x_m + shift_m[0], y_m=self.y_m + shift_m[1], z_m=self.z_m + shift_m[2])


Sampling = FarField | Poses | Probes


def are_same(one: Sampling, other: Sampling) -> bool:
    if one is other or type(one) is not type(other):
        return one is other
    return all(np.array_equal(value, vars(other)[name]) for name, value in vars(one).items())
