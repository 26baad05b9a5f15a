"""Operators for directions that are not on a grid, and for elements that are not on a lattice."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, Table
from ringphase.backend.cpu.compiling import can_run_on
from ringphase.backend.direct_sum import DirectSum
from ringphase.backend.lazy import cached_property
from ringphase.backend.nufft import Transform
from ringphase.operators.grid import centred
from ringphase.operators.operator import Operator, one_by_one
from ringphase.operators.parts import Diagonal

# Up to these many elements a matrix product beats the non-uniform FFT; timed at 4,000 to 30,000 samples.
DIRECT_LATTICE = 64
KERNEL_LATTICE = 1400  # and up to these many, the CPU's own direct sum does
DIRECT_ENTRIES = 8_000_000  # bounds the memory of the matrices


class LatticeDirect(Operator):
    """A lattice at any points, as one matrix product along x and a sum along y."""

    def __init__(self, shape: tuple[int, ...], steps_y: NDArray, steps_x: NDArray) -> None:
        self.source_shape, self.field_shape = shape, steps_y.shape
        self._down, self._across = (
            Table(np.exp(1j * np.outer(centred(count), steps)))
            for count, steps in zip(shape, (steps_y, steps_x), strict=True)
        )

    def forward(self, source: NDArray) -> NDArray:
        return ((source @ self._across.like(source)) * self._down.like(source)).sum(axis=-2)

    def adjoint(self, field: NDArray) -> NDArray:
        return ((self._down.like(field) * field.conj()[..., None, :]) @ self._across.like(field).T).conj()


class _TransformPair(Operator):
    def __init__(self, source_shape: tuple[int, ...], samples: int, forward: Transform, adjoint: Transform) -> None:
        self.source_shape = source_shape
        self.field_shape = (samples,)
        self._forward, self._adjoint = forward, adjoint

    def forward(self, source: NDArray) -> NDArray:
        return one_by_one(self._forward, source, self.source_shape)

    def adjoint(self, field: NDArray) -> NDArray:
        return one_by_one(self._adjoint, field, self.field_shape)


def lattice_nufft(shape: tuple[int, ...], steps_y: NDArray, steps_x: NDArray) -> Operator:
    # FINUFFT's first coordinate goes with the first index, and its modes start at −(n // 2).
    points = {name: (steps + np.pi) % (2 * np.pi) - np.pi for name, steps in (("x", steps_y), ("y", steps_x))}
    pair = _TransformPair(shape, len(steps_y), Transform(2, shape, 1, points), Transform(1, shape, -1, points))
    half_y, half_x = (0.5 * (1 - count % 2) for count in shape)
    return Diagonal(np.exp(1j * (half_y * steps_y + half_x * steps_x))) @ pair


class LatticeAtPoints(Operator):
    """By the quickest means for its size, and for the device and the precision of each argument."""

    def __init__(self, shape: tuple[int, ...], steps_y: NDArray, steps_x: NDArray) -> None:
        self.source_shape, self.field_shape, self._geometry = shape, steps_y.shape, (shape, steps_y, steps_x)
        fits_in_memory = sum(shape) * len(steps_y) <= DIRECT_ENTRIES
        self._is_direct = fits_in_memory and (shape[0] * shape[1] <= DIRECT_LATTICE or min(shape) == 1)
        self._suits_kernel = fits_in_memory and shape[0] * shape[1] <= KERNEL_LATTICE

    @cached_property
    def _by_library(self) -> Operator:
        return LatticeDirect(*self._geometry) if self._is_direct else lattice_nufft(*self._geometry)

    @cached_property
    def _by_kernel(self) -> DirectSum:
        return DirectSum(*self._geometry)

    def forward(self, source: NDArray) -> NDArray:
        if self._suits_kernel and can_run_on(source):
            return one_by_one(self._by_kernel.forward, source, self.source_shape)
        return self._by_library.forward(source)

    def adjoint(self, field: NDArray) -> NDArray:
        if self._suits_kernel and can_run_on(field):
            return one_by_one(self._by_kernel.adjoint, field, self.field_shape)
        return self._by_library.adjoint(field)


def layout_nufft(x: NDArray, y: NDArray, u: NDArray, v: NDArray) -> Operator:
    """For positions in radians: 2π·metres/λ."""
    there, back = {"x": x, "y": y, "s": u, "t": v}, {"x": u, "y": v, "s": x, "t": y}
    return _TransformPair(x.shape, len(u), Transform(3, 2, 1, there), Transform(3, 2, -1, back))
