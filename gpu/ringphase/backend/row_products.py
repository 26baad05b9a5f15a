"""On a GPU, each row of a batch times a matrix of its own, in one launch that can be part of a graph."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import NDArray, Table, namespace

PARTS = 32  # threads that share one sum of the adjoint: a warp


class RowMatrices:
    """The matrices are `[size, columns]`, with up to `width` columns. A row whose `tries` are none gives zeros."""

    def __init__(self, tries: NDArray, size: int, width: int) -> None:
        self._xp, self._tries, self._sizes = namespace(tries), tries, (size, width)
        self._places = self._xp.zeros((len(tries), 2), np.int64)
        self._single = self._xp.zeros(1, np.complex64)
        self._held: dict[int, NDArray] = {}  # the kernels know only their addresses

    def put(self, rows: list[int], matrices: Sequence[Table | None]) -> None:
        """None stands for zeros. A matrix is sent to the device only the first time."""
        (size, width), places = self._sizes, np.zeros((len(rows), 2), np.int64)
        for row, place, matrix in zip(rows, places, matrices, strict=True):
            if matrix:
                self._held[row] = held = matrix.like(self._single)
                if held.dtype != np.complex64 or len(held) != size or held.shape[1] > width:
                    raise ValueError(f"a matrix of {held.shape} does not suit a batch of {self._sizes}")
                place[:] = held.data.ptr, held.shape[1]  # type: ignore[attr-defined]  # it is CuPy's
        self._places[self._xp.asarray(np.array(rows))] = self._xp.asarray(places)

    def release(self, rows: list[int]) -> None:
        """For rows that have ended."""
        for row in rows:
            self._held.pop(row, None)

    def forward(self, left: NDArray) -> NDArray:
        right = self._xp.empty((len(left), self._sizes[1]), np.complex64)
        arrays = self._places, self._tries, left, right
        cuda.launch(self._xp, "row_products.cu", "row_products", right.size, *arrays, *self._sizes)
        return right

    def adjoint(self, right: NDArray) -> NDArray:
        parts = self._xp.empty((len(right), self._sizes[0], PARTS), np.complex64)
        arrays = self._places, self._tries, parts, right
        cuda.launch(self._xp, "row_products.cu", "row_adjoints", parts.size, *arrays, *self._sizes, PARTS)
        return parts.sum(axis=2)
