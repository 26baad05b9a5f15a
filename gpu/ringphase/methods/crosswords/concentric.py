"""Concentric crosswords (Battaglia's thesis, chapter 6): diameters of the scan, and rings around its centre.

On neither is the field exactly a polynomial, so that even the best word is off by some per cent.
"""

from __future__ import annotations

import math

import numpy as np

from ringphase.inputs.limits import MAX_CURVE_DEGREE
from ringphase.methods.crosswords.autocorrelation import Autocorrelation
from ringphase.methods.crosswords.curves import MatrixCurves, WordProducts
from ringphase.methods.crosswords.dictionary import factorise, samples_for
from ringphase.methods.crosswords.puzzle import Puzzle
from ringphase.operators.grid import period
from ringphase.search.model import Model

DIAMETERS_PER_LOBE = 1.6  # across the scan, so that their ends are less than a lobe apart
RING_SPACING = 0.5  # lobes
MOST_FLIPS = 14  # on a curve: those that change its field most
RIDGE = 0.003
GOAL, PATIENCE = 0.0, 6  # how well the true words agree differs too much between antennas to set a goal


def concentric_puzzle(model: Model) -> Puzzle:
    problem, power = model.problem, Autocorrelation(model.problem)
    sampling, size = problem.scans[0].chart, max(problem.radiator.extent_m) / problem.radiator.wavelength_m
    at = problem.setup.far_directions()[0]
    reach = min(max(abs(at.u).max(), abs(at.v).max()), 1.0)
    # Each curve is u + jv = along·α + radius·exp(jα), for α from −π to π. Rings go as far out as can be listed.
    lobes = math.ceil(round(2 * reach * size, 6))
    ways = np.exp(0.5j * period(math.ceil(DIAMETERS_PER_LOBE * lobes)))
    curves = [(way * reach / np.pi, 0.0, lobes) for way in ways]
    for radius in np.arange(RING_SPACING, min(reach * size, (MAX_CURVE_DEGREE / 2 - 1) / np.pi), RING_SPACING):
        curves.append((0.0, radius / size, 2 * (math.ceil(np.pi * radius) + 1)))

    def steps(along: complex, radius: float, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        place = along * np.angle(np.exp(1j * angles)) + radius * np.exp(1j * angles)
        return sampling.pitch[0] * place.imag, sampling.pitch[1] * place.real

    dictionaries = [
        factorise(power.at(*steps(along, radius, samples_for(degree)))[None], degree, problem.xp, MOST_FLIPS)[0]
        for along, radius, degree in curves
    ]
    count = 1 + max(degree for *_, degree in curves)
    angles = period(count, np.pi / count - np.pi)
    y, x = np.stack([steps(along, radius, angles) for along, radius, _ in curves], axis=-1)
    words = WordProducts(problem, dictionaries, angles)
    return Puzzle(words, MatrixCurves(problem, y, x, RIDGE), len(curves), GOAL, PATIENCE)
