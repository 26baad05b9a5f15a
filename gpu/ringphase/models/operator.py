"""The measurement operator, and the ways to build one from others."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from ringphase.backend.arrays import NDArray, Table, namespace
from ringphase.backend.cpu.compiling import can_run_on
from ringphase.backend.direct_sum import MatrixProduct
from ringphase.backend.lazy import cached_property

FEW_ROWS = 16  # in a batch; BLAS copies a matrix before it multiplies, and so is slower up to here


class Operator(Protocol):
    """A linear map from a source to the complex field at some samples.

    Axes before `source_shape` or `field_shape` are a batch. Both directions keep the device and the precision of their
    argument, and leave it unchanged.
    """

    source_shape: tuple[int, ...]
    field_shape: tuple[int, ...]

    def forward(self, source: NDArray) -> NDArray: ...

    def adjoint(self, field: NDArray) -> NDArray: ...


def batch_of(array: NDArray, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The axes that an array has before those of this shape."""
    return array.shape[: array.ndim - len(shape)]


def as_batch(apply: Callable[[NDArray], NDArray], arrays: Sequence[NDArray]) -> Sequence[NDArray]:
    """One direction of an operator on several arrays. A single one is not copied."""
    return [apply(arrays[0])] if len(arrays) == 1 else list(apply(namespace(arrays[0]).stack(arrays)))


def one_by_one(apply: Callable[[NDArray], NDArray], array: NDArray, shape: tuple[int, ...]) -> NDArray:
    """For a transform that takes no batch, and gains nothing from one."""
    if array.ndim == len(shape):
        return apply(array)
    return namespace(array).stack([one_by_one(apply, row, shape) for row in array])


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
        field = self.inner.forward(source).reshape(*batch_of(source, self.source_shape), -1)
        return field if self._index is None else field.take(self._index_beside(field), axis=-1)

    def adjoint(self, field: NDArray) -> NDArray:
        if self._index is not None:
            whole = namespace(field).zeros((*field.shape[:-1], math.prod(self.inner.field_shape)), field.dtype)
            for row, values in zip(whole.reshape(-1, whole.shape[-1]), field.reshape(-1, field.shape[-1]), strict=True):
                row[self._index_beside(field)] = values  # several times quicker than one assignment along the last axis
            field = whole
        return self.inner.adjoint(field.reshape(field.shape[:-1] + self.inner.field_shape))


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
        source = self.inner.adjoint(field * self._field.conjugate.like(field) if self._field else field)
        return source * self._source.conjugate.like(source) if self._source else source


class Stack:
    """Several measurements of one source, end to end in a flat vector."""

    def __init__(self, members: Sequence[Operator]) -> None:
        ends = np.cumsum([0, *(math.prod(member.field_shape) for member in members)]).tolist()
        self.members = members
        self.parts = [slice(*pair) for pair in pairwise(ends)]
        self.source_shape = members[0].source_shape
        self.field_shape: tuple[int, ...] = (ends[-1],)

    def forward(self, source: NDArray) -> NDArray:
        batch = batch_of(source, self.source_shape)
        fields = [member.forward(source).reshape(*batch, -1) for member in self.members]
        return namespace(source).concatenate(fields, axis=-1) if len(fields) > 1 else fields[0]

    def adjoint(self, field: NDArray) -> NDArray:
        first, *rest = (
            member.adjoint(field[..., part].reshape(field.shape[:-1] + member.field_shape))
            for member, part in zip(self.members, self.parts, strict=True)
        )
        return sum(rest, first)


class Repeated(Stack):
    """Measurements at the same samples, each with its own factors on the source. They are one batch for `inner`."""

    def __init__(self, inner: Operator, drives: Sequence[NDArray]) -> None:
        super().__init__([Weighted(inner, drive) for drive in drives])
        self._inner, self._drives = inner, Table(np.stack(drives))

    def forward(self, source: NDArray) -> NDArray:
        batch = batch_of(source, self.source_shape)
        driven = source.reshape(*batch, 1, *self.source_shape) * self._drives.like(source)
        return self._inner.forward(driven).reshape(*batch, -1)

    def adjoint(self, field: NDArray) -> NDArray:
        sources = self._inner.adjoint(field.reshape(*field.shape[:-1], -1, *self._inner.field_shape))
        return (sources * self._drives.conjugate.like(sources)).sum(axis=field.ndim - 1)


class Dense:
    """A matrix `[sample, element]`."""

    def __init__(self, matrix: NDArray, source_shape: tuple[int, ...] | None = None) -> None:
        self._matrix = Table(matrix)
        self.field_shape: tuple[int, ...] = matrix.shape[:1]
        self.source_shape: tuple[int, ...] = source_shape or matrix.shape[1:]

    @cached_property
    def _compiled(self) -> MatrixProduct:
        return MatrixProduct(self._matrix.values)

    def _is_compiled(self, rows: NDArray) -> bool:
        return can_run_on(rows) and 1 < len(rows) <= FEW_ROWS

    def forward(self, source: NDArray) -> NDArray:
        rows = source.reshape(-1, math.prod(self.source_shape))
        fields = self._compiled.forward(rows) if self._is_compiled(rows) else rows @ self._matrix.like(rows).T
        return fields.reshape(*batch_of(source, self.source_shape), -1)

    def adjoint(self, field: NDArray) -> NDArray:
        rows = field.reshape(-1, *self.field_shape)
        if self._is_compiled(rows):
            return self._compiled.adjoint(rows).reshape(field.shape[:-1] + self.source_shape)
        return (rows.conj() @ self._matrix.like(rows)).conj().reshape(field.shape[:-1] + self.source_shape)
