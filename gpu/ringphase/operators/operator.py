"""What every operator has: `operator @ source`, `operator.H @ field`, and `outer @ inner`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import overload

from ringphase.backend.arrays import NDArray, namespace


class Operator:
    """A linear map from arrays of `source_shape` to arrays of `field_shape`. Axes before those are a batch.

    Both directions keep the device and the precision of their argument, and leave it unchanged.
    """

    source_shape: tuple[int, ...]
    field_shape: tuple[int, ...]
    is_identity = False
    entries = 0  # of the matrices that it holds

    def forward(self, source: NDArray) -> NDArray:
        raise NotImplementedError

    def adjoint(self, field: NDArray) -> NDArray:
        raise NotImplementedError

    @overload
    def __matmul__(self, other: Operator) -> Operator: ...

    @overload
    def __matmul__(self, other: NDArray) -> NDArray: ...

    def __matmul__(self, other: Operator | NDArray) -> Operator | NDArray:
        if not isinstance(other, Operator):
            return self.forward(other)
        return other if self.is_identity else self if other.is_identity else Product(self, other)

    @property
    def H(self) -> Operator:
        return _Adjoint(self)


class _Adjoint(Operator):
    def __init__(self, of: Operator) -> None:
        self._of, self.source_shape, self.field_shape = of, of.field_shape, of.source_shape

    def forward(self, source: NDArray) -> NDArray:
        return self._of.adjoint(source)

    def adjoint(self, field: NDArray) -> NDArray:
        return self._of.forward(field)


class Product(Operator):
    def __init__(self, outer: Operator, inner: Operator) -> None:
        if outer.source_shape != inner.field_shape:
            raise ValueError(f"an operator on {outer.source_shape} cannot follow one that gives {inner.field_shape}")
        self.outer, self.inner = outer, inner
        self.source_shape, self.field_shape = inner.source_shape, outer.field_shape
        self.entries = outer.entries + inner.entries

    def forward(self, source: NDArray) -> NDArray:
        return self.outer.forward(self.inner.forward(source))

    def adjoint(self, field: NDArray) -> NDArray:
        return self.inner.adjoint(self.outer.adjoint(field))


def batch_of(array: NDArray, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The axes that an array has before those of this shape."""
    return array.shape[: array.ndim - len(shape)]


def as_batch(operator: Operator, arrays: Sequence[NDArray]) -> Sequence[NDArray]:
    """An operator on several arrays at once. A single one is not copied."""
    return [operator @ arrays[0]] if len(arrays) == 1 else list(operator @ namespace(arrays[0]).stack(arrays))


def one_by_one(apply: Callable[[NDArray], NDArray], array: NDArray, shape: tuple[int, ...]) -> NDArray:
    """For a transform that takes no batch, and gains nothing from one."""
    if array.ndim == len(shape):
        return apply(array)
    return namespace(array).stack([one_by_one(apply, row, shape) for row in array])
