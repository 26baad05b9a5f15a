"""The normal equations of an operator, which say what the measured directions see of a source, and how well."""

from __future__ import annotations

import math

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray, Table, dot
from ringphase.backend.lazy import cached_property
from ringphase.operators.operator import Operator
from ringphase.operators.sphere import Blocks

CHUNK_SAMPLES = 2048  # that are in double precision at a time
KEPT_INVERSES = 4
EXACT = 1e-8  # a squared relative error that is single precision's own


def _inverse(product: NDArray, ridge: float) -> NDArray:
    factor = scipy.linalg.cholesky(product + ridge * np.eye(len(product)), check_finite=False)
    upper = scipy.linalg.lapack.zpotri(factor, overwrite_c=True)[0]
    return upper + np.triu(upper, 1).conj().T


class Gram:
    """Aᴴ·A as a dense matrix, on the host."""

    is_exact = True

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
        return _inverse(self._product, ridge)

    def solve(self, ridge: float, right: NDArray) -> NDArray:
        return (self.table(ridge).like(right) @ right.reshape(-1)).reshape(right.shape)

    def table(self, ridge: float) -> Table:
        """That inverse for a flat source, with zeros off the support. The last few are kept."""
        if (inverse := self._inverses.get(ridge)) is None:
            whole, used = np.zeros((self._support.size,) * 2, complex), self._support.ravel()
            whole[np.ix_(used, used)] = self.inverse(ridge)
            self._inverses = dict([*self._inverses.items(), (ridge, inverse := Table(whole))][-KEPT_INVERSES:])
        return inverse


class BlockGram:
    """Aᴴ·A of spherical modes, as one block for each order. Where a ring has holes, it is too large."""

    def __init__(self, blocks: list[NDArray], operator: Operator, probe: NDArray) -> None:
        """`probe` is a random source on the operator's device."""
        self._blocks, self._inverses, whole = blocks, dict[float, Blocks](), Blocks(blocks)
        right = operator.H @ (operator @ probe)
        miss = (whole @ probe.reshape(whole.source_shape)).reshape(-1) - right
        self.is_exact = bool(dot(miss, miss) < EXACT * dot(right, right))

    def solve(self, ridge: float, right: NDArray) -> NDArray:
        if (inverse := self._inverses.get(ridge)) is None:
            inverse = Blocks([_inverse(each, ridge).astype(np.complex64) for each in self._blocks])
            self._inverses = dict([*self._inverses.items(), (ridge, inverse)][-KEPT_INVERSES:])
        return (inverse @ right.reshape(*right.shape[:-1], *inverse.source_shape)).reshape(right.shape)
