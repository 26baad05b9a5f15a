"""A rectangular lattice seen from a grid of directions.

Directions are given as phase steps: ψx = 2π·dx·u/λ is the phase between neighbouring columns, and ψy
likewise between rows. Then F = Σ w[iy, ix]·exp(+j(ψx·(ix − cx) + ψy·(iy − cy))), with c the centre index,
and the power has the period 2π in each.
"""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, Table
from ringphase.backend.lazy import cached_property
from ringphase.backend.padded_fft import PaddedFFT
from ringphase.operators.operator import Operator

ON_SINGLE_BIN = 1e-5  # radians across the source; as exact as single precision
WIDEST_FFT = 3  # times the bins that are wanted; beyond that, a matrix product is quicker


def centred(count: int) -> NDArray:
    return np.arange(count) - (count - 1) / 2


def period(size: int, first: float = 0.0) -> NDArray:
    """`size` evenly spaced phase steps that cover one period."""
    return first + 2 * np.pi * np.arange(size) / size


def whole_length(count: int, steps: NDArray, within: float) -> int | None:
    """The length of an FFT that has a bin of its own for each step."""
    if len(steps) < 2 or abs(steps[1] - steps[0]) < 1e-6:
        return 1 if count == len(steps) == 1 else None
    length = round(2 * np.pi / abs(steps[1] - steps[0]))
    if length < max(count, len(steps)):
        return None
    bins = np.sign(steps[1] - steps[0]) * np.arange(len(steps))
    return length if abs(steps - steps[0] - 2 * np.pi * bins / length).max() < within else None


def waves(count: int, steps: NDArray) -> NDArray:
    """`[step, element]`. One row of exponentials and their powers take a tenth of the time, and are as exact."""
    matrix = np.repeat(np.exp(1j * steps)[:, None], count, axis=1)
    matrix[:, 0] = np.exp(-0.5j * (count - 1) * steps)
    return matrix.cumprod(axis=1)


class LatticeGrid(Operator):
    """Source `[ny, nx]` → field `[len(steps_y), len(steps_x)]`, one axis at a time.

    Each axis is a matrix product. In single precision, a grid that suits an FFT on both axes goes through
    `PaddedFFT`, which is several times faster.
    """

    def __init__(self, shape: tuple[int, ...], steps_y: NDArray, steps_x: NDArray) -> None:
        self.source_shape, self._steps = shape, (steps_y, steps_x)
        self.field_shape = (len(steps_y), len(steps_x))
        # A falling axis is a rising one, for the source turned round.
        self._signs = [-1 if len(steps) > 1 and steps[1] < steps[0] else 1 for steps in self._steps]
        self._turned = ..., slice(None, None, self._signs[0]), slice(None, None, self._signs[1])
        # The order with the smaller array between the two passes.
        self._is_down_first = len(steps_y) * shape[1] <= shape[0] * len(steps_x)

    @cached_property
    def _matrices(self) -> list[Table]:
        return [Table(waves(count, steps)) for count, steps in zip(self.source_shape, self._steps, strict=True)]

    def steering(self) -> NDArray:
        """The factors on the source that put the first steps at bin zero of an FFT."""
        axes = zip(self.source_shape, self._steps, self._signs, strict=True)
        return np.outer(*(np.exp(1j * sign * steps[0] * np.arange(count)) for count, steps, sign in axes))

    @cached_property
    def _padded(self) -> PaddedFFT | None:
        axes = list(zip(self.source_shape, self._steps, self._signs, strict=True))
        lengths = tuple(whole_length(count, steps, ON_SINGLE_BIN / count) or 0 for count, steps, _ in axes)
        if not all(0 < length <= WIDEST_FFT * bins for length, bins in zip(lengths, self.field_shape, strict=True)):
            return None
        by_row, by_column = (np.exp(-0.5j * (count - 1) * sign * steps) for count, steps, sign in axes)
        return PaddedFFT(self.steering()[None], lengths, by_row[:, None], by_column)

    def _fast(self, array: NDArray) -> PaddedFFT | None:
        return self._padded if array.dtype == np.complex64 else None

    def forward(self, source: NDArray) -> NDArray:
        if padded := self._fast(source):
            return padded.forward(source[self._turned])[..., 0, :, :]
        down, across = (each.like(source) for each in self._matrices)
        return (down @ source) @ across.T if self._is_down_first else down @ (source @ across.T)

    def adjoint(self, field: NDArray) -> NDArray:
        if padded := self._fast(field):
            return padded.adjoint(field[..., None, :, :])[self._turned]
        down, across = (each.conjugate.like(field) for each in self._matrices)
        return down.T @ (field @ across) if self._is_down_first else (down.T @ field) @ across
