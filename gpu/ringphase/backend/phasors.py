"""exp(j·phase) for large host arrays. NumPy calls the C library for each value, which is several times slower."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray

TURN = 2**12  # entries of the table; two terms of a series then bridge each gap to 2e-14
CHUNK = 2**14  # values whose temporary arrays stay in the cache
_TABLE = np.exp(2j * np.pi * np.arange(TURN) / TURN)


def phasors(phase: NDArray) -> NDArray:
    """The phases must be finite."""
    flat, found = np.ravel(phase), np.empty(np.size(phase), complex)
    for first in range(0, len(flat), CHUNK):
        steps, own = flat[first : first + CHUNK] * (TURN / (2 * np.pi)), found[first : first + CHUNK]
        nearest = np.rint(steps)
        rest = (steps - nearest) * (2 * np.pi / TURN)
        square = rest * rest
        own.real, own.imag = 1 - square * 0.5, rest * (1 - square * (1 / 6))
        own *= _TABLE.take(nearest.astype(np.int64) & (TURN - 1))
    return found.reshape(np.shape(phase))
