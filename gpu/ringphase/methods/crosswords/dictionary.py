"""Spectral factorisation along a closed curve: every field that has the power on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, Namespace, NDArray, abs2, to_host
from ringphase.methods.rings.words import inner_roots


def samples_for(degree: int) -> NDArray:
    """Evenly spaced angles at which to give a curve's power."""
    return 2 * np.pi * np.arange(4 * degree + 4) / (4 * degree + 4)


@dataclass(frozen=True)
class Dictionary:
    """Fields c·Π(z − root) at z = exp(jα), with any of the first `free` roots mirrored in the unit circle.

    Bit k of a word's number says whether root k is mirrored. On the host.
    """

    roots: NDArray
    free: int
    scale: float

    @classmethod
    def of_roots(cls, roots: NDArray, mean_power: float, most_free: int) -> Dictionary:
        """The roots whose flip changes the field most come first."""
        roots = np.where(abs(roots) > 1, 1 / (roots.conj() + TINY), roots)
        z = np.exp(1j * samples_for(len(roots)))[:, None]
        power = abs2(z - roots).prod(axis=1)
        kept = abs(power @ ((1 - roots.conj() * z) / (z - roots + TINY))) / power.sum()
        return cls(roots[np.argsort(kept)], min(len(roots), most_free), float(mean_power / power.mean()) ** 0.5)

    def _factors(self, angles: NDArray) -> tuple[NDArray, NDArray]:
        z, roots = np.exp(1j * angles), self.roots[:, None]
        return z - roots, 1 - roots.conj() * z

    def words(self, angles: NDArray) -> NDArray:
        """`[word, angle]`."""
        plain, mirrored = self._factors(angles)
        words = self.scale * plain[self.free :].prod(axis=0)[None]
        for k in range(self.free):
            words = np.concatenate([words * plain[k], words * mirrored[k]])
        return words

    def word(self, numbers: NDArray, angles: NDArray) -> NDArray:
        """`[len(numbers), angle]`."""
        values = np.full((len(numbers), len(angles)), self.scale + 0j)
        for k, both in enumerate(zip(*self._factors(angles), strict=True)):
            values *= np.array(both)[numbers >> k & 1]
        return values

    def coefficients(self, numbers: NDArray) -> NDArray:
        """`[len(numbers), power of z]`."""
        count = len(self.roots) + 1
        return np.fft.fft(self.word(numbers, 2 * np.pi * np.arange(count) / count), norm="forward")


def factorise(power: NDArray, degree: int, xp: Namespace, most_free: int = 64) -> list[Dictionary]:
    """`power[curve, sample]` is on the host, at `samples_for(degree)`. All curves' roots are one batch."""
    roots, means = map(to_host, inner_roots(xp.asarray(power), degree))
    return [Dictionary.of_roots(own, mean, most_free) for own, mean in zip(roots, means, strict=True)]
