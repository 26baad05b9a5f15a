"""Band-limited interpolation of power patterns: FFT zero-padding, then a cubic kernel."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, like, namespace, total
from ringphase.backend.fft import fft_module


def zero_pad(power: NDArray, factor: int) -> NDArray:
    """`[..., rows, columns]` over one period → the same period, `factor` times as dense on both axes.

    The bin at the Nyquist rate of an even axis is dropped: no source of half that size has such a lag.
    """
    xp, fft = namespace(power), fft_module(power)
    *batch, rows, columns = power.shape
    lags = fft.rfft2(power)
    down, across = (rows + 1) // 2, (columns + 1) // 2
    padded = xp.zeros((*batch, factor * rows, across), lags.dtype)
    padded[..., :down, :] = lags[..., :down, :across]
    padded[..., factor * rows - down + 1 :, :] = lags[..., rows - down + 1 :, :across]
    return fft.irfft2(padded, (factor * rows, factor * columns)) * factor**2


def _taps(phase: NDArray, size: int, model: NDArray) -> list[tuple[NDArray, NDArray]]:
    """Indices and weights of the four-point Lagrange kernel."""
    position = phase * size / (2 * np.pi)
    base = np.floor(position)
    t = position - base
    weights = (
        -t * (t - 1) * (t - 2) / 6,
        (t + 1) * (t - 1) * (t - 2) / 2,
        -(t + 1) * t * (t - 2) / 2,
        (t + 1) * t * (t - 1) / 6,
    )
    xp = namespace(model)
    return [(xp.asarray((base.astype(int) + k - 1) % size), like(w, model)) for k, w in enumerate(weights)]


def interpolate(dense: NDArray, y: NDArray, x: NDArray) -> NDArray:
    """A periodic image at the host's points (y, x), in radians from its first sample. They broadcast."""
    across = _taps(x, dense.shape[1], dense)
    return total(
        down * sum(weight * dense[row, column] for column, weight in across)
        for row, down in _taps(y, dense.shape[0], dense)
    )
