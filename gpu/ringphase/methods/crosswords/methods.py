"""Methods `lines` and `concentric`, each from its start to its verdict."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.fit.clock import NEARLY_DONE, Clock
from ringphase.fit.noise import DOUBLE_FLOOR
from ringphase.methods.crosswords.concentric import solve_concentric
from ringphase.methods.crosswords.lines import solve_lines
from ringphase.methods.outcome import Outcome, cause_or, conclude, unbounded
from ringphase.search.model import Model
from ringphase.search.search import Search
from ringphase.verdict import judge
from ringphase.verdict.causes import FINDINGS
from ringphase.verdict.rules import RIVALRY

EXACT = 1e-10  # the residual level below which a crossword needs no fit


def lines(model: Model, clock: Clock) -> Outcome:
    """The crossword's field is the answer, unless it misses the data; then a fit starts from it."""
    search = Search(model, clock)
    clock.enter("crossword")
    crossed = solve_lines(search.model, clock.spent)
    source = search.model.orient(crossed.sources[0])
    search.adopt(source.astype(np.complex64))
    exact = search.model.residual_noise(source, DOUBLE_FLOOR).level < EXACT
    if not exact:
        clock.enter("fit")
        search.polish(source.astype(np.complex64))
        source = search.finish()
    clock.enter("verdict", NEARLY_DONE)
    rivals = any(search.model.align(other, source)[1] > RIVALRY for other in crossed.sources)
    evidence = judge.gather_alone(search, crossed.exhaustive and not rivals)
    cause = cause_or(replace(evidence, confirmation=None) if clock.spent() else evidence, "crossword_only")
    bound = None if FINDINGS[cause].verdict == "solved" else unbounded(search)
    return conclude(
        search, source, evidence, "lines", "rival" if cause == "unconfirmed" and exact and rivals else cause, bound
    )


def concentric(model: Model, clock: Clock) -> Outcome:
    search = Search(model, clock)
    clock.enter("crossword")
    search.polish(solve_concentric(search.model, search.clock))
    clock.enter("verdict", NEARLY_DONE)
    source, evidence = search.finish(), judge.gather_alone(search, only_one=False)
    return conclude(search, source, evidence, "concentric", cause_or(evidence, "crossword_only"), unbounded(search))
