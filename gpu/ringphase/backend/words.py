"""The nearest of each curve's words, at its best phase, in one pass over the words."""

from __future__ import annotations

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import TINY, NDArray, namespace, on_gpu
from ringphase.backend.cpu.compiling import can_run_on
from ringphase.backend.cpu.processor import LANES
from ringphase.backend.cpu.words import TERMS, nearest_words

WARP = 32  # threads of a GPU that read memory together


class WordList:
    """Each curve's words, listed in single precision. All words of one curve must have the same norm."""

    def __init__(self, words: NDArray) -> None:
        """`words[curve, word, term]`. Groups of curves are stored side by side, for vectors and for warps."""
        xp, (self._curves, count, _), self._words = namespace(words), words.shape, words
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
        elif can_run_on(values):
            for own, nearest in zip(values, found, strict=True):
                nearest_words(self._table, own, nearest, words, self._curves)
        else:
            found[:] = [self._nearest_by_numpy(own) for own in values]
        return found

    def _nearest_by_numpy(self, values: NDArray) -> NDArray:
        overlaps = np.einsum("cwt,tc->cw", self._words, values.conj()).conj()
        chosen = np.arange(self._curves), abs(overlaps).argmax(axis=1)
        return self._words[chosen].T * overlaps[chosen] / (abs(overlaps[chosen]) + TINY)
