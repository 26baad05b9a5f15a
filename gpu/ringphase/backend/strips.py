"""Plans for the kernels of `strips_cpu.py`. Every array that they reach by address is made or checked here."""

from __future__ import annotations

import math

import numpy as np

from ringphase.backend import strips_cpu
from ringphase.backend.arrays import NDArray
from ringphase.backend.lanes import LANES

CACHE_LINE = 64


def _strips(count: int) -> int:
    return -(-count // LANES)


def _complex_lanes(*shape: int) -> NDArray:
    """Zeros, starting on a cache line."""
    size = math.prod(shape) * 2 * LANES
    spare = np.zeros(size + CACHE_LINE, np.float32)
    skip = -spare.ctypes.data % CACHE_LINE // spare.itemsize
    return spare[skip : skip + size].reshape(*shape, 2, LANES)


def _checked(array: NDArray, shape: tuple[int, ...]) -> NDArray:
    if array.shape != shape:
        raise ValueError(f"expected the shape {shape}, not {array.shape}")
    return np.ascontiguousarray(array, np.complex64)


class Strips:
    """Σ source[y, x]·factor[y, x]·exp(+j2π(y·v/lengths[0] + x·u/lengths[1])), for the first `bins` of v and u.

    It has scratch space of its own, and so serves one thread.
    """

    def __init__(self, factor: NDArray, lengths: tuple[int, ...], bins: tuple[int, ...]) -> None:
        if any(length < max(count, kept) for length, count, kept in zip(lengths, factor.shape, bins, strict=True)):
            raise ValueError(f"transforms of {lengths} are shorter than their source or their bins")
        self.source_shape, self.field_shape = factor.shape, bins
        self._factor = np.ascontiguousarray(factor, np.complex64)
        self._y, self._x = (np.exp(2j * np.pi * np.arange(n) / n).astype(np.complex64) for n in lengths)
        self._half = _complex_lanes(_strips(bins[0]), _strips(factor.shape[1]) * LANES)
        self._work = _complex_lanes(2, _strips(max(lengths)) * LANES + 1)  # one more, against cache-set clashes

    def _down(self, source: NDArray) -> None:
        strips_cpu.down(_checked(source, self.source_shape), self._factor, self._half, self._work, self._y)

    def _up(self) -> NDArray:
        source = np.empty(self.source_shape, np.complex64)
        strips_cpu.up(self._half, self._factor, source, self._work, self._y)
        return source


class StripTransform(Strips):
    """With a factor on each row and on each column of the field."""

    def __init__(self, factor: NDArray, lengths: tuple[int, ...], by_row: NDArray, by_column: NDArray) -> None:
        super().__init__(factor, lengths, (len(by_row), len(by_column)))
        self._turns = by_row.astype(np.complex64), by_column.astype(np.complex64)

    def forward(self, source: NDArray) -> NDArray:
        field = np.empty(self.field_shape, np.complex64)
        self._down(source)
        strips_cpu.outwards(self._half, self.source_shape[1], self._turns, field, self._work, self._x)
        return field

    def adjoint(self, field: NDArray) -> NDArray:
        strips_cpu.inwards(
            self._half, self.source_shape[1], self._turns, _checked(field, self.field_shape), self._work, self._x
        )
        return self._up()


class StripReflector(Strips):
    """The projections' step on one pattern, whose amplitudes cover a whole period."""

    def __init__(self, factor: NDArray, amplitude: NDArray, known: NDArray) -> None:
        super().__init__(factor, amplitude.shape, amplitude.shape)
        rows, columns = amplitude.shape
        both = np.pad(np.stack([amplitude * known, ~known]), ((0, 0), (0, -rows % LANES), (0, 0)))
        self._wanted = _complex_lanes(_strips(rows), columns)
        self._wanted[:] = both.reshape(2, -1, LANES, columns).transpose(1, 3, 0, 2)

    def new_state(self) -> NDArray:
        return _complex_lanes(*self._wanted.shape[:2])

    def _check(self, state: NDArray) -> None:
        if state.shape != self._wanted.shape:
            raise ValueError("the state is another pattern's")

    def step(self, source: NDArray, state: NDArray, rule: tuple[float, float, float]) -> NDArray:
        self._check(state)
        self._down(source)
        strips_cpu.reflect(self._half, self.source_shape[1], state, self._wanted, rule, self._work, self._x)
        return self._up()

    def repeat(
        self, steps: int, source: NDArray, inverse: NDArray, state: NDArray, rule: tuple[float, float, float]
    ) -> NDArray:
        """Steps that each end with a product by `inverse` → the last source, and the sum of all."""
        self._check(state)
        sources = np.zeros((2, *self.source_shape), np.complex64)
        sources[0], plan = source, (self._factor, self._half, self._wanted, self._work, self._y, self._x)
        strips_cpu.repeat(steps, sources, _checked(inverse, self.source_shape), state, rule, plan)
        return sources
