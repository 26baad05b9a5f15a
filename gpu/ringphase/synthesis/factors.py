"""Spectral factorisation: from a row's power pattern to all the excitations that radiate it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.roots import polynomial_roots
from ringphase.methods.rings.words import inner_roots
from ringphase.synthesis.local import dynamic_range_db

ON_CIRCLE = 0.01  # of a lobe; flipping a zero this near the circle changes no excitation by as much as 3 %
ALL_FLIPS = 16  # up to this many zeros, every choice is tried
KEPT = 1024
CLIMBS = 40


@dataclass(frozen=True)
class Equivalents:
    excitations: NDArray  # `[rank, element]`, by rising dynamic range
    count: int
    searched_all: bool


def _circle(count: int) -> NDArray:
    """Off the places where a pattern has its exact zeros."""
    return np.exp(2j * np.pi * (np.arange(count) + 0.318) / count)


def _coefficients(values: NDArray) -> NDArray:
    """Of the polynomials that have these values on `_circle`."""
    count = values.shape[-1]
    return np.fft.fft(values) / count * _circle(count)[0] ** -np.arange(count)


def minimum_phase(power: NDArray, count: int) -> NDArray:
    """`power`, nowhere negative, at even steps over one period from zero → the coefficients of z⁰ … of its field."""
    (roots,), (mean,) = inner_roots(power[None], count - 1)
    logarithm = np.log(_circle(count)[:, None] - roots).sum(axis=1)
    found = _coefficients(np.exp(logarithm - logarithm.real.max()))
    return found * mean**0.5 / np.linalg.norm(found)


def _climbed(values: NDArray, turns: NDArray, gains: NDArray, rng: np.random.Generator) -> NDArray:
    """Choices from random ones, each bettered by single flips for as long as that helps."""
    seen, single = [np.zeros((1, len(turns)), bool)], np.eye(len(turns), dtype=bool)
    for climb in range(CLIMBS):
        choice, least = (rng.random(len(turns)) < 0.5) * (climb > 0), np.inf
        while True:
            ranges = dynamic_range_db(_coefficients(values * np.exp(1j * ((choice ^ single) @ turns))) / gains)
            if ranges.min() >= least:
                break
            choice, least = choice ^ single[ranges.argmin()], ranges.min()
            seen.append(choice[None])
    return np.unique(np.concatenate(seen), axis=0)


def equivalents(coefficients: NDArray, gains: NDArray, rng: np.random.Generator) -> Equivalents:
    """Each zero off the unit circle may give way to its mirror image in it, which changes only the field's phase."""
    count, largest = len(coefficients), abs(coefficients).max()
    padded = np.append(
        coefficients[:-1], coefficients[-1] if abs(coefficients[-1]) > 1e-13 * largest else 1e-13 * largest
    )
    (roots,), z = polynomial_roots(padded[None]), _circle(count)
    roots = roots[abs(np.log(abs(roots) + 1e-300)) > ON_CIRCLE * 2 * np.pi / count, None]
    values, turns = np.polyval(coefficients[::-1], z), np.angle((1 - roots.conj() * z) / (z - roots))
    searched_all = len(roots) <= ALL_FLIPS
    if searched_all:
        choices = np.arange(2 ** len(roots))[:, None] >> np.arange(len(roots)) & 1
    else:
        choices = _climbed(values, turns, gains, rng)
    found = _coefficients(values * np.exp(1j * (choices @ turns)))
    order = np.argsort(dynamic_range_db(found / gains).round(6), kind="stable")[:KEPT]
    return Equivalents(found[order], 2 ** len(roots), searched_all)
