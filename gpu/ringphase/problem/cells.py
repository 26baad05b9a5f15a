"""One period of the pattern, cut into cells at the Nyquist rate of its power."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray, Table, to_host
from ringphase.backend.fft import fft_module
from ringphase.backend.sums import GroupSums
from ringphase.operators.grid import LatticeGrid, period

GOLDEN_RATIO = (1 + 5**0.5) / 2
ENVELOPE = 3.0  # cells, over which an average of the power hides its lobes and keeps its outline


@lru_cache(maxsize=8)
def _response(shape: tuple[int, ...], width: float) -> Table:
    kernels = [np.exp(-0.5 * (np.fft.fftfreq(size, 1 / size) / width) ** 2) for size in shape]
    along_y, along_x = (np.fft.fft(kernel / kernel.sum()).real for kernel in kernels)
    return Table(np.outer(along_y, along_x[: shape[1] // 2 + 1]))


class Cells:
    """A periodic grid with two cells per element along each axis, one of them centred on a sample.

    Maps over it give the solver a notion of "nearby", however the pattern was sampled.
    """

    def __init__(
        self, lattice: tuple[int, ...], points: tuple[NDArray, NDArray], xp: Namespace, strong: NDArray | None = None
    ) -> None:
        self.shape = tuple(2 * count if count > 1 else 1 for count in lattice)
        self.size = math.prod(self.shape)
        self.steps = [period(size, float(p[0])) for size, p in zip(self.shape, points, strict=True)]
        # The nudge sends all samples that lie on a border between cells the same way.
        row, column = (
            np.floor((p - p[0]) * size / (2 * np.pi) + 0.501).astype(np.int64) % size
            for size, p in zip(self.shape, points, strict=True)
        )
        index = row * self.shape[1] + column
        count = np.bincount(index, minlength=self.size).reshape(self.shape)
        # On the host: the cells that hold a sample, among the `strong` ones if those are given.
        self.occupied = np.bincount(index, strong, self.size).reshape(self.shape) > 0
        self.typical_count = float(np.median(count[count > 0]))
        self.coverage = float(self.occupied.mean())
        self.density = len(index) / int(np.count_nonzero(count))
        self.index, self._sums = xp.asarray(index), GroupSums(index, self.size, xp)
        self.count = xp.asarray(count, dtype=np.float32)
        self._crowding: dict[float, NDArray] = {}

    def some_samples(self, share: float) -> NDArray:
        """On the host: this share of them, as evenly spread as the golden ratio's multiples, and one in every cell."""
        index = to_host(self.index)
        kept = np.arange(len(index)) * GOLDEN_RATIO % 1 < share
        cells, firsts = np.unique(index, return_index=True)
        kept[firsts[~np.isin(cells, index[kept])]] = True
        return kept

    def operator(self, shape: tuple[int, ...]) -> LatticeGrid:
        """A lattice of this shape → its field at the centres of the cells."""
        return LatticeGrid(shape, *self.steps)

    def total(self, values: NDArray) -> NDArray:
        """Per-sample values, summed in each cell."""
        return self._sums(values).reshape(self.shape)

    def at_samples(self, image: NDArray) -> NDArray:
        return image.reshape(-1)[self.index]

    def blur(self, image: NDArray, width: float) -> NDArray:
        """Periodic Gaussian smoothing, with a standard deviation of `width` cells."""
        fft, image = fft_module(image), image.astype(np.float64)
        response = _response(self.shape, width).like(image)
        return fft.irfft2(fft.rfft2(image) * response, self.shape).astype(np.float32)

    def crowding(self, width: float) -> NDArray:
        """Samples a cell, blurred."""
        if width not in self._crowding:
            self._crowding[width] = self.blur(self.count, width)
        return self._crowding[width]

    def average(self, values: NDArray, width: float) -> NDArray:
        """The mean of per-sample values around each cell; far from any sample, their overall mean."""
        weight = 1e-6  # well above the rounding error of `blur`, well below one sample
        total = self.blur(self.total(values), width) + weight * values.mean().astype(np.float32)
        return total / (self.crowding(width) + weight)
