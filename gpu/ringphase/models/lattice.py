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
from ringphase.backend.lazy import cached_property
from ringphase.backend.padded_fft import PaddedFFT

FFT_COST = 10  # one of an FFT's n·log2(n) steps, in matrix-product multiply-adds; timed at 60 to 192 a side
ON_FFT_BIN = 1e-11  # radians; keeps the FFT as exact as the matrix product
ON_SINGLE_BIN = 1e-5  # radians across the source; as exact as single precision
WIDEST_FFT = 3  # times the bins that are wanted; beyond that, a matrix product is quicker


def centred(count: int) -> NDArray:
    return np.arange(count) - (count - 1) / 2


def period(size: int, first: float = 0.0) -> NDArray:
    """`size` evenly spaced phase steps that cover one period."""
    return first + 2 * np.pi * np.arange(size) / size


def _whole_length(count: int, steps: NDArray, within: float) -> int | None:
    """The length of an FFT that has a bin of its own for each step."""
    if len(steps) < 2 or abs(steps[1] - steps[0]) < 1e-6:
        return 1 if count == len(steps) == 1 else None
    length = round(2 * np.pi / abs(steps[1] - steps[0]))
    if length < max(count, len(steps)):
        return None
    bins = np.sign(steps[1] - steps[0]) * np.arange(len(steps))
    return length if abs(steps - steps[0] - 2 * np.pi * bins / length).max() < within else None


def _fft_length(count: int, steps: NDArray) -> int | None:
    """That length, if the FFT beats a matrix product."""
    length = _whole_length(count, steps, ON_FFT_BIN)
    if length in (None, 1) or next_fast_len(length) != length:
        return None
    return length if length and FFT_COST * length * math.log2(length) <= count * len(steps) else None


class _MatrixAxis:
    def __init__(self, count: int, steps: NDArray, axis: int) -> None:
        # One row of exponentials and their powers: a tenth of the time, and as exact for the sizes allowed.
        matrix = np.repeat(np.exp(1j * steps)[:, None], count, axis=1)
        matrix[:, 0] = np.exp(-0.5j * (count - 1) * steps)
        matrix = matrix.cumprod(axis=1)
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
        self._axis, self._length = axis - 2, length
        self._ascending = bool(steps[1] > steps[0])
        self._elements, self._samples = ((..., slice(n), *[slice(None)] * (1 - axis)) for n in (count, len(steps)))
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

    Each axis is a zero-padded FFT where its steps allow, and a matrix product otherwise. In single precision, a grid
    that suits an FFT on both axes goes through `PaddedFFT`, which is several times faster.
    """

    def __init__(self, shape: tuple[int, ...], steps_y: NDArray, steps_x: NDArray) -> None:
        self.source_shape, self._steps = shape, (steps_y, steps_x)
        self.field_shape: tuple[int, ...] = (len(steps_y), len(steps_x))
        # A falling axis is a rising one, for the source turned round.
        self._signs = [-1 if len(steps) > 1 and steps[1] < steps[0] else 1 for steps in self._steps]
        self._turned = ..., *(slice(None, None, sign) for sign in self._signs)

    @cached_property
    def _axes(self) -> tuple[_MatrixAxis | _FFTAxis, _MatrixAxis | _FFTAxis]:
        """In the order with the smaller array between the two passes."""
        y, x = (_axis(self.source_shape[axis], self._steps[axis], axis) for axis in range(2))
        return (
            (y, x)
            if self.field_shape[0] * self.source_shape[1] <= self.source_shape[0] * self.field_shape[1]
            else (x, y)
        )

    def steering(self) -> NDArray:
        """The factors on the source that put the first steps at bin zero of an FFT."""
        axes = zip(self.source_shape, self._steps, self._signs, strict=True)
        return np.outer(*(np.exp(1j * sign * steps[0] * np.arange(count)) for count, steps, sign in axes))

    @cached_property
    def _padded(self) -> PaddedFFT | None:
        axes = list(zip(self.source_shape, self._steps, self._signs, strict=True))
        lengths = tuple(_whole_length(count, steps, ON_SINGLE_BIN / count) or 0 for count, steps, _ in axes)
        if not all(0 < length <= WIDEST_FFT * bins for length, bins in zip(lengths, self.field_shape, strict=True)):
            return None
        by_row, by_column = (np.exp(-0.5j * (count - 1) * sign * steps) for count, steps, sign in axes)
        return PaddedFFT(self.steering()[None], lengths, by_row[:, None], by_column)

    def _fast(self, array: NDArray) -> PaddedFFT | None:
        return self._padded if array.dtype == np.complex64 else None

    def forward(self, source: NDArray) -> NDArray:
        if padded := self._fast(source):
            return padded.forward(source[self._turned])[..., 0, :, :]
        return namespace(source).ascontiguousarray(self._axes[1].forward(self._axes[0].forward(source)))

    def adjoint(self, field: NDArray) -> NDArray:
        if padded := self._fast(field):
            return padded.adjoint(field[..., None, :, :])[self._turned]
        return self._axes[0].adjoint(self._axes[1].adjoint(field))
