"""From a pattern's rings to a source."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.fit.least_squares import least_squares
from ringphase.methods.rings.honeycomb import CORNERS, Honeycomb, RingCorners
from ringphase.methods.rings.tree_search import solve_crossword
from ringphase.methods.rings.words import ORDER, evaluate, ring_words, sample_rings
from ringphase.models.operator import Select
from ringphase.search.model import Model
from ringphase.search.starts import from_lattice


def _rings(model: Model, order: int = ORDER) -> tuple[Honeycomb, NDArray, NDArray]:
    """The honeycomb around the middle of the first scan, its words, and which rings were measured."""
    scan = model.problem.scans[0]
    y, x = (float(points.min() + points.max()) / 2 for points in scan.sampling.points())
    comb = Honeycomb(model.problem.radiator.lattice, (y, x))
    power, usable = sample_rings(model.image, scan.cells, comb)
    return comb, ring_words(power, order), usable


def crossword_source(model: Model, stop: Callable[[], bool]) -> tuple[NDArray, float] | None:
    """The source under the tree search's field, and its phase threshold; None if no ring was measured."""
    comb, words, usable = _rings(model)
    if not usable.any():
        return None
    found = solve_crossword(evaluate(words, CORNERS), comb, usable, stop)
    corners = Select(RingCorners(comb), np.repeat(found.reached, CORNERS))
    field = found.field[model.problem.xp.asarray(found.reached)].reshape(-1)
    return from_lattice(model.problem, least_squares(corners, field, 1e-4 * len(field), 40)), found.threshold
