"""Reasons to believe that other fields share a pattern's power."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, fft_module, namespace
from ringphase.models.problem import Problem

WEAK_EDGE = 0.25  # of the mean element power
SPECKLE_LAG = 4.2  # standard deviations; the largest of some thousand lags of a white source stays below


def is_one_dimensional(problem: Problem) -> bool:
    """A single row of elements, or a single cut: each zero of the pattern can then be flipped on its own."""
    return min(problem.shape) == 1 or any(np.ptp(points) == 0 for points in problem.sampling.points())


def is_separable(problem: Problem, image: NDArray, level: float) -> bool:
    """Whether the pattern is, within its noise, a function of u times a function of v."""
    known = problem.single(problem.cells.occupied)
    amplitude = image.clip(0, None) ** 0.5 * known
    across = amplitude.sum(axis=0)
    for _ in range(12):
        down = amplitude @ across / (known @ across**2 + TINY)
        across = down @ amplitude / (down**2 @ known + TINY)
    misfit = float(abs2(amplitude - down[:, None] * across * known).sum() / (abs2(amplitude).sum() + TINY))
    return misfit < min(max(2 * level / problem.cells.density**0.5, 1e-4), 0.03)


def shifted_sources(source: NDArray) -> Iterator[NDArray]:
    """The source moved by one element towards each nearly empty edge. Power cannot see such a move."""
    xp, power = namespace(source), abs2(source)
    for axis in range(2):
        profile = power.mean(axis=1 - axis)
        for edge, step in ((0, -1), (-1, 1)):
            if len(profile) > 1 and bool(profile[edge] < WEAK_EDGE * profile.mean()):
                yield xp.roll(source, step, axis=axis)


def runs_needed(problem: Problem, image: NDArray) -> int:
    """How many independent runs must agree before a field counts as the only one.

    A source that is a convolution of two has a second solution, which a run finds about half the time, so
    twelve runs miss it once in 2,000 jobs. But a factor also leaves a mark on the power: peaks in the
    autocorrelation if it is small, too much contrast if it is large. The larger the array, the weaker the
    factor that shows, and a large array without either mark needs only one confirmation.
    """
    cells, known = problem.cells, problem.single(problem.cells.occupied)
    lobes = problem.elements * cells.coverage
    ripple = (image / ((image * known).sum() / known.sum()) - 1) * known
    peak = float(abs(fft_module(ripple).rfft2(ripple)).max() / known.sum())
    contrast = float(abs2(ripple).sum() / known.sum())
    if lobes < 300 or peak > SPECKLE_LAG / lobes**0.5 or abs(contrast - 1) > 0.05 + 6 / lobes**0.5:
        return 12
    return 2 if lobes >= 2000 else 6
