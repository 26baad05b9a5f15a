"""The CPU twin of words.cu. Its innermost loops run over a group of curves, so that the compiler vectorises them."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import TINY, NDArray
from ringphase.backend.compiling import kernel


@kernel
def nearest_words(table: NDArray, values: NDArray, found: NDArray) -> None:
    """`table[group, word, term, part, curve]`; `values` and `found` are `[replica, term, curve]`."""
    groups, words, terms, _, width = table.shape
    real, imag = np.zeros((terms, width), np.float32), np.zeros((terms, width), np.float32)
    sum_real, sum_imag = np.empty(width, np.float32), np.empty(width, np.float32)
    best_real, best_imag = np.zeros(width, np.float32), np.zeros(width, np.float32)
    best, chosen = np.empty(width, np.float32), np.zeros(width, np.int32)
    for group in range(groups):
        first = group * width
        count = min(width, values.shape[2] - first)
        for replica in range(len(values)):
            for term in range(terms):
                row = values[replica, term, first:]
                for at in range(count):
                    real[term, at], imag[term, at] = row[at].real, row[at].imag
            best[:] = -1
            for word in range(words):
                sum_real[:] = 0
                sum_imag[:] = 0
                for term in range(terms):
                    for at in range(width):
                        a, b = table[group, word, term, 0, at], table[group, word, term, 1, at]
                        sum_real[at] += a * real[term, at] + b * imag[term, at]
                        sum_imag[at] += a * imag[term, at] - b * real[term, at]
                for at in range(width):
                    size = sum_real[at] * sum_real[at] + sum_imag[at] * sum_imag[at]
                    better = size > best[at]
                    best[at] = size if better else best[at]
                    best_real[at] = sum_real[at] if better else best_real[at]
                    best_imag[at] = sum_imag[at] if better else best_imag[at]
                    chosen[at] = word if better else chosen[at]
            for at in range(width):
                scale = np.float32(1) / np.sqrt(best[at] + np.float32(TINY))
                best_real[at] *= scale
                best_imag[at] *= scale
            for term in range(terms):
                row = found[replica, term, first:]
                for at in range(count):
                    a, b = table[group, chosen[at], term, 0, at], table[group, chosen[at], term, 1, at]
                    row[at] = complex(a * best_real[at] - b * best_imag[at], a * best_imag[at] + b * best_real[at])
