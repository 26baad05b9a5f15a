"""The `auto` method: a multi-start search that goes on until its verdict is final."""

from __future__ import annotations

from dataclasses import replace

from ringphase.fit.clock import Clock
from ringphase.methods.assumptions import Assumptions
from ringphase.methods.crosswords.concentric import RIVALS, WordRuns
from ringphase.methods.crosswords.search import CrosswordRuns
from ringphase.methods.outcome import Outcome, conclude, conclude_on_assumption
from ringphase.methods.rings.puzzle import ring_puzzle
from ringphase.methods.weighing import weigh
from ringphase.search.model import Model
from ringphase.search.search import Search
from ringphase.verdict.rules import decide
from ringphase.verdict.uniqueness import is_speckle

CROSSWORD_TRIES = 2
AGREED, RANDOM_EVERY = 3, 3  # runs
CROSSWORD_ELEMENTS = 10_000  # in a larger array, the crossword nearly always stalls on domains of the twin


def auto(model: Model, clock: Clock) -> Outcome:
    search = Search(model, clock)
    assumptions, rings = Assumptions(search), _ring_runs(search)
    words = WordRuns(search) if model.is_smoothly_lit and model.problem.structure.is_one_far_pattern else None
    crossword = rings.begin() if rings else None  # until it has had its turn
    while True:
        # 1. Find one more field, independently of the others, and fit and repair it. The second comes from the rings'
        #    crossword where that locks, so that two different algorithms vouch for the result.
        clock.starts += 1
        if crossword and search.blind_starts == 1:
            if not crossword():
                _run_projections(search, assumptions)
            crossword = None
        elif words and not search.is_turn_of_design:
            _run_words(search, words)
        else:
            _run_projections(search, assumptions)

        # 2. Fit the range's effects, weigh the evidence, and stop if more runs could not change the verdict.
        standing = weigh(search)
        if standing.cut_short or assumptions.are_all_there_is():
            break
        if standing.is_final and (decide(standing.evidence).holds or not assumptions.may_fit_better(standing.evidence)):
            break

    # 3. Return the best field. If it is not confirmed, one that fits with a smooth illumination is the better guess.
    clock.release_reserve()
    if not decide(standing.evidence).holds and (assumed := assumptions.illumination()):
        outcome = conclude_on_assumption(search, assumed, standing.evidence)
    else:
        outcome = conclude(search, search.finish(), standing.evidence, "auto")
    if rings and not crossword:
        outcome = replace(outcome, crossword_source=rings.words_alone(outcome.source), curves=rings.puzzle.count)
    return replace(outcome, cut_short=standing.cut_short, assumptions=assumptions.tested(outcome.source))


def _ring_runs(search: Search) -> CrosswordRuns | None:
    """For one speckle-like pattern of a planar lattice, which is where the crossword locks."""
    model, problem = search.model, search.model.problem
    is_planar = min(problem.structure.band) > 1 and problem.elements <= CROSSWORD_ELEMENTS
    if not (model.is_one_lattice_pattern and is_planar and is_speckle(problem, model.image)) or search.clock.spent():
        return None
    search.clock.enter("rings")
    return CrosswordRuns(search, ring_puzzle(model), CROSSWORD_TRIES)


def _run_words(search: Search, words: WordRuns) -> None:
    """Where the words do not agree, the dish may be far from symmetric, and other starts get their turns."""
    if search.clock.starts == RIVALS + 1 and len(search.agreeing()) < AGREED:
        words.add_fitted_source()
    elif search.clock.starts > RIVALS and search.clock.starts % RANDOM_EVERY == 0:
        search.run_random()
    else:
        words.run()


def _run_projections(search: Search, assumptions: Assumptions) -> None:
    """From an assumption or the design while it is their turn, and otherwise from a random source."""
    if assumptions.run_sidelobes_first() or assumptions.run_smooth():
        return
    if not search.is_turn_of_design:
        search.run_random()
    elif not assumptions.run_few_faults():
        search.run_from_design()
