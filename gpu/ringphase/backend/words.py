"""The nearest of each curve's words, at its best phase, in one pass over the words."""

from __future__ import annotations

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import NDArray, namespace, on_gpu

TERMS = 5  # of a word: a ring's harmonics −2 … 2. The CPU's kernel is several times quicker for a fixed number
WARP = 32  # threads of a GPU that read memory together


class WordList:
    """Each curve's words, listed in single precision. All words of one curve must have the same norm."""

    def __init__(self, words: NDArray) -> None:
        """`words[curve, word, term]`. Groups of curves are stored side by side, for vectors and for warps."""
        from ringphase.backend.lanes import LANES  # Numba takes a while to import

        xp, (self._curves, count, _) = namespace(words), words.shape
        width = WARP if on_gpu(words) else LANES
        padded = xp.zeros((-(-self._curves // width) * width, count, TERMS), np.complex64)
        padded[: self._curves] = words
        parts = padded.view(np.float32).reshape(-1, width, count, TERMS, 2)
        self._table = xp.ascontiguousarray(parts.transpose(0, 2, 3, 4, 1))  # [group, word, term, part, curve]

    def nearest(self, values: NDArray) -> NDArray:
        """`[replica, term, curve]`, in and out."""
        xp = namespace(values)
        values = xp.ascontiguousarray(values, dtype=np.complex64)
        if values.shape[1:] != (TERMS, self._curves):
            raise ValueError("the values and the words differ in shape")
        found, (_, words, *_, width) = xp.empty(values.shape, np.complex64), self._table.shape
        if on_gpu(values):
            arguments = self._table, values, found, words, TERMS, self._curves, width
            cuda.launch(xp, "words.cu", "nearest_words", len(values) * self._curves, *arguments)
        else:
            from ringphase.backend.words_cpu import nearest_words

            nearest_words(self._table, values, found)
        return found
