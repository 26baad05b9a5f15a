"""Where in the pattern a fit's residual stands out."""

from __future__ import annotations

import math

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, namespace
from ringphase.fit.likelihood import Likelihood

PATCH = 2.0  # cells; the size of the flaw that a misplaced pair of nulls leaves
# The highest score that noise alone gives a 60 × 60 array, and its rise for each factor e of more elements. Measured.
NOISE_PEAK, NOISE_PEAK_ELEMENTS, NOISE_PEAK_RISE = 4.5, 3600, 0.45


def residual_scores(likelihood: Likelihood, source: NDArray) -> NDArray:
    """For each cell, by how many standard deviations the residual of the patch around it exceeds the typical one."""
    cells, surprise = likelihood.problem.cells, likelihood.surprise(source)
    local = cells.average(surprise, PATCH)
    typical = namespace(local).median(cells.at_samples(local))
    samples = (4 * np.pi * PATCH**2 * cells.crowding(PATCH)).clip(0, None)
    return (local / (typical + TINY) - 1) * (samples / 2) ** 0.5


def peak_score(likelihood: Likelihood, source: NDArray) -> float:
    return float(residual_scores(likelihood, source).max())


def peak_score_of_noise(elements: int) -> float:
    return NOISE_PEAK + NOISE_PEAK_RISE * max(math.log(elements / NOISE_PEAK_ELEMENTS), 0.0)
