"""Where a pattern was measured, in a lattice's phase steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.models.lattice import LatticeGrid
from ringphase.models.operator import Operator, Select


@dataclass(frozen=True)
class Sampling:
    """A grid of phase steps, and which of its points hold a measurement. All on the host."""

    steps_y: NDArray
    steps_x: NDArray
    measured: NDArray

    def everywhere(self, shape: tuple[int, ...]) -> Operator:
        """A lattice of this shape → its field at all points, in the pattern's shape."""
        return LatticeGrid(shape, self.steps_y, self.steps_x)

    def operator(self, shape: tuple[int, ...]) -> Operator:
        """A lattice of this shape → its field at the measured points, flat."""
        return Select(self.everywhere(shape), self.measured)

    def points(self) -> tuple[NDArray, NDArray]:
        """ψy and ψx of each measured point."""
        rows, columns = np.nonzero(self.measured)
        return self.steps_y[rows], self.steps_x[columns]
