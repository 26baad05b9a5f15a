"""From the power on a ring to its words: every field of 2H + 1 harmonics that has that power."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, like, namespace
from ringphase.backend.fft import fft_module
from ringphase.backend.roots import polynomial_roots
from ringphase.methods.rings.honeycomb import Honeycomb
from ringphase.methods.rings.padding import interpolate, zero_pad
from ringphase.problem.cells import Cells

ORDER = 2  # H: the journal paper's choice for rings of half the Nyquist step
RING_SAMPLES = 18  # at least 4H + 1, and a multiple of the six corners
PADDING = 4  # over the Nyquist rate of the power; the cubic kernel is then within 1 % at the band's edge
CHECKS_PER_HARMONIC = 24
MEASURED = 0.7  # the share of a ring that must lie on measured cells for it to have words


def sample_rings(image: NDArray, cells: Cells, comb: Honeycomb, samples: int = RING_SAMPLES) -> tuple[NDArray, NDArray]:
    """The power `[ring, sample]` from its image on the cells, and on the host which rings were measured."""
    y, x = (points - steps[0] for points, steps in zip(comb.points(samples), cells.steps, strict=True))
    row, column = (np.rint(p * n / (2 * np.pi)).astype(int) % n for p, n in zip((y, x), cells.shape, strict=True))
    return interpolate(zero_pad(image, PADDING), y, x), cells.occupied[row, column].mean(axis=1) > MEASURED


def power_polynomials(power: NDArray, degree: int) -> NDArray:
    """The harmonics −degree … degree of each curve's power, with the mean lifted where they would dip below zero.

    A dip puts roots on the unit circle that have no mirror partner, and then no field has that power.
    """
    xp, fft = namespace(power), fft_module(power)
    harmonics = fft.rfft(power.astype(np.float64), axis=1)[:, : degree + 1] / power.shape[1]
    checks = CHECKS_PER_HARMONIC * degree
    lowest = fft.irfft(harmonics, checks, axis=1).min(axis=1) * checks
    between_samples = abs(harmonics) @ xp.asarray((np.arange(degree + 1) * np.pi / checks) ** 2)
    mean = harmonics[:, 0].real + (lowest < 0) * (between_samples - lowest)
    mean = mean + 1e-14 * mean.max() + 1e-100
    harmonics[:, 0] = mean
    # A ring with fewer harmonics has roots at zero and infinity; this keeps them finite.
    harmonics[:, -1] = xp.where(abs(harmonics[:, -1]) > 1e-13 * mean, harmonics[:, -1], 1e-13 * mean)
    return xp.concatenate([harmonics[:, :0:-1].conj(), harmonics], axis=1)


def inner_roots(power: NDArray, degree: int) -> tuple[NDArray, NDArray]:
    """Of each pair z, 1/z* the one in the unit circle, `[curve, degree]`; and each curve's mean power."""
    xp, polynomials = namespace(power), power_polynomials(power, degree)
    roots = polynomial_roots(polynomials)
    return xp.take_along_axis(roots, xp.argsort(abs(roots), axis=1)[:, :degree], axis=1), polynomials[:, degree].real


def ring_words(power: NDArray, order: int = ORDER) -> NDArray:
    """`[ring, sample]` → `[ring, 4**H, 2H + 1]`, the harmonics −H … H of each word, up to a constant phase.

    The power's roots come in pairs z, 1/z*. A word takes one of each pair: that choice is zero flipping.
    """
    xp = namespace(power)
    inner, means = inner_roots(power, 2 * order)
    inner = inner.astype(np.result_type(power.dtype, np.complex64))
    flipped = xp.asarray(np.arange(4**order)[:, None] >> np.arange(2 * order) & 1 == 1)
    words = xp.zeros((len(power), 4**order, 2 * order + 1), inner.dtype)
    words[..., 0] = 1
    for pair in range(2 * order):
        # z − r and 1 − r*·z have the same modulus on the unit circle.
        root, flip = inner[:, pair, None, None], flipped[:, pair, None]
        words = xp.where(flip, 1, -root) * words + xp.where(flip, -root.conj(), 1) * xp.roll(words, 1, axis=2)
    mean = means[:, None, None].astype(power.dtype)
    return words * (mean / (abs(words) ** 2).sum(axis=2, keepdims=True)) ** 0.5


def evaluate(words: NDArray, samples: int) -> NDArray:
    """Harmonics in the last axis → the field at evenly spaced points of the ring."""
    order = words.shape[-1] // 2
    waves = np.exp(2j * np.pi * np.outer(np.arange(-order, order + 1), np.arange(samples)) / samples)
    return words @ like(waves, words)
