"""The measurement operator, and the ways to build one from others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from ringphase.backend.arrays import NDArray, Table, namespace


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


class Weighted:
    """`inner` with factors on its source (a code, a defocus, a support) and on its field (an element pattern)."""

    def __init__(self, inner: Operator, source: NDArray | None = None, field: NDArray | None = None) -> None:
        self.inner = inner
        self.source_shape, self.field_shape = inner.source_shape, inner.field_shape
        self._source, self._field = (None if f is None or (f == 1).all() else Table(f) for f in (source, field))

    def forward(self, source: NDArray) -> NDArray:
        field = self.inner.forward(source * self._source.like(source) if self._source else source)
        return field * self._field.like(field) if self._field else field

    def adjoint(self, field: NDArray) -> NDArray:
        source = self.inner.adjoint(field * self._field.like(field).conj() if self._field else field)
        return source * self._source.like(source).conj() if self._source else source


class Stack:
    """Several measurements of one source, end to end in a flat vector."""

    def __init__(self, members: Sequence[Operator]) -> None:
        ends = np.cumsum([0, *(math.prod(member.field_shape) for member in members)]).tolist()
        self.members = members
        self.parts = [slice(*pair) for pair in pairwise(ends)]
        self.source_shape = members[0].source_shape
        self.field_shape: tuple[int, ...] = (ends[-1],)

    def forward(self, source: NDArray) -> NDArray:
        fields = [member.forward(source).reshape(-1) for member in self.members]
        return namespace(source).concatenate(fields) if len(fields) > 1 else fields[0]

    def adjoint(self, field: NDArray) -> NDArray:
        first, *rest = (
            member.adjoint(field[part].reshape(member.field_shape))
            for member, part in zip(self.members, self.parts, strict=True)
        )
        return sum(rest, first)


class Dense:
    """A matrix `[sample, element]`."""

    def __init__(self, matrix: NDArray, source_shape: tuple[int, ...] | None = None) -> None:
        self._matrix = Table(matrix)
        self.field_shape: tuple[int, ...] = matrix.shape[:1]
        self.source_shape: tuple[int, ...] = source_shape or matrix.shape[1:]

    def forward(self, source: NDArray) -> NDArray:
        return self._matrix.like(source) @ source.reshape(-1)

    def adjoint(self, field: NDArray) -> NDArray:
        return (field.conj() @ self._matrix.like(field)).conj().reshape(self.source_shape)
