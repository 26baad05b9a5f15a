"""A multi-start search whose starts are solutions of a crossword."""

from __future__ import annotations

from dataclasses import replace

from ringphase.backend.arrays import NDArray, to_host
from ringphase.fit.clock import Clock
from ringphase.methods.crosswords.puzzle import Filled, Puzzle, solve
from ringphase.methods.outcome import Outcome, cause_or, conclude
from ringphase.methods.weighing import weigh
from ringphase.search.model import Model
from ringphase.search.search import Search
from ringphase.search.starts import at_measured_power, from_lattice, random_start
from ringphase.verdict.rules import misfits

TRIES = 4  # for the words to lock, before the best of them is fitted all the same
LOCAL = 0.25  # NSE; a repair that takes a field further from its words has searched, and is undone
FRUITLESS_RUNS = 6  # in a row, after which a search that has found no fit is given up


class CrosswordRuns:
    """Runs of a search that start from one puzzle."""

    def __init__(self, search: Search, puzzle: Puzzle) -> None:
        self._search, self.puzzle = search, puzzle
        self._waiting: list[Filled] = []  # a GPU solves several replicas in the time of one
        self._taken: list[Filled] = []

    def _filled(self, guided: bool) -> Filled:
        model, clock = self._search.model, self._search.clock
        problem, prior = model.problem, model.prior if guided else model.blind_prior
        clock.enter("crossword")
        if not problem.radiator.on_lattice:
            start = problem.single(model.rng.standard_normal(problem.radiator.lattice) + 0j)
            (found,) = solve(self.puzzle, [start], None, clock)
            return found._replace(source=at_measured_power(problem, from_lattice(problem, found.source)))
        if guided:
            prior = prior.copied(model.rng) if self._search.guided_starts else prior
            return solve(self.puzzle, [prior.mean], prior.shrink, clock)[0]
        if not self._waiting:
            starts = [random_start(model) for _ in range(model.frame.most_replicas)]
            self._waiting = solve(self.puzzle, starts, prior.shrink if prior.shrinks else None, clock)
        return self._waiting.pop()

    def run(self, tries: int, only_if_locked: bool = False, guided: bool = False) -> bool:
        """Whether a run was made, from the first solution that locks, or else from the best of so many."""
        found = [self._filled(guided)]
        while found[-1].disagreement > self.puzzle.goal > 0 and len(found) < tries and not self._search.clock.spent():
            found.append(self._filled(guided))
        best = min(found, key=lambda each: each.disagreement)
        if only_if_locked and best.disagreement > self.puzzle.goal:
            return False
        self._taken.append(best)
        self._search.complete(best.source, "crossword", guided, within=LOCAL)
        return True

    def words_alone(self, source: NDArray) -> NDArray | None:
        """Of the solutions that led near this source, the one whose words agreed best; turned to match it."""
        model = self._search.model
        aligned = [(*model.align(model.orient(each.source), source), each.disagreement) for each in self._taken]
        return to_host(min(aligned, key=lambda each: (each[1] > LOCAL, each[2]))[0]) if aligned else None


def crossword_search(model: Model, clock: Clock, puzzle: Puzzle, method: str) -> Outcome:
    """Solve the puzzle, fit and repair, from fresh starts until the verdict is final. With a design, some use it."""
    search = Search(model, clock)
    runs = CrosswordRuns(search, puzzle)
    while True:
        clock.starts += 1
        guided = search.is_turn_of_design and model.problem.radiator.on_lattice
        runs.run(1 if guided else TRIES, guided=guided)
        state = weigh(search)
        if state.is_final or (misfits(state.evidence) and search.idle >= FRUITLESS_RUNS):
            break
    clock.release_reserve()
    outcome = conclude(search, search.finish(), state.evidence, method, cause_or(state.evidence, "crossword_only"))
    words = runs.words_alone(outcome.source)
    return replace(outcome, cut_short=state.cut_short, crossword_source=words, curves=puzzle.count)
