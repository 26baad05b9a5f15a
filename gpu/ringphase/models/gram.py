"""The eigenvectors of a small operator: which patterns of excitation the measured directions see, and how well."""

from __future__ import annotations

import math

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray, namespace
from ringphase.models.operator import Operator


class Gram:
    """Aᴴ·A as a dense matrix."""

    def __init__(self, operator: Operator, xp: Namespace) -> None:
        self._shape, size = operator.source_shape, math.prod(operator.source_shape)
        units = xp.eye(size, dtype=np.complex128)
        columns = [operator.adjoint(operator.forward(unit.reshape(self._shape))).reshape(-1) for unit in units]
        values, self._vectors = xp.linalg.eigh(xp.stack(columns, axis=1))
        self.values = values.clip(0, None)
        self._inverse: tuple[float, NDArray] | None = None

    def solve(self, right: NDArray, ridge: float) -> NDArray:
        """(Aᴴ·A + ridge)⁻¹·right. The inverse is kept for the next call."""
        if self._inverse is None or self._inverse[0] != ridge or self._inverse[1].dtype != right.dtype:
            inverse = (self._vectors / (self.values + ridge)) @ self._vectors.conj().T
            self._inverse = ridge, namespace(right).ascontiguousarray(inverse.astype(right.dtype))
        return (self._inverse[1] @ right.reshape(-1)).reshape(self._shape)
