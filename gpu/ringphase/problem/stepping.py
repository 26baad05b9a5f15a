"""How codes step each element. Their Gram matrix is about a diagonal of that, and the mean codes' outer products."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2
from ringphase.coupling.direct import CHUNK_ENTRIES
from ringphase.problem.setup import Setup

LEAST_STEPPING = 1e-3  # of the mean, that the preconditioner assumes of an element whose code never changes
LEAST_CONTRAST = 1e-8


def contrast_of(setup: Setup) -> float:
    """The share of the mean power that changes from code to code. Its ripple has a variance of share·(2 − share)."""
    ripples = []
    for each in setup.measurements:
        power = np.ma.array(each.power / each.mean_power, mask=~each.used).reshape(len(each.used), -1)
        ripples.append(float(power.var(axis=0).mean() / (power.mean(axis=0) ** 2).mean()))
    return max(1 - max(1 - float(np.mean(ripples)), 0) ** 0.5, LEAST_CONTRAST)


class Stepping:
    """On the host, for a flat source. Its `scale` on the codes lets a source of norm one give the measured contrast."""

    def __init__(self, setup: Setup) -> None:
        radiator, diagonal, common = setup.radiator, np.zeros(setup.radiator.support.size), list[NDArray]()
        for each in setup.measurements:
            assert each.codes is not None
            codes, used = each.codes.reshape(len(each.codes), -1), each.used.reshape(len(each.codes), -1)
            matrix = each.probe_matrix(radiator) * (each.drive * radiator.support).ravel()
            mean, chunks = codes.mean(axis=0, dtype=complex), np.array_split(codes, codes.size // CHUNK_ENTRIES + 1)
            diagonal += sum(abs2(chunk - mean).sum(axis=0) for chunk in chunks) * (used.mean(axis=0) @ abs2(matrix))
            common.append(used.sum(axis=0)[:, None] ** 0.5 * matrix * mean)
        self._samples, self.contrast = sum(int(each.used.sum()) for each in setup.measurements), contrast_of(setup)
        self.scale = float(self.contrast * self._samples * radiator.support.sum() / (diagonal.sum() + TINY)) ** 0.5
        self._diagonal = diagonal * self.scale**2
        self._root = (self._diagonal + LEAST_STEPPING * self._diagonal.mean() + TINY) ** -0.5
        _, sizes, self._modes = np.linalg.svd(np.concatenate(common) * (self.scale * self._root), full_matrices=False)
        self._shares = sizes**2 / (1 + sizes**2)

    def stepped_power(self, source: NDArray) -> float:
        """The part of a source's mean power that changes from code to code."""
        return float(self._diagonal @ abs2(source).ravel()) / self._samples

    def solve(self, right: NDArray) -> NDArray:
        """About the inverse of the Gram matrix, by Woodbury's identity."""
        scaled = right.ravel() * self._root
        solved = (scaled - (self._shares * (self._modes @ scaled)) @ self._modes.conj()) * self._root
        return solved.reshape(right.shape).astype(right.dtype)
