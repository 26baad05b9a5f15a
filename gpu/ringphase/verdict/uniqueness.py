"""Reasons to believe that other fields share a pattern's power."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, like, to_host
from ringphase.backend.fft import fft_module
from ringphase.fit.noise import Noise
from ringphase.problem.problem import Problem
from ringphase.search.model import Model
from ringphase.verdict.evidence import Compared

WEAK_EDGE = 0.25  # of the mean element power
SPECKLE_LAG = 4.2  # standard deviations; the largest of some thousand lags of a white source stays below
SPECKLE_CONTRAST = 0.05, 6  # how far speckle's contrast is from one: in any case, and over the root of its lobes
SEPARATING_STEPS = 12  # of the alternating least squares
SEPARABLE_NOISE, SEPARABLE_MISFITS = 4, (1e-4, 0.03)  # a product's misfit: times the noise's, and within these limits
# Runs that must agree, from so many elements or lobes on.
RUNS_WITH_STRONG_DATA = {300: 3, 0: 8}
RUNS_FOR_AN_ENCLOSURE = 3  # whose symmetries are tested one by one
RUNS_FOR_SPECKLE = {2000: 2, 300: 6, 0: 12}


def separable_misfit(problem: Problem, image: NDArray, noise: Noise) -> Compared:
    """How far the pattern is from a function of u times a function of v, and how far its noise would put it."""
    known = problem.scans[0].cells.occupied.astype(np.float32)
    power, density = (to_host(image) - noise.bias).clip(0, None), problem.cells.density
    amplitude, spread = power**0.5 * known, noise.spread(power)
    # The level of a receiver's noise that would disturb the amplitudes as much. A detector's fills the nulls.
    level = float((spread / (2 * power + spread**0.5 + TINY) * known).sum() / ((power * known).sum() + TINY))
    across = amplitude.sum(axis=0)
    for _ in range(SEPARATING_STEPS):
        down = amplitude @ across / (known @ across**2 + TINY)
        across = down @ amplitude / (down**2 @ known + TINY)
    misfit = float(abs2(amplitude - down[:, None] * across * known).sum() / (abs2(amplitude).sum() + TINY))
    return Compared(misfit, float(np.clip(SEPARABLE_NOISE * level / density**0.5, *SEPARABLE_MISFITS)))


def shifted_sources(problem: Problem, source: NDArray) -> Iterator[NDArray]:
    """The source moved by one element towards each nearly empty edge. One pattern cannot see such a move."""
    if problem.structure.diverse or not problem.structure.is_periodic:
        return
    coded = source * like(np.exp(1j * problem.structure.first_phase), source)
    for axis in range(2):
        used = np.flatnonzero(problem.radiator.support.any(axis=1 - axis))
        profile = to_host(abs2(source).mean(axis=1 - axis))[used]
        for edge, step in ((0, -1), (-1, 1)):
            if len(profile) > 1 and profile[edge] < WEAK_EDGE * profile.mean():
                undo = np.exp(-1j * problem.structure.first_phase) * problem.radiator.support
                yield problem.xp.roll(coded, step, axis=axis) * like(undo, source)


def runs_needed(model: Model) -> int:
    """How many independent runs must agree before a field counts as the only one.

    A source that is a convolution of two has a second solution, which a run finds about half the time, so
    twelve runs miss it once in 2,000 jobs. But a factor also leaves a mark on the power: peaks in the
    autocorrelation if it is small, too much contrast if it is large. The larger the array, the weaker the
    factor that shows, and a large array without either mark needs only one confirmation. Strong data, such as a
    second pattern or a known amplitude, tell a factor's twins apart.
    """
    problem = model.problem
    if not problem.structure.has_elements:
        return RUNS_FOR_AN_ENCLOSURE
    if model.data_are_strong:
        return next(runs for size, runs in RUNS_WITH_STRONG_DATA.items() if problem.elements >= size)
    lobes = (
        problem.elements
        * problem.scans[0].cells.coverage
        * (problem.structure.has_band and is_speckle(problem, model.image))
    )
    return next(runs for size, runs in RUNS_FOR_SPECKLE.items() if lobes >= size)


def is_speckle(problem: Problem, image: NDArray) -> bool:
    """Whether the first pattern's power is like a random source's: as contrasty, and with no lag that stands out."""
    cells = problem.scans[0].cells
    known = problem.single(cells.occupied)
    ripple = (image / ((image * known).sum() / known.sum()) - 1) * known
    peak = float(abs(fft_module(ripple).rfft2(ripple)).max() / known.sum())
    contrast = float(abs2(ripple).sum() / known.sum())
    root = (problem.elements * cells.coverage) ** 0.5
    return peak <= SPECKLE_LAG / root and abs(contrast - 1) <= SPECKLE_CONTRAST[0] + SPECKLE_CONTRAST[1] / root
