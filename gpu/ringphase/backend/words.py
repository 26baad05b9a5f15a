"""The nearest of each curve's words, at its best phase, in one pass over the words."""

from __future__ import annotations

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import NDArray, namespace, on_gpu

GROUP = 64  # curves whose words lie side by side in memory, for the processor's vectors and the GPU's warps


class WordList:
    """Each curve's words, listed. They are in single precision, and all of one curve have the same norm."""

    def __init__(self, words: NDArray) -> None:
        """`words[curve, word, term]`."""
        xp, (self.curves, count, self.terms) = namespace(words), words.shape
        padded = xp.zeros((-(-self.curves // GROUP) * GROUP, count, self.terms), np.complex64)
        padded[: self.curves] = words
        parts = padded.view(np.float32).reshape(-1, GROUP, count, self.terms, 2)
        self._table = xp.ascontiguousarray(parts.transpose(0, 2, 3, 4, 1))  # [group, word, term, part, curve]

    def nearest(self, values: NDArray) -> NDArray:
        """`[replica, term, curve]`, in and out."""
        xp = namespace(values)
        values = xp.ascontiguousarray(values, dtype=np.complex64)
        if values.shape[1:] != (self.terms, self.curves):
            raise ValueError("the values and the words differ in shape")
        found = xp.empty(values.shape, np.complex64)
        if on_gpu(values):
            sizes = self._table.shape[1], self.terms, self.curves, GROUP
            cuda.launch(xp, "words.cu", "nearest_words", len(values) * self.curves, self._table, values, found, *sizes)
        else:
            from ringphase.backend.words_cpu import nearest_words  # Numba takes a while to import

            nearest_words(self._table, values, found)
        return found
