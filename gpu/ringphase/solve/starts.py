"""Sources for the projections to start from."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, complex_normal, dot
from ringphase.models.operator import Select
from ringphase.models.problem import Problem
from ringphase.rings.beliefs import choose_words
from ringphase.rings.crossword import solve_crossword
from ringphase.rings.honeycomb import CORNERS, Honeycomb, RingCorners
from ringphase.rings.words import evaluate, ring_words, sample_rings
from ringphase.solve.linear import least_squares


def has_rings(problem: Problem) -> bool:
    return min(problem.shape) > 1


def _envelope(problem: Problem, image: NDArray) -> NDArray:
    """The power on the cells with its lobes smoothed away, and zero where nothing was measured."""
    return problem.cells.blur(image.clip(0, None) * problem.single(problem.cells.occupied), 2.0).clip(0, None)


def random_start(problem: Problem, image: NDArray, rng: np.random.Generator) -> NDArray:
    """A random source whose pattern has the measured envelope."""
    cells = problem.cells
    field = _envelope(problem, image) ** 0.5 * problem.single(complex_normal(rng, cells.shape))
    return cells.operator(problem.shape).adjoint(field) / (cells.size * problem.elements) ** 0.5


def _rings(problem: Problem, image: NDArray) -> tuple[Honeycomb, NDArray, NDArray]:
    """The honeycomb around the middle of the scan, its words, and which rings were measured."""
    y, x = (float(points.min() + points.max()) / 2 for points in problem.sampling.points())
    comb = Honeycomb(problem.shape, (y, x))
    power, usable = sample_rings(image, problem.cells, comb)
    return comb, ring_words(power), usable


def ring_start(problem: Problem, image: NDArray, rng: np.random.Generator) -> NDArray:
    """A source that radiates well-matched words on the rings."""
    comb, words, usable = _rings(problem, image)
    level = sample_rings(problem.cells.blur(abs(image), 6.0), problem.cells, comb)[0].mean(axis=1)
    chosen = choose_words(words, level.clip(1e-9, None), comb, rng) * problem.single(usable)[:, None]
    source = RingCorners(comb).adjoint(evaluate(chosen, CORNERS))
    return source * (_envelope(problem, image).mean() / (dot(source, source) + TINY)) ** 0.5


def crossword_source(problem: Problem, image: NDArray, stop: Callable[[], bool]) -> tuple[NDArray, float] | None:
    """The source under the tree search's field, and its phase threshold; None if no ring was measured."""
    comb, words, usable = _rings(problem, image)
    if not usable.any():
        return None
    found = solve_crossword(evaluate(words, CORNERS), comb, usable, stop)
    corners = Select(RingCorners(comb), np.repeat(found.reached, CORNERS))
    field = found.field[problem.xp.asarray(found.reached)].reshape(-1)
    return least_squares(corners, field, ridge=1e-4 * len(field), steps=40), found.threshold
