"""The honeycomb as a puzzle: its rings' words, and the operator from a source to the rings' harmonics."""

from __future__ import annotations

import math

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import j0, j1

from ringphase.backend.arrays import FAINTEST, TINY, NDArray, Table, abs2
from ringphase.backend.padded_fft import PaddedFFT
from ringphase.backend.words import WordList
from ringphase.methods.crosswords.puzzle import Puzzle
from ringphase.methods.rings.honeycomb import Honeycomb
from ringphase.methods.rings.words import ring_words, sample_rings
from ringphase.search.model import Model

# Tuned on random arrays from 15 × 24 to 60 × 60, at 20 to 30 dB.
RADIUS = 0.25  # lobes; smaller rings say too little of the phase, and on larger ones the words are too inexact
SAMPLES = 10  # on a ring; its power has nine harmonics
GOAL = 0.033  # the true words disagree by 0.026 to 0.031, and a field with a domain of its twin by more
PATIENCE = 5


class RingHarmonics:
    """A ring's harmonic h is the pattern, at the ring's centre, of the source times a Bessel function of order h.

    The centres sample each such pattern at its Nyquist rate or above, so the least-squares inverse is the adjoint with
    a weight for each element.
    """

    def __init__(self, comb: Honeycomb, drive: NDArray) -> None:
        y, x = (axis - (count - 1) / 2 for axis, count in zip(np.indices(drive.shape), drive.shape, strict=True))
        place = comb.radius[1] * x + 1j * comb.radius[0] * y
        size, way = abs(place) + FAINTEST, np.exp(1j * np.angle(place))
        first, second = 1j * j1(size), j0(size) - 2 * j1(size) / size  # j·J1 and j²·J2
        kernels = np.stack([second * way**2, first * way, j0(size), first / way, second / way**2])
        kernels = kernels * drive * np.exp(1j * (comb.y[0] * y + comb.x[0] * x))
        energy = comb.count * abs2(kernels).sum(axis=0)
        self._weights = Table((energy > 0) / (energy + TINY))
        # The FFTs count elements from a corner, which only turns each ring's phase. Words have no phase of their own.
        stagger = np.exp(1j * np.outer(comb.y[: comb.columns] - comb.y[0], np.arange(len(drive))))
        self._fft = PaddedFFT(kernels.swapaxes(1, 2), (comb.columns, comb.rows), stagger, np.ones(comb.rows))
        self.order = np.arange(comb.count).reshape(comb.rows, comb.columns).T.ravel()  # of the rings: by columns

    def forward(self, sources: NDArray) -> NDArray:
        return (self._fft.forward(sources.transpose(0, 2, 1))).reshape(len(sources), -1, len(self.order))

    def inverse(self, values: NDArray) -> NDArray:
        sources = self._fft.adjoint(values.reshape(len(values), *self._fft.field_shape))
        return sources.transpose(0, 2, 1) * self._weights.like(values)


def puzzle_comb(lattice: tuple[int, ...]) -> Honeycomb:
    """About the fewest centres of a regular honeycomb that fix the source, which is 1.2 for each element."""
    rows, pairs = (next_fast_len(count, real=True) for count in (lattice[0], math.ceil(lattice[1] / 3**0.5)))
    return Honeycomb(lattice, rows, 2 * pairs, (2 * np.pi * RADIUS / lattice[0], 2 * np.pi * RADIUS / lattice[1]))


def ring_puzzle(model: Model) -> Puzzle:
    """For the first pattern. Its sources are the antenna's own on a lattice, and otherwise the bounding lattice's."""
    problem, structure = model.problem, model.problem.structure
    comb = puzzle_comb(structure.band)
    power, measured = sample_rings(model.image, problem.scans[0].cells, comb, SAMPLES)
    curves = RingHarmonics(comb, problem.drives[0] if structure.is_periodic else np.ones(structure.band))
    power, measured = power[problem.xp.asarray(curves.order)], measured[curves.order]
    words = ring_words(power) * problem.single(measured)[:, None, None]
    unmeasured = None if measured.all() else problem.single(~measured)
    return Puzzle(WordList(words), curves, int(measured.sum()), GOAL, PATIENCE, unmeasured)
