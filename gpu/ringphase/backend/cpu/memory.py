"""NumPy arrays in the layout that the kernels load and store."""

from __future__ import annotations

import math

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.cpu.processor import LANES

CACHE_LINE = 64


def vectors_for(count: int) -> int:
    return -(-count // LANES)


def zero_lanes(*shape: int) -> NDArray:
    """`[*shape, lane]`, starting on a cache line. `Complexes` need a last entry of 2 in the shape."""
    size = math.prod(shape) * LANES
    spare = np.zeros(size + CACHE_LINE, np.float32)
    skip = -spare.ctypes.data % CACHE_LINE // spare.itemsize
    return spare[skip : skip + size].reshape(*shape, LANES)


def in_strips(values: NDArray) -> NDArray:
    """Complex `[…, row, column]` → `[…, strip of rows, column, real or imaginary part, lane]`."""
    *batch, rows, columns = values.shape
    padded = np.zeros((*batch, vectors_for(rows) * LANES, columns), np.complex64)
    padded[..., :rows, :] = values
    strips = zero_lanes(*batch, vectors_for(rows), columns, 2)
    strips[:] = np.moveaxis(padded.view(np.float32).reshape(*batch, -1, LANES, columns, 2), -3, -1)
    return strips


def checked(array: NDArray, shape: tuple[int, ...]) -> NDArray:
    if array.shape != shape:
        raise ValueError(f"expected the shape {shape}, not {array.shape}")
    return np.ascontiguousarray(array, np.complex64)
