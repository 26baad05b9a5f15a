"""Between a far field on the whole sphere and TICRA's spherical-wave coefficients.

The coefficients are those of J. E. Hansen, Spherical Near-Field Antenna Measurements (1988), over √(8π), as
`[m from −M, n from 0, TE or TM]`. His fields go with exp(−iωt), so their conjugates are the product's, on the scale of
GRASP's cuts.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from ringphase.internal import NDArray

MAX_DEGREE = 600  # SciPy's normalised Legendre functions overflow from degree 646
OFF_POLE = 1e-7  # radians
ENTRIES_AT_ONCE = 4_000_000
DROPPED = 1e-10  # of the power, in the highest orders and degrees


def _scale(degree: int) -> NDArray:
    n = np.arange(degree + 1)[:, None]
    return (4 * np.pi / np.maximum(n * (n + 1), 1)) ** 0.5 * (-1j) ** (n % 4) * (n > 0)


def _waves(degree: int, order: int, theta: NDArray) -> Iterator[tuple[slice, NDArray, NDArray]]:
    """A few angles at a time: dP/dθ and m·P/sin θ, as `[m, n, θ]`."""
    m = np.arange(-order, order + 1)
    step = max(ENTRIES_AT_ONCE // ((degree + 1) * len(m)), 1)
    for first in range(0, len(theta), step):
        angles = theta[some := slice(first, first + step)].clip(OFF_POLE, np.pi - OFF_POLE)
        value, slope = scipy.special.sph_legendre_p_all(degree, order, angles, diff_n=1).swapaxes(1, 2)[:, m]
        yield some, slope, value * (m[:, None, None] / np.sin(angles))


def _times(real: NDArray, columns: NDArray) -> NDArray:
    return (real @ np.ascontiguousarray(columns).view(float)).view(complex)


def far_field(coefficients: NDArray, theta: NDArray, phi: NDArray) -> NDArray:
    """`[θ or φ component, θ, φ]`, for axes in radians."""
    order, degree = len(coefficients) // 2, coefficients.shape[1] - 1
    rings, weights = np.zeros((len(coefficients), len(theta), 2), complex), coefficients * _scale(degree)
    for some, slope, over_sine in _waves(degree, order, theta):
        rings[:, some] = _times(slope.mT, weights[..., ::-1]) + _times(over_sine.mT, weights)
    return ((rings * [1, 1j]).T @ np.exp(1j * np.outer(np.arange(-order, order + 1), phi))).conj()


def _highest(power: NDArray) -> int:
    """The highest harmonic that counts, in a spectrum in the order of an FFT and short of its Nyquist rate."""
    by_size = np.bincount(abs(np.fft.fftfreq(len(power), 1 / len(power))).round().astype(int), power)
    beyond = np.cumsum(by_size[::-1])[::-1]
    return max(min(int(np.count_nonzero(beyond > DROPPED * beyond[0])) - 1, (len(power) - 1) // 2), 1)


def coefficients_of(field: NDArray) -> NDArray:
    """Of `[θ or φ component, θ, φ]`, in even steps from θ = 0 to π, and once round in φ.

    Each order is a Fourier series in θ. It is sampled again on Gauss's nodes, where the integral is exact.
    """
    rings = np.fft.fft(field.conj() * np.array([1, -1j])[:, None, None], norm="forward")
    order = _highest(np.sum(abs(rings) ** 2, axis=(0, 1)))
    rings = rings[..., m := np.arange(-order, order + 1)]
    series = np.fft.fft(np.concatenate([rings, -((-1.0) ** m) * rings[:, -2:0:-1]], axis=1), axis=1, norm="forward")
    degree = _highest(np.sum(abs(series) ** 2, axis=(0, 2)))
    harmonics, (nodes, weights) = np.arange(-degree, degree + 1), scipy.special.roots_legendre(degree + 2)
    theta, kept = np.arccos(nodes), abs(m) <= degree
    rings = (np.exp(1j * np.outer(theta, harmonics)) * weights[:, None] / 2 @ series[:, harmonics][..., kept]).T
    found = np.zeros((len(rings), degree + 1, 2), complex)
    for some, slope, over_sine in _waves(degree, len(rings) // 2, theta):
        found += _times(slope, rings[:, some, ::-1]) + _times(over_sine, rings[:, some])
    return found * _scale(degree).conj()
