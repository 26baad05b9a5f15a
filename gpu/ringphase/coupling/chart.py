"""Where samples lie against the detail that their power can have."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from scipy.fft import next_fast_len

from ringphase.backend.arrays import NDArray
from ringphase.operators.grid import LatticeGrid, period
from ringphase.operators.operator import Operator
from ringphase.operators.parts import Diagonal, Select
from ringphase.operators.scattered import LatticeAtPoints
from ringphase.sampling.poses import Sampling


class Band(NamedTuple):
    """The power has no finer detail than a lattice's of this shape. `pitch` turns coordinates into its phase steps."""

    shape: tuple[int, ...]
    pitch: tuple[float, float]
    is_limit: bool = True  # false where it only says how large a lobe is, and the power may change in other ways too

    def stretched(self, along_x: float, along_y: float) -> Band:
        return Band(self.shape, (self.pitch[0] * along_y, self.pitch[1] * along_x))


NO_BAND = Band((1, 1), (0.0, 0.0), is_limit=False)  # of readings that have no neighbours, and so all lie in one place


@dataclass(frozen=True)
class Chart:
    """The samples that are `used`, in a lattice's phase steps."""

    sampling: Sampling
    used: NDArray
    pitch: tuple[float, float]

    def points(self) -> tuple[NDArray, NDArray]:
        """ψy and ψx of each."""
        down, across = self.sampling.coordinates
        return self.pitch[0] * down[self.used], self.pitch[1] * across[self.used]

    def operator(self, shape: tuple[int, ...]) -> Operator:
        """A centred lattice of this shape → its field at the samples, flat."""
        if not self.sampling.grid:
            return LatticeAtPoints(shape, *self.points())
        down, across = self.sampling.coordinates
        return Select(self.used) @ LatticeGrid(shape, self.pitch[0] * down[:, 0], self.pitch[1] * across[0])

    def convolution(self, shape: tuple[int, ...], weights: NDArray) -> Operator:
        """`operator.H @ Diagonal(weights) @ operator`, by FFTs on a grid, however many samples there are.

        The product's entries depend only on the difference of two places in the lattice.
        """
        lags = tuple(2 * count - 1 for count in shape)
        steps = [period(next_fast_len(count, real=True)) for count in lags]
        spectrum = (LatticeGrid(lags, *steps) @ (self.operator(lags).H @ weights.astype(complex))).real
        grid = LatticeGrid(shape, *steps)
        return grid.H @ Diagonal(spectrum / spectrum.size) @ grid
