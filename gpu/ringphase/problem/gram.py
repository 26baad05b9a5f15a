"""The normal equations of a small operator, which say what the measured directions see of a source, and how well."""

from __future__ import annotations

import math

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray, Table
from ringphase.backend.lazy import cached_property

CHUNK_SAMPLES = 2048  # that are in double precision at a time
KEPT_INVERSES = 4


class Gram:
    """Aᴴ·A as a dense matrix, on the host."""

    def __init__(self, matrix: NDArray, support: NDArray) -> None:
        """`matrix[element, sample]` has a row for each element of the support."""
        self._matrix, self._support = matrix, support
        self._inverses: dict[float, Table] = {}

    @cached_property
    def _product(self) -> NDArray:
        chunks = np.array_split(self._matrix, math.ceil(self._matrix.shape[1] / CHUNK_SAMPLES), axis=1)
        upper = sum(scipy.linalg.blas.zherk(1.0, chunk.astype(complex).T, trans=2) for chunk in chunks)
        return upper + np.triu(upper, 1).conj().T

    def inverse(self, ridge: float) -> NDArray:
        """(Aᴴ·A + ridge)⁻¹, between the elements of the support."""
        factor = scipy.linalg.cholesky(self._product + ridge * np.eye(len(self._product)), check_finite=False)
        upper = scipy.linalg.lapack.zpotri(factor, overwrite_c=True)[0]
        return upper + np.triu(upper, 1).conj().T

    def table(self, ridge: float) -> Table:
        """That inverse for a flat source, with zeros off the support. The last few are kept."""
        if (inverse := self._inverses.get(ridge)) is None:
            whole, used = np.zeros((self._support.size,) * 2, complex), self._support.ravel()
            whole[np.ix_(used, used)] = self.inverse(ridge)
            self._inverses = dict([*self._inverses.items(), (ridge, inverse := Table(whole))][-KEPT_INVERSES:])
        return inverse
