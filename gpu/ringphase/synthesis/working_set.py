"""Some of a mask's points, with the map from excitations to their field."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.lazy import cached_property
from ringphase.synthesis.sources import DENSE_ENTRIES, Source

DENSE_ELEMENTS = 1100
RIDGE = 1e-3  # of the mean eigenvalue


def as_real(rows: NDArray) -> NDArray:
    """`[…, k, n]` on complex vectors → `[…, 2k, 2n]` on their real and imaginary parts."""
    return np.block([[rows.real, -rows.imag], [rows.imag, rows.real]])


class WorkingSet:
    """Excitations are `[element, k]`. With k above one they are a mixture, whose k powers add."""

    def __init__(self, source: Source, which: NDArray, lower: NDArray, upper: NDArray) -> None:
        self._source, self.which, self.lower, self.upper = source, which, lower, upper
        self.capped, self.held = np.flatnonzero(np.isfinite(self.upper)), np.flatnonzero(self.lower)
        large = len(which) * self._source.elements > DENSE_ENTRIES
        self._operator = self._source.operator(which) if large else None

    @cached_property
    def _matrix(self) -> NDArray:
        return self._source.rows(self.which).reshape(-1, self._source.elements)

    @property
    def is_dense(self) -> bool:
        return self._operator is None and self._source.elements <= DENSE_ELEMENTS

    def rows(self, some: NDArray) -> NDArray:
        """`[point, component, element]`."""
        if self._operator is None:
            return self._matrix.reshape(len(self.which), self._source.components, -1)[some]
        return self._source.rows(self.which[some])

    def forward(self, columns: NDArray) -> NDArray:
        """`[point, component × k]`."""
        if self._operator is None:
            return (self._matrix @ columns).reshape(len(self.which), -1)
        return np.stack([self._operator.forward(each) for each in columns.T], axis=1)

    def adjoint(self, field: NDArray) -> NDArray:
        field = field.reshape(len(self.which) * self._source.components, -1)
        if self._operator is None:
            return np.ascontiguousarray((field.conj().T @ self._matrix).conj().T)
        return np.stack([self._operator.adjoint(np.ascontiguousarray(each)) for each in field.T], axis=1)

    def gram(self) -> NDArray:
        """A measure of how far a change of the excitations moves the pattern, against how tightly it is bound."""
        tightness = 1 / np.minimum(self.upper, self.lower.max()).repeat(self._source.components)
        gram = (self._matrix.conj().T * tightness**2) @ self._matrix / len(tightness)
        return gram + RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram))
