"""The CPU twin of words.cu. Each lane of a vector is one curve."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import TINY, NDArray
from ringphase.backend.compiling import kernel
from ringphase.backend.lanes import BYTES, LANES, conj, load, power, read, sqrt, store, where_greater, write, zero


@kernel
def nearest_words(table: NDArray, values: NDArray, found: NDArray, work: NDArray) -> None:
    """`table[group, word, term, part, lane]`; `values` and `found` are `[replica, term, curve]`.

    `work` has room for two words of one group.
    """
    (groups, words, terms, _, _), curves = table.shape, values.shape[2]
    source, target, wanted = np.intp(values.ctypes.data), np.intp(found.ctypes.data), np.intp(work.ctypes.data)
    chosen = wanted + terms * BYTES
    for group in range(groups):
        left = curves - group * LANES
        for replica in range(len(values)):
            first = 8 * (replica * terms * curves + group * LANES)
            for term in range(terms):
                store(wanted + term * BYTES, read(source + first + 8 * term * curves, left))
            best = zero()
            for word in range(words):
                at, overlap = np.intp(table.ctypes.data) + (group * words + word) * terms * BYTES, zero()
                for term in range(0, terms * BYTES, BYTES):
                    overlap = overlap + conj(load(at + term)) * load(wanted + term)
                size, largest = power(overlap), power(best)
                for term in range(0, terms * BYTES, BYTES):
                    store(chosen + term, where_greater(size, largest, load(at + term), load(chosen + term)))
                best = where_greater(size, largest, overlap, best)
            turn = best / sqrt(power(best) + TINY)
            for term in range(terms):
                write(target + first + 8 * term * curves, left, load(chosen + term * BYTES) * turn)
