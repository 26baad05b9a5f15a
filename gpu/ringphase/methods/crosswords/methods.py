"""Method `lines`, from its start to its verdict."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import to_host
from ringphase.fit.clock import NEARLY_DONE, Clock
from ringphase.fit.noise import DOUBLE_FLOOR
from ringphase.methods.crosswords.autocorrelation import Autocorrelation
from ringphase.methods.crosswords.lines import can_list, line_puzzle, list_solutions
from ringphase.methods.crosswords.search import crossword_search
from ringphase.methods.outcome import Outcome, conclude, unbounded
from ringphase.search.model import Model
from ringphase.search.search import Search
from ringphase.verdict import judge
from ringphase.verdict.rules import decide

EXACT = 1e-10  # the level of noise or residual below which the words are exact, and their field needs no fit


def _listed(model: Model, clock: Clock, power: Autocorrelation) -> Outcome | None:
    """Exact words can be tried one by one, which proves how many fields there are. None if none of them fits."""
    search, crossed = Search(model, clock), list_solutions(model, power, clock.spent)
    source = model.orient(crossed.sources[0])
    if model.residual_noise(source, DOUBLE_FLOOR).level >= EXACT:
        return None
    search.adopt(source.astype(np.complex64))
    clock.enter("verdict", NEARLY_DONE)
    farthest = max(model.align(other, source)[1] for other in crossed.sources)
    evidence = judge.gather_alone(search, crossed.exhaustive and not clock.spent(), farthest)
    evidence = replace(evidence, procedure="crossword_only")
    outcome = conclude(search, source, evidence, "lines", None if decide(evidence).holds else unbounded(search))
    return replace(outcome, crossword_source=to_host(outcome.source))


def lines(model: Model, clock: Clock) -> Outcome:
    clock.enter("crossword")
    power = Autocorrelation(model.problem)
    if (power.level or 0) < EXACT and can_list(model) and (outcome := _listed(model, clock, power)):
        return outcome
    return crossword_search(model, clock, line_puzzle(model, power), "lines")
