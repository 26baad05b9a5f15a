"""Puzzles on a few long curves, each of which has thousands of words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, namespace
from ringphase.methods.crosswords.dictionary import Dictionary
from ringphase.operators.grid import centred
from ringphase.problem.problem import Problem


class WordProducts:
    """Each word is the product of two half words, so that all its overlaps are one small matrix product."""

    def __init__(self, problem: Problem, dictionaries: Sequence[Dictionary], angles: NDArray) -> None:
        """The terms are the fields at these angles. Shorter dictionaries are repeated up to the longest."""
        halves = zip(*(each.halves(angles) for each in dictionaries), strict=True)
        self._halves = [
            problem.single(np.stack([np.resize(each, max(half, key=len).shape) for each in half])) for half in halves
        ]  # [curve, half word, term]

    def nearest(self, values: NDArray) -> NDArray:
        xp, (first, second) = namespace(values), self._halves
        wanted = values.transpose(0, 2, 1).conj()
        sizes = abs((first * wanted[:, :, None]) @ second.transpose(0, 2, 1))
        chosen, curves = sizes.reshape(*wanted.shape[:2], -1).argmax(axis=-1), xp.arange(len(first))
        words = first[curves, chosen // second.shape[1]] * second[curves, chosen % second.shape[1]]
        overlaps = (words * wanted).sum(axis=-1, keepdims=True)
        return (words * (overlaps.conj() / (abs(overlaps) + TINY))).transpose(0, 2, 1)


class MatrixCurves:
    """A lattice's field at phase steps `[term, curve]`, as a dense matrix and its regularised inverse."""

    def __init__(self, problem: Problem, y: NDArray, x: NDArray, ridge: float) -> None:
        """`ridge` is a share of the mean eigenvalue. It damps what the curves hardly see of the source."""
        self._source_shape, self._shape, (ny, nx) = problem.shape, y.shape, problem.shape
        waves = np.exp(1j * (centred(ny)[:, None, None] * y.ravel() + centred(nx)[:, None] * x.ravel()))
        matrix = (waves * problem.drives[0][..., None]).reshape(ny * nx, -1)
        gram = matrix @ matrix.conj().T
        gram += ridge * gram.trace() / problem.elements * np.eye(len(gram))
        self._matrix, self._inverse = problem.single(matrix), problem.single(np.linalg.solve(gram, matrix).conj().T)

    def forward(self, sources: NDArray) -> NDArray:
        return (sources.reshape(len(sources), -1) @ self._matrix).reshape(len(sources), *self._shape)

    def inverse(self, values: NDArray) -> NDArray:
        return (values.reshape(len(values), -1) @ self._inverse).reshape(len(values), *self._source_shape)
