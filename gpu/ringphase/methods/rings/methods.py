"""Methods `rings` and `tree`: the honeycomb's crossword, by divide and concur and by the published tree search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray, to_host
from ringphase.errors import InputError
from ringphase.fit.clock import NEARLY_DONE, Clock
from ringphase.methods.crosswords.search import crossword_search
from ringphase.methods.outcome import Outcome, conclude, unbounded
from ringphase.methods.rings.honeycomb import CORNERS, Honeycomb, RingCorners
from ringphase.methods.rings.puzzle import ring_puzzle
from ringphase.methods.rings.tree_search import solve_crossword
from ringphase.methods.rings.words import evaluate, ring_words, sample_rings
from ringphase.operators.least_squares import least_squares
from ringphase.operators.parts import Select
from ringphase.search.model import Model
from ringphase.search.search import Search
from ringphase.search.starts import from_lattice
from ringphase.verdict import judge

RIDGE, STEPS = 1e-4, 40  # of the least squares from the rings' corners to a source; the ridge is for each corner


def _check_rings(method: str, count: int) -> None:
    if not count:
        raise InputError("method", f"'{method}' needs a scan that covers at least one whole ring; use 'auto'")


def rings(model: Model, clock: Clock) -> Outcome:
    clock.enter("rings")
    _check_rings("rings", (puzzle := ring_puzzle(model)).count)
    return crossword_search(model, clock, puzzle, "rings")


def _tree_search(model: Model, clock: Clock) -> tuple[NDArray, float, int]:
    """The source under the tree search's field, its phase threshold, and the number of rings."""
    problem, scan = model.problem, model.problem.scans[0]
    y, x = (float(points.min() + points.max()) / 2 for points in scan.chart.points())
    comb = Honeycomb.of_the_paper(problem.structure.band, (y, x))
    power, measured = sample_rings(model.image, scan.cells, comb)
    _check_rings("tree", count := int(measured.sum()))
    found = solve_crossword(evaluate(ring_words(power), CORNERS), comb, measured, clock.spent)
    corners = Select(np.repeat(found.reached[:, None], CORNERS, axis=1)) @ RingCorners(comb)
    field = found.field[problem.xp.asarray(found.reached)].reshape(-1)
    return from_lattice(problem, least_squares(corners, field, RIDGE * len(field), STEPS)), found.threshold, count


def tree(model: Model, clock: Clock) -> Outcome:
    """The journal paper's procedure alone. It has no second start, so that it can never show uniqueness."""
    search = Search(model, clock)
    clock.enter("rings")
    source, threshold, count = _tree_search(model, clock)
    search.adopt(model.orient(source))
    clock.enter("verdict", NEARLY_DONE)
    evidence = judge.with_structure(search, judge.fit_evidence(search))
    source = search.best.source.astype(np.complex128)
    outcome = conclude(search, source, replace(evidence, procedure="rings_only"), "tree", unbounded(search))
    degrees = float(np.degrees(threshold))
    return replace(outcome, phase_threshold_deg=degrees, crossword_source=to_host(outcome.source), curves=count)
