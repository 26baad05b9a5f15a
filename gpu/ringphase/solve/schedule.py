"""The methods: what runs in which order, and when it stops."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, like, namespace
from ringphase.errors import InputError
from ringphase.solve.causes import FINDINGS, Cause
from ringphase.solve.design import overlap
from ringphase.solve.noise import Noise
from ringphase.solve.search import CLOSE, POLISH_FLOOR, Search
from ringphase.solve.starts import at_measured_power, crossword_source, has_rings, ring_start
from ringphase.solve.verdict import Judge

UNKNOWN_NSE = 1.0  # reported where nothing bounds the error
RING_TURN = 6  # where a step is cheap, the rings cost more than they save, and come in only if others fail
COPY_ERROR = 0.7  # of the prior's spread: how far a guided run's design is from the real one


@dataclass(frozen=True)
class Outcome:
    source: NDArray
    cause: Cause
    estimated_nse: float
    residual: Noise
    cut_short: bool
    phase_threshold_deg: float | None = None


def _canonical(search: Search, judge: Judge, source: NDArray) -> NDArray:
    """Of the fields that nothing tells apart: the twin whose power leans towards +x, real at the peak."""
    model, problem = search.model, search.problem
    if judge.twin_fits_equally():
        lean = like(problem.radiator.x_m + 0.618 * problem.radiator.y_m, source)  # a slope that no lattice line has
        source = max(source, problem.twin(source), key=lambda choice: float((abs2(choice) * lean).sum()))
    if model.belief and model.trusts_design:
        return source * complex(np.exp(1j * np.angle(overlap(source, model.belief.given))))
    first = problem.operator.parts[0]
    peak = complex(problem.operator.forward(source)[int(namespace(source).argmax(problem.power[first]))])
    return source * complex(np.exp(-1j * np.angle(peak)))


def _estimated_nse(search: Search, judge: Judge, cause: Cause, residual: Noise) -> float:
    verdict = FINDINGS[cause].verdict
    if verdict == "solved":
        return judge.noise_error(residual.level) + judge.spread() / 2
    others = sorted(search.runs, key=lambda run: run.cost)[1:4]
    scatter = max(map(search.distance, others), default=UNKNOWN_NSE)
    floor = UNKNOWN_NSE if cause == "empty_edge" else 2 * residual.level * (verdict == "poor_fit")
    return min(max(scatter, floor, judge.spread(), judge.noise_error(residual.level)), 2.0)


def _next_run(search: Search) -> None:
    """The design first, if there is one. Then random starts and one from the rings, between copies of the design."""
    model, budget, problem = search.model, search.budget, search.problem
    guided, blind = search.guided_starts, len(search.runs) - search.guided_starts
    ring_turn = RING_TURN if model.frame.is_quick else 0
    # Where the data alone are strong, blind starts succeed; elsewhere they mostly serve to look for a rival.
    if model.trusts_design and guided <= (blind / 2 if model.data_are_strong else 3 * blind + 2):
        guide = (
            model.prior.moved(model.prior.mean + COPY_ERROR * model.prior.draw(model.rng)) if guided else model.prior
        )
        search.run(guide.mean, guide)
    elif (
        blind == ring_turn
        and (blind == 0 or search.distance(search.runs[-1]) > CLOSE)
        and has_rings(problem)
        and not budget.spent()
    ):
        budget.enter("rings", 0.05)
        search.run(ring_start(model))
    elif blind == 1 and problem.diverse:
        search.run(at_measured_power(problem, problem.single(problem.radiator.support + 0j)))
    else:
        search.run_random()


def solve_auto(search: Search, judge: Judge) -> Outcome:
    """Fresh starts until the verdict is settled or the time is spent."""
    budget, final = search.budget, False
    while not final:
        budget.starts += 1
        _next_run(search)
        share = max(len(judge.agreeing()) / judge.needed, budget.elapsed() / budget.seconds)
        budget.enter("verdict", 0.1 + 0.85 * min(share, 1.0))
        cause, settled = judge.weigh()
        final = settled or budget.spent()
    source = search.finish()
    residual = search.model.residual_noise(source, POLISH_FLOOR)
    error = _estimated_nse(search, judge, cause, residual)
    return Outcome(_canonical(search, judge, source), cause, error, residual, budget.spent())


def solve_rings(search: Search, judge: Judge) -> Outcome:
    """The journal paper's procedure alone. It has no second start, so that it can never show uniqueness."""
    model, budget = search.model, search.budget
    budget.enter("rings", 0.05)
    found = crossword_source(model, budget.spent)
    if found is None:
        raise InputError("method", "'rings' needs a scan that covers at least one whole ring; use 'auto'")
    search.adopt(model.orient(found[0]))
    budget.enter("verdict", 0.9)
    cause: Cause = "rings_only" if judge.misfit() else judge.structural_doubt() or "unconfirmed"
    source = _canonical(search, judge, search.best.source.astype(np.complex128))
    return Outcome(source, cause, UNKNOWN_NSE, model.noise, budget.spent(), float(np.degrees(found[1])))
