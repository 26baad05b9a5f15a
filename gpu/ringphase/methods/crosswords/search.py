"""A multi-start search whose starts are solutions of a crossword."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ringphase.backend.arrays import NDArray, to_host
from ringphase.backend.threads import present_helpers
from ringphase.fit.clock import Clock, SideClock
from ringphase.fit.priors import Prior
from ringphase.methods.crosswords.puzzle import Filled, Puzzle, solve
from ringphase.methods.outcome import Outcome, conclude
from ringphase.methods.weighing import weigh
from ringphase.search.descent import first_fits
from ringphase.search.drafts import Draft
from ringphase.search.model import Model
from ringphase.search.projections import settle
from ringphase.search.search import Search
from ringphase.search.starts import at_measured_power, from_lattice, random_start
from ringphase.verdict.rules import misfits

TRIES = 4  # for the words to lock, before the best of them is fitted all the same
LOCAL = 0.25  # NSE; a repair that takes a field further from its words has searched, and is undone
FRUITLESS_RUNS = 6  # in a row, after which a search that has found no fit is given up


def _filled(puzzle: Puzzle, guide: Prior | None, model: Model, clock: Clock) -> list[Filled]:
    """From a design, or else from as many random starts as the device solves in the time of one."""
    problem, blind = model.problem, model.blind_prior
    if not problem.structure.is_periodic:
        start = problem.single(model.rng.standard_normal(problem.structure.band) + 0j)
        (found,) = solve(puzzle, [start], None, clock)
        return [found._replace(source=at_measured_power(problem, from_lattice(problem, found.source)))]
    if guide:
        return solve(puzzle, [guide.mean], guide.shrink, clock)
    starts = [random_start(model) for _ in range(model.frame.most_replicas if model.frame.is_quick else 1)]
    return solve(puzzle, starts, blind.shrink if blind.shrinks else None, clock)


def _draft(puzzle: Puzzle, tries: int, guided: bool, model: Model, earlier: int, clock: Clock) -> list[Draft]:
    """From the first solution that locks, or else from the best of so many."""
    guide = None if not guided else model.prior.copied(model.rng) if earlier else model.prior
    found = _filled(puzzle, guide, model, clock)
    while min(each.disagreement for each in found) > puzzle.goal > 0 and len(found) < tries and not clock.spent():
        found += _filled(puzzle, guide, model, clock)
    best = min(found, key=lambda each: each.disagreement)
    can_settle = model.is_large and not guided and best.disagreement <= puzzle.goal
    starts = settle(model.frame, [best.source], model.blind_prior) if can_settle else [best.source]
    return [Draft(best.source, first_fits(model, starts, clock)[0], best.disagreement)]


class CrosswordRuns:
    """Runs of a search that start from one puzzle."""

    def __init__(self, search: Search, puzzle: Puzzle, tries: int) -> None:
        self._search, self.puzzle, self._tries, self._taken = search, puzzle, tries, list[Draft]()
        self._blind = search.supply(partial(_draft, puzzle, tries, False))
        self._guided = search.supply(partial(_draft, puzzle, 1, True))

    def run(self, guided: bool = False) -> None:
        self._search.clock.enter("crossword")
        self._complete((self._guided if guided else self._blind).take(self._search.model), guided)

    def begin(self) -> Callable[[], bool]:
        """One blind solution, which a free core works on meanwhile. The call makes a run of it, if it has locked."""
        clock, model = self._search.clock, self._search.model
        own_model, own_clock = replace(model, rng=model.rng.spawn(1)[0]), SideClock(clock)
        task = present_helpers().offer(partial(_draft, self.puzzle, self._tries, False, own_model, 0, own_clock))

        def run() -> bool:
            clock.enter("crossword")
            (draft,) = task.result(meanwhile=clock.spent)
            own_clock.hand_in()
            if has_locked := draft.disagreement <= self.puzzle.goal:
                self._complete(draft, guided=False)
            return has_locked

        return run

    def _complete(self, draft: Draft, guided: bool) -> None:
        self._taken.append(draft)
        self._search.complete(draft, "crossword", guided, within=LOCAL)

    def words_alone(self, source: NDArray) -> NDArray | None:
        """Of the solutions that led near this source, the one whose words agreed best; turned to match it."""
        model = self._search.model
        aligned = [(*model.align(model.orient(each.found), source), each.disagreement) for each in self._taken]
        return to_host(min(aligned, key=lambda each: (each[1] > LOCAL, each[2]))[0]) if aligned else None


def crossword_search(model: Model, clock: Clock, puzzle: Puzzle, method: str) -> Outcome:
    """Solve the puzzle, fit and repair, from fresh starts until the verdict is final. With a design, some use it."""
    search = Search(model, clock)
    runs = CrosswordRuns(search, puzzle, TRIES)
    while True:
        clock.starts += 1
        runs.run(guided=search.is_turn_of_design and model.problem.structure.is_periodic)
        state = weigh(search)
        if state.is_final or (misfits(state.evidence) and search.idle >= FRUITLESS_RUNS):
            break
    clock.release_reserve()
    outcome = conclude(search, search.finish(), replace(state.evidence, procedure="crossword_only"), method)
    words = runs.words_alone(outcome.source)
    return replace(outcome, cut_short=state.cut_short, crossword_source=words, curves=puzzle.count)
