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

    def _products(self, angles: NDArray, fixed: NDArray, free: range) -> NDArray:
        """`[word, angle]`: `fixed` times the factor of each of these roots, plain or mirrored."""
        (plain, mirrored), words = self._factors(angles), fixed[None]
        for k in free:
            words = np.concatenate([words * plain[k], words * mirrored[k]])
        return words

    def _fixed_part(self, angles: NDArray) -> NDArray:
        return self.scale * self._factors(angles)[0][self.free :].prod(axis=0)

    def words(self, angles: NDArray) -> NDArray:
        """`[word, angle]`."""
        return self._products(angles, self._fixed_part(angles), range(self.free))

    def halves(self, angles: NDArray) -> tuple[NDArray, NDArray]:
        """Two lists `[half word, angle]`. Each word, with its powers of z centred on zero, is a product of two."""
        centring, split = np.exp(-0.5j * len(self.roots) * angles), self.free // 2
        first = self._products(angles, self._fixed_part(angles), range(split))
        return first, self._products(angles, centring, range(split, self.free))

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
