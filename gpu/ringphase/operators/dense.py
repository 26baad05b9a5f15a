"""Operators that hold their matrix."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import NDArray, Table
from ringphase.backend.cpu.compiling import can_run_on
from ringphase.backend.direct_sum import MatrixProduct
from ringphase.backend.lazy import cached_property
from ringphase.operators.operator import Operator, batch_of
from ringphase.operators.parts import Diagonal, Select, Stack

FEW_ROWS = 16  # in a batch; BLAS copies a matrix before it multiplies, and so is slower up to here
DOUBLE_CODES = 4_000_000  # entries, up to which codes are one matrix, and get a copy in double precision


class Dense(Operator):
    """A matrix `[sample, element]`."""

    def __init__(self, matrix: NDArray, source_shape: tuple[int, ...] | None = None) -> None:
        self.matrix, self._matrix, self.field_shape = matrix, Table(matrix), matrix.shape[:1]
        self.source_shape, self.entries = source_shape or matrix.shape[1:], matrix.size

    @cached_property
    def _compiled(self) -> MatrixProduct:
        return MatrixProduct(self.matrix)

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


class Joined(Stack):
    """The stack of `dense @ Diagonal(drive)` for small matrices. In single precision they are one, on the support."""

    def __init__(self, denses: Sequence[Dense], drives: Sequence[NDArray], support: NDArray) -> None:
        self._pairs, self._support = list(zip(denses, drives, strict=True)), support
        super().__init__([dense @ Diagonal(drive) for dense, drive in self._pairs])

    @cached_property
    def matrix(self) -> NDArray:
        """`[sample, element of the support]`."""
        used = self._support.ravel()
        parts = [(dense.matrix * drive.ravel()).astype(np.complex64).compress(used, 1) for dense, drive in self._pairs]
        return np.concatenate(parts)

    @cached_property
    def _whole(self) -> Operator:
        return Dense(self.matrix) @ Select(self._support)

    def forward(self, source: NDArray) -> NDArray:
        return self._whole.forward(source) if source.dtype == np.complex64 else super().forward(source)

    def adjoint(self, field: NDArray) -> NDArray:
        return self._whole.adjoint(field) if field.dtype == np.complex64 else super().adjoint(field)


class Coded(Operator):
    """A few poses under many codes: field[code, pose] = Σ codes[code, n]·matrix[pose, n]·source[n].

    The codes can take a gigabyte, and so a large table of them is used in single precision only.
    """

    def __init__(self, codes: NDArray, matrix: NDArray) -> None:
        self.source_shape, self.field_shape = codes.shape[1:], (len(codes), len(matrix))
        chunks = np.array_split(codes.reshape(len(codes), -1), math.ceil(codes.size / DOUBLE_CODES))
        self._codes, self._matrix = Stack([*map(Dense, chunks)]), Table(matrix)
        self.entries = codes.size

    def _narrowed(self, rows: NDArray) -> NDArray:
        return rows.astype(np.complex64, copy=False) if len(self._codes.members) > 1 else rows

    def forward(self, source: NDArray) -> NDArray:
        batch, matrix = batch_of(source, self.source_shape), self._matrix.like(source)
        rows = self._narrowed((source.reshape(*batch, 1, -1) * matrix).reshape(-1, matrix.shape[1]))
        fields = (self._codes @ rows).reshape(*batch, len(matrix), -1)
        return fields.swapaxes(-1, -2).astype(source.dtype, order="C")

    def adjoint(self, field: NDArray) -> NDArray:
        batch, matrix = field.shape[:-2], self._matrix.like(field)
        rows = self._narrowed(field.swapaxes(-1, -2).reshape(-1, self.field_shape[0]))
        driven = (self._codes.H @ rows).reshape(*batch, *matrix.shape)
        return (driven * matrix.conj()).sum(axis=-2).reshape(batch + self.source_shape)


class Separated(Operator):
    """A lattice and a grid of any steps. The kernel is a short sum of products, each a matrix along x and along y."""

    def __init__(self, down: NDArray, across: NDArray) -> None:
        """`[term, row, y]` and `[term, column, x]`."""
        self.source_shape = down.shape[2], across.shape[2]
        self.field_shape = down.shape[1], across.shape[1]
        self._down = Table(down.transpose(1, 2, 0).reshape(down.shape[1], -1))
        self._across = Table(across.transpose(2, 0, 1).reshape(across.shape[2], -1))

    def forward(self, source: NDArray) -> NDArray:
        between = (source @ self._across.like(source)).reshape(*source.shape[:-2], -1, self.field_shape[1])
        return self._down.like(source) @ between

    def adjoint(self, field: NDArray) -> NDArray:
        between = (self._down.like(field).T @ field.conj()).reshape(*field.shape[:-2], self.source_shape[0], -1)
        return (between @ self._across.like(field).T).conj()
