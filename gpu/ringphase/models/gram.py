"""The eigenvectors of a small operator: which patterns of excitation the measured directions see, and how well."""

from __future__ import annotations

import math

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray
from ringphase.models.operator import Operator


class Gram:
    """Aᴴ·A as a dense matrix."""

    def __init__(self, operator: Operator, xp: Namespace) -> None:
        self._shape, size = operator.source_shape, math.prod(operator.source_shape)
        units = xp.eye(size, dtype=np.complex128)
        columns = [operator.adjoint(operator.forward(unit.reshape(self._shape))).reshape(-1) for unit in units]
        values, self._vectors = xp.linalg.eigh(xp.stack(columns, axis=1))
        self._values = values.clip(0, None)
        self._inverses: dict[tuple[float, object], NDArray] = {}

    def solve(self, right: NDArray, ridge: float) -> NDArray:
        """(Aᴴ·A + ridge)⁻¹·right. The last few inverses are kept."""
        key = ridge, right.dtype
        if key not in self._inverses:
            inverse = (self._vectors / (self._values + ridge)) @ self._vectors.conj().T
            self._inverses = dict(list(self._inverses.items())[-2:]) | {key: inverse.astype(right.dtype)}
        return (self._inverses[key] @ right.reshape(-1)).reshape(self._shape)
