"""The CPU twin of words.cu. Each lane of a vector is one curve."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import TINY, NDArray
from ringphase.backend.compiling import kernel
from ringphase.backend.lanes import BYTES, LANES, conj, load, power, read, sqrt, store, where_greater, write, zero
from ringphase.backend.words import TERMS


@kernel
def nearest_words(table: NDArray, values: NDArray, found: NDArray) -> None:
    """`table[group, word, term, part, lane]`; `values` and `found` are `[replica, term, curve]`."""
    (groups, words, _, _, _), curves = table.shape, values.shape[2]
    scratch = np.zeros((TERMS + 1, 2, LANES), np.float32)  # one word, and then the numbers of the chosen ones
    listed, work = np.intp(table.ctypes.data), np.intp(scratch.ctypes.data)
    source, target = np.intp(values.ctypes.data), np.intp(found.ctypes.data)
    for group in range(groups):
        left = curves - group * LANES
        for replica in range(len(values)):
            first = 8 * (replica * TERMS * curves + group * LANES)
            for term in range(TERMS):
                store(work + term * BYTES, conj(read(source + first + 8 * term * curves, left)))
            best = chosen = zero()
            largest = power(best)
            for word in range(words):
                at, overlap = listed + (group * words + word) * TERMS * BYTES, zero()
                for term in range(TERMS):
                    overlap = overlap + load(at + term * BYTES) * load(work + term * BYTES)
                size = power(overlap)
                chosen = where_greater(size, largest, zero() + complex(word), chosen)
                best = where_greater(size, largest, overlap, best)
                largest = power(best)
            store(work + TERMS * BYTES, chosen)
            for lane in range(LANES):
                number = np.uint32(scratch[TERMS, 0, lane])
                for term in range(TERMS):
                    scratch[term, 0, lane] = table[group, number, term, 0, lane]
                    scratch[term, 1, lane] = table[group, number, term, 1, lane]
            turn = conj(best) / sqrt(largest + TINY)
            for term in range(TERMS):
                write(target + first + 8 * term * curves, left, load(work + term * BYTES) * turn)
