"""Rings around the centres of a hexagonal tiling of one period."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, namespace, total
from ringphase.operators.grid import LatticeGrid
from ringphase.operators.operator import Operator

CORNERS = 6


class Honeycomb:
    """Hexagons in columns, with the odd columns half a row further on. Ring i is row·columns + column.

    The rows and columns close over one period. Angles on a ring run from +ψx towards +ψy. All on the host.
    """

    def __init__(
        self,
        lattice: tuple[int, ...],
        rows: int,
        columns: int,
        radius: tuple[float, float],
        centre: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """`radius` and `centre` are phase steps along y and x."""
        self.lattice, self.rows, self.columns, self.radius = lattice, rows, columns, radius
        self.count, self.pitch = rows * columns, (2 * np.pi / rows, 2 * np.pi / columns)
        self.row, self.column = np.divmod(np.arange(self.count), self.columns)
        self.middle = self.rows // 2 * self.columns + self.columns // 2
        y, x = (self.row + self.column % 2 / 2) * self.pitch[0], self.column * self.pitch[1]
        self.y, self.x = y - y[self.middle] + centre[0], x - x[self.middle] + centre[1]

    @classmethod
    def of_the_paper(cls, lattice: tuple[int, ...], centre: tuple[float, float] = (0.0, 0.0)) -> Honeycomb:
        """Its rings go through the hexagons' corners, at a radius of about half a lobe."""
        rows, columns = round(2 * lattice[0] / 3**0.5), 2 * round(lattice[1] / 1.5)
        return cls(lattice, rows, columns, (2 * np.pi / rows / 3**0.5, 2 * np.pi / columns / 1.5), centre)

    def circle(self, samples: int) -> tuple[NDArray, NDArray]:
        """Evenly spaced points of a ring, from its centre."""
        angle = 2 * np.pi * np.arange(samples) / samples
        return self.radius[0] * np.sin(angle), self.radius[1] * np.cos(angle)

    def points(self, samples: int) -> tuple[NDArray, NDArray]:
        """ψy and ψx, each `[ring, sample]`."""
        y, x = self.circle(samples)
        return self.y[:, None] + y, self.x[:, None] + x

    def corner_ids(self) -> NDArray:
        """`[ring, 6]`: equal where rings cross. The period's edges are not joined."""
        height = (2 * self.row + self.column % 2)[:, None] + np.array([0, 1, 1, 0, -1, -1])
        across = 3 * self.column[:, None] + np.array([2, 1, -1, -2, -1, 1])
        key = (height + 1) * (3 * self.columns + 4) + across + 2
        return np.unique(key, return_inverse=True)[1].reshape(key.shape)


class RingCorners(Operator):
    """The operator from a source to its field at every ring's corners, `[ring, 6]`."""

    def __init__(self, comb: Honeycomb) -> None:
        self.source_shape = comb.lattice
        self.field_shape = (comb.count, CORNERS)
        self._layout = comb.rows, comb.columns, CORNERS
        y, x = (axis.reshape(self._layout) for axis in comb.points(CORNERS))
        # One corner of every other column's rings is a rectangular grid.
        self._grids = {
            (parity, corner): LatticeGrid(comb.lattice, y[:, parity, corner], x[0, parity::2, corner])
            for parity in range(2)
            for corner in range(CORNERS)
        }

    def forward(self, source: NDArray) -> NDArray:
        field = namespace(source).empty(source.shape[:-2] + self._layout, source.dtype)
        for (parity, corner), grid in self._grids.items():
            field[..., parity::2, corner] = grid @ source
        return field.reshape(source.shape[:-2] + self.field_shape)

    def adjoint(self, field: NDArray) -> NDArray:
        field = field.reshape(field.shape[:-2] + self._layout)
        return total(grid.H @ field[..., parity::2, corner] for (parity, corner), grid in self._grids.items())
