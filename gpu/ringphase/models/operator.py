"""The measurement operator, and the ways to build one from others."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ringphase.backend.arrays import NDArray, namespace


class Operator(Protocol):
    """A linear map from a source to the complex field at some samples.

    Both directions keep the device and the precision of their argument, and leave it unchanged.
    """

    source_shape: tuple[int, ...]
    field_shape: tuple[int, ...]

    def forward(self, source: NDArray) -> NDArray: ...

    def adjoint(self, field: NDArray) -> NDArray: ...


class Select:
    """The samples of `inner` where `keep` is true, as a flat vector."""

    def __init__(self, inner: Operator, keep: NDArray) -> None:
        self.inner = inner
        self.source_shape = inner.source_shape
        self.field_shape: tuple[int, ...] = (int(keep.sum()),)
        self._index = None if keep.all() else np.flatnonzero(keep)

    def _index_beside(self, array: NDArray) -> NDArray:
        self._index = namespace(array).asarray(self._index)
        return self._index

    def forward(self, source: NDArray) -> NDArray:
        field = self.inner.forward(source).reshape(-1)
        return field if self._index is None else field[self._index_beside(field)]

    def adjoint(self, field: NDArray) -> NDArray:
        if self._index is not None:
            whole = namespace(field).zeros(math.prod(self.inner.field_shape), field.dtype)
            whole[self._index_beside(field)] = field
            field = whole
        return self.inner.adjoint(field.reshape(self.inner.field_shape))
