"""Where a pattern was measured, in a lattice's phase steps."""

from __future__ import annotations

from dataclasses import dataclass

from ringphase.backend.arrays import NDArray
from ringphase.models.directions import Directions
from ringphase.models.lattice import LatticeGrid
from ringphase.models.operator import Operator, Select
from ringphase.models.scattered import LatticeAtPoints


@dataclass(frozen=True)
class Sampling:
    directions: Directions
    measured: NDArray  # on the host, in the pattern's shape
    pitch: tuple[float, float]  # the lattice's dy and dx, in radians: 2π·metres/λ

    def points(self) -> tuple[NDArray, NDArray]:
        """ψy and ψx of each measured sample."""
        return self.pitch[0] * self.directions.v[self.measured], self.pitch[1] * self.directions.u[self.measured]

    def operator(self, shape: tuple[int, ...]) -> Operator:
        """A lattice of this shape → its field at the measured samples, flat."""
        if not self.directions.grid:
            return LatticeAtPoints(shape, *self.points())
        steps = self.pitch[0] * self.directions.v[:, 0], self.pitch[1] * self.directions.u[0]
        return Select(LatticeGrid(shape, *steps), self.measured)
