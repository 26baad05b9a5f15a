"""The `auto` method: what runs in which order, and when it stops."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.methods.assumptions import Assumptions
from ringphase.methods.outcome import Outcome, conclude
from ringphase.search.search import CLOSE, Search
from ringphase.search.starts import at_measured_power, has_rings, ring_start
from ringphase.verdict.causes import FINDINGS
from ringphase.verdict.judge import Judge

RING_TURN = 6  # where a step is cheap, the rings cost more than they save, and come in only if others fail
LONELY_RUNS = 3  # blind ones that do not agree, before a field that rests on an assumption is returned
COPY_ERROR = 0.7  # of the prior's spread: how far a guided run's design is from the real one


def _next_run(search: Search, assumptions: Assumptions) -> None:
    """The design first, if there is one. Then random starts and one from the rings, between copies of the design."""
    model, budget, problem = search.model, search.budget, search.problem
    guided, blind = search.guided_starts, len(search.runs) - search.guided_starts
    ring_turn = RING_TURN if model.frame.is_quick else 0
    # Where the data alone are strong, blind starts succeed; elsewhere they mostly serve to look for a rival.
    if assumptions.run_smooth():
        return
    if model.trusts_design and guided <= (blind / 2 if model.data_are_strong else 3 * blind + 2):
        if assumptions.run_few_faults():
            return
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


def solve_auto(judge: Judge) -> Outcome:
    """Fresh starts until the verdict is settled or the time is spent."""
    search, budget, final = judge.search, judge.search.budget, False
    assumptions = Assumptions(judge)
    while not final:
        budget.starts += 1
        _next_run(search, assumptions)
        share = max(len(judge.agreeing()) / judge.needed, budget.elapsed() / budget.seconds)
        budget.enter("verdict", 0.1 + 0.85 * min(share, 1.0))
        cause, settled = judge.weigh()
        blind = len(search.runs) - search.guided_starts
        lonely = blind >= LONELY_RUNS and judge.agreeing().count(False) < 2 and assumptions.illumination() is not None
        final = settled or lonely or budget.spent()
    if FINDINGS[cause].verdict != "solved" and (source := assumptions.illumination()) is not None:
        source = search.model.orient(source)
        error = max(search.model.align(source, search.best.source)[1], judge.noise_error(search.model.noise.level))
        outcome = conclude(judge, source.astype(np.complex128), judge.structural_doubt() or "assumed", "auto", error)
    else:
        outcome = conclude(judge, search.finish(), cause, "auto")
    return replace(outcome, assumptions=assumptions.tested(outcome.source))
