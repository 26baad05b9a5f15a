"""The methods: what runs in which order, and when it stops."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, like, namespace
from ringphase.errors import InputError
from ringphase.models.lattice import centred
from ringphase.models.problem import Problem
from ringphase.solve.causes import FINDINGS, Cause
from ringphase.solve.noise import Noise
from ringphase.solve.repair import twin
from ringphase.solve.search import Search
from ringphase.solve.starts import crossword_source, has_rings, random_start, ring_start
from ringphase.solve.verdict import Judge

UNKNOWN_NSE = 1.0  # reported where nothing bounds the error


@dataclass(frozen=True)
class Outcome:
    source: NDArray
    cause: Cause
    estimated_nse: float
    residual: Noise
    phase_threshold_deg: float | None = None


def _canonical(problem: Problem, source: NDArray) -> NDArray:
    """Of the fields that power cannot tell apart: the twin whose power leans towards +x, real at the peak."""
    ny, nx = problem.shape
    lean = like(centred(nx) + 0.618 * centred(ny)[:, None], source)  # a slope that no lattice line has
    source = twin(source) if float((abs2(source) * lean).sum()) < 0 else source
    peak = complex(problem.operator.forward(source)[int(namespace(source).argmax(problem.power))])
    return source * complex(np.exp(-1j * np.angle(peak)))


def _estimated_nse(search: Search, judge: Judge, cause: Cause, residual: Noise) -> float:
    if FINDINGS[cause].verdict == "solved":
        return judge.noise_error(residual.level) + judge.spread() / 2
    others = sorted(search.runs, key=lambda run: run.cost)[1:4]
    scatter = max(map(search.distance, others), default=UNKNOWN_NSE)
    floor = UNKNOWN_NSE if cause == "empty_edge" else 2 * residual.level * (FINDINGS[cause].verdict == "poor_fit")
    return min(max(scatter, floor, judge.spread(), judge.noise_error(residual.level)), 2.0)


def solve_auto(search: Search, judge: Judge) -> Outcome:
    """Fresh starts, the first from the rings, until the verdict is settled or the time is spent."""
    problem, budget, final = search.problem, search.budget, False
    while not final:
        budget.starts += 1
        if budget.starts == 1 and has_rings(problem) and not budget.spent():
            budget.enter("rings", 0.05)
            search.run(ring_start(problem, search.image, search.rng))
        else:
            search.run(random_start(problem, search.image, search.rng))
        share = max(min(judge.agreeing() / judge.needed, 1.0), min(budget.elapsed() / budget.seconds, 1.0))
        budget.enter("verdict", 0.1 + 0.85 * share)
        cause, settled = judge.weigh()
        final = settled or budget.spent()
    source, residual = search.finish()
    return Outcome(_canonical(problem, source), cause, _estimated_nse(search, judge, cause, residual), residual)


def solve_rings(search: Search, judge: Judge) -> Outcome:
    """The journal paper's procedure alone. It has no second start, so that it can never show uniqueness."""
    problem, budget = search.problem, search.budget
    budget.enter("rings", 0.05)
    found = crossword_source(problem, search.image, budget.spent)
    if found is None:
        raise InputError("method", "'rings' needs a scan that covers at least one whole ring; use 'auto'")
    search.adopt(found[0])
    budget.enter("verdict", 0.9)
    cause: Cause = "rings_only" if judge.misfit() else judge.structural_doubt() or "unconfirmed"
    source = _canonical(problem, found[0].astype(np.complex128))
    return Outcome(source, cause, UNKNOWN_NSE, search.noise, float(np.degrees(found[1])))
