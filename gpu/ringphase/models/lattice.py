"""A rectangular lattice seen from a grid of directions.

Directions are given as phase steps: ψx = 2π·dx·u/λ is the phase between neighbouring columns, and ψy
likewise between rows. Then F = Σ w[iy, ix]·exp(+j(ψx·(ix − cx) + ψy·(iy − cy))), with c the centre index,
and the power has the period 2π in each.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.fft import next_fast_len

from ringphase.backend.arrays import NDArray, Table, fft_module, namespace

FFT_COST = 10  # one of an FFT's n·log2(n) steps, in matrix-product multiply-adds; timed at 60 to 192 a side
ON_FFT_BIN = 1e-11  # radians; keeps the FFT as exact as the matrix product


def centred(count: int) -> NDArray:
    return np.arange(count) - (count - 1) / 2


def period(size: int, first: float = 0.0) -> NDArray:
    """`size` evenly spaced phase steps that cover one period."""
    return first + 2 * np.pi * np.arange(size) / size


def _fft_length(count: int, steps: NDArray) -> int | None:
    """The length of an FFT that has a bin of its own for each step, if that beats a matrix product."""
    if len(steps) < 2 or abs(steps[1] - steps[0]) < 1e-6:
        return None
    length = round(2 * np.pi / abs(steps[1] - steps[0]))
    if length < max(count, len(steps)) or next_fast_len(length) != length:
        return None
    if FFT_COST * length * math.log2(length) > count * len(steps):
        return None
    bins = np.sign(steps[1] - steps[0]) * np.arange(len(steps))
    return length if abs(steps - steps[0] - 2 * np.pi * bins / length).max() < ON_FFT_BIN else None


class _MatrixAxis:
    def __init__(self, count: int, steps: NDArray, axis: int) -> None:
        matrix = np.exp(1j * np.outer(steps, centred(count)))
        self._axis = axis
        self._forward = Table(matrix.T if axis else matrix)
        self._adjoint = Table(self._forward.values.conj().T)

    def _apply(self, table: Table, array: NDArray) -> NDArray:
        return array @ table.like(array) if self._axis else table.like(array) @ array

    def forward(self, array: NDArray) -> NDArray:
        return self._apply(self._forward, array)

    def adjoint(self, array: NDArray) -> NDArray:
        return self._apply(self._adjoint, array)


class _FFTAxis:
    def __init__(self, count: int, steps: NDArray, axis: int, length: int) -> None:
        self._axis, self._length = axis, length
        self._ascending = bool(steps[1] > steps[0])
        self._elements, self._samples = ((slice(None),) * axis + (slice(n),) for n in (count, len(steps)))
        steer, centre = np.exp(1j * steps[0] * np.arange(count)), np.exp(-0.5j * (count - 1) * steps)
        self._steer, self._centre, self._unsteer, self._uncentre = (
            Table(np.expand_dims(factor, 1 - axis)) for factor in (steer, centre, steer.conj(), centre.conj())
        )

    def _transform(self, array: NDArray, positive_exponent: bool) -> NDArray:
        fft = fft_module(array)
        if positive_exponent:
            return fft.ifft(array, self._length, axis=self._axis, norm="forward")
        return fft.fft(array, self._length, axis=self._axis)

    def forward(self, array: NDArray) -> NDArray:
        field = self._transform(array * self._steer.like(array), self._ascending)[self._samples]
        field *= self._centre.like(field)
        return field

    def adjoint(self, array: NDArray) -> NDArray:
        source = self._transform(array * self._uncentre.like(array), not self._ascending)
        return source[self._elements] * self._unsteer.like(array)


def _axis(count: int, steps: NDArray, axis: int) -> _MatrixAxis | _FFTAxis:
    length = _fft_length(count, steps)
    return _FFTAxis(count, steps, axis, length) if length else _MatrixAxis(count, steps, axis)


class LatticeGrid:
    """Source `[ny, nx]` → field `[len(steps_y), len(steps_x)]`, one axis at a time.

    Each axis is a zero-padded FFT where its steps allow, and a matrix product otherwise.
    """

    def __init__(self, shape: tuple[int, ...], steps_y: NDArray, steps_x: NDArray) -> None:
        self.source_shape = shape
        self.field_shape: tuple[int, ...] = (len(steps_y), len(steps_x))
        y, x = _axis(shape[0], steps_y, 0), _axis(shape[1], steps_x, 1)
        # The order with the smaller array between the two passes.
        self._first, self._second = (y, x) if len(steps_y) * shape[1] <= shape[0] * len(steps_x) else (x, y)

    def forward(self, source: NDArray) -> NDArray:
        return namespace(source).ascontiguousarray(self._second.forward(self._first.forward(source)))

    def adjoint(self, field: NDArray) -> NDArray:
        return self._first.adjoint(self._second.adjoint(field))
