"""The few operators that every model is put together from, beside the transforms."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ringphase.backend.arrays import NDArray, Table, end_to_end, namespace, on_gpu, total
from ringphase.backend.threads import side_by_side
from ringphase.operators.operator import Operator, Product, batch_of

SHARED_ENTRIES = 500_000  # of a matrix, from which a product with it is worth handing to another core


class Diagonal(Operator):
    """A factor on each value: a code, a defocus or a support on a source, or an element pattern on a field."""

    def __init__(self, factors: NDArray) -> None:
        self.source_shape = self.field_shape = factors.shape
        self._factors, self.is_identity = Table(factors), bool((factors == 1).all())

    def forward(self, source: NDArray) -> NDArray:
        return source * self._factors.like(source)

    def adjoint(self, field: NDArray) -> NDArray:
        return field * self._factors.conjugate.like(field)


class Select(Operator):
    """The values where `keep` is true, as a flat vector."""

    def __init__(self, keep: NDArray) -> None:
        self.source_shape, self.field_shape = keep.shape, (int(keep.sum()),)
        self._keeps_all, self._indices = bool(keep.all()), {False: np.flatnonzero(keep)}  # by whether on a GPU

    def _index_beside(self, array: NDArray) -> NDArray:
        if (key := on_gpu(array)) not in self._indices:
            self._indices[key] = namespace(array).asarray(self._indices[False])
        return self._indices[key]

    def forward(self, source: NDArray) -> NDArray:
        flat = source.reshape(*batch_of(source, self.source_shape), -1)
        return flat if self._keeps_all else flat.take(self._index_beside(flat), axis=-1)

    def adjoint(self, field: NDArray) -> NDArray:
        if self._keeps_all:
            return field.reshape(field.shape[:-1] + self.source_shape)
        rows, index = field.reshape(-1, field.shape[-1]), self._index_beside(field)
        whole = namespace(field).zeros((len(rows), math.prod(self.source_shape)), field.dtype)
        if on_gpu(field):
            whole[:, index] = rows
        else:
            for row, values in zip(whole, rows, strict=True):
                row[index] = values  # several times quicker than one assignment along the last axis
        return whole.reshape(field.shape[:-1] + self.source_shape)


class Stack(Operator):
    """Several measurements of one source, end to end in a flat vector."""

    def __init__(self, members: Sequence[Operator]) -> None:
        ends = np.cumsum([0, *(math.prod(member.field_shape) for member in members)]).tolist()
        self.members, self.parts = members, [slice(*pair) for pair in pairwise(ends)]
        self.source_shape, self.field_shape = members[0].source_shape, (ends[-1],)
        self.entries = sum(member.entries for member in members)

    def _each(self, work: Callable[..., NDArray], *arguments: Sequence[object]) -> list[NDArray]:
        is_heavy = min(member.entries for member in self.members) >= SHARED_ENTRIES
        return side_by_side(work, self.members, *arguments) if is_heavy else [*map(work, self.members, *arguments)]

    def forward(self, source: NDArray) -> NDArray:
        batch = batch_of(source, self.source_shape)
        return end_to_end(self._each(lambda member: member.forward(source).reshape(*batch, -1)))

    def adjoint(self, field: NDArray) -> NDArray:
        def back(member: Operator, part: slice) -> NDArray:
            return member.adjoint(field[..., part].reshape(field.shape[:-1] + member.field_shape))

        return total(self._each(back, self.parts))


class Repeated(Stack):
    """The stack of `inner @ Diagonal(drive)` for each drive, which goes through `inner` as one batch."""

    def __init__(self, inner: Operator, drives: Sequence[NDArray]) -> None:
        super().__init__([inner @ Diagonal(drive) for drive in drives])
        self._inner, self._drives = inner, Table(np.stack(drives))

    def forward(self, source: NDArray) -> NDArray:
        batch = batch_of(source, self.source_shape)
        driven = source.reshape(*batch, 1, *self.source_shape) * self._drives.like(source)
        return self._inner.forward(driven).reshape(*batch, -1)

    def adjoint(self, field: NDArray) -> NDArray:
        sources = self._inner.adjoint(field.reshape(*field.shape[:-1], -1, *self._inner.field_shape))
        return (sources * self._drives.conjugate.like(sources)).sum(axis=field.ndim - 1)


class Branched(Stack):
    """The stack of `product @ first` for each product. Those with one inner operator go through it only once."""

    def __init__(self, products: Sequence[Product], first: Operator) -> None:
        super().__init__([each @ first for each in products])
        self._products, self._first = products, first
        self._inners = list(dict.fromkeys(each.inner for each in products))

    def forward(self, source: NDArray) -> NDArray:
        source = self._first @ source
        shared = {inner: inner @ source for inner in self._inners}
        return end_to_end([each.outer @ shared[each.inner] for each in self._products])

    def adjoint(self, field: NDArray) -> NDArray:
        pairs = list(zip(self._products, self.parts, strict=True))
        return self._first.H @ total(
            inner.H @ total(each.outer.H @ field[..., part] for each, part in pairs if each.inner is inner)
            for inner in self._inners
        )
