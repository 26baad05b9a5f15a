"""A crossword, and its solution by divide and concur (Gravel and Elser, 2008).

To divide is to give each curve the nearest of its words, at the best phase. To concur is to make all curves come from
one source. The difference between the two drives the next step, so no word is ever final. The measured power enters
only through the words.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, namespace, to_host
from ringphase.backend.projection import Shrink
from ringphase.backend.replay import Replay
from ringphase.fit.clock import Clock

# Tuned on random arrays from 15 × 15 to 60 × 60, at 20 to 30 dB.
RELAXATION = 0.8  # the share of the difference that one step takes
DAMPING = 0.015  # the pull of each step towards the words, since inexact ones never quite agree
UNMEASURED = 0.98  # what one step keeps of the field on a curve that has no words
BLOCK = 30  # steps whose sources are averaged, between two looks at the disagreement
GRAPH_STEPS = 5  # that a GPU does in one launch
PROGRESS = 0.95  # a block counts as progress if it lowers the least disagreement to this share


class Words(Protocol):
    def nearest(self, values: NDArray) -> NDArray:
        """For values `[replica, term, curve]`: each curve's nearest word, at its best phase."""


class Curves(Protocol):
    def forward(self, sources: NDArray) -> NDArray:
        """`[replica, …]` → their fields on the curves, `[replica, term, curve]`."""

    def inverse(self, values: NDArray) -> NDArray:
        """The sources whose fields are nearest to these values, which may be overwritten."""


@dataclass(frozen=True)
class Puzzle:
    words: Words
    curves: Curves
    count: int  # of the curves that have words
    goal: float  # a disagreement below this shows that the words have locked
    patience: int  # blocks without progress, after which a replica that has not locked is given up
    unmeasured: NDArray | None = None  # one for each curve without words, and otherwise zero


class Filled(NamedTuple):
    source: NDArray
    disagreement: float  # the NSE between the source's field on the curves and the nearest words


def _divide(puzzle: Puzzle, values: NDArray) -> NDArray:
    nearest = puzzle.words.nearest(values)
    return nearest if puzzle.unmeasured is None else nearest + values * (UNMEASURED * puzzle.unmeasured)


def _disagreements(puzzle: Puzzle, sources: NDArray) -> list[float]:
    values = puzzle.curves.forward(sources)
    nearest = _divide(puzzle, values)
    return to_host(abs2(nearest - values).sum(axis=(1, 2)) / (abs2(nearest).sum(axis=(1, 2)) + TINY)).tolist()


def _step(puzzle: Puzzle, state: NDArray, total: NDArray, shrink: Shrink) -> None:
    """A relaxed reflect-reflect step, which changes `state` and adds its sources to `total`."""
    nearest = _divide(puzzle, state)
    sources = puzzle.curves.inverse(2 * nearest - state)
    sources = shrink(sources) if shrink else sources
    state *= 1 - DAMPING
    state += (DAMPING - RELAXATION) * nearest
    state += puzzle.curves.forward(RELAXATION * sources)
    total += sources


def solve(puzzle: Puzzle, starts: Sequence[NDArray], shrink: Shrink, clock: Clock) -> list[Filled]:
    """Each start's best source. They are replicas in one batch, and never meet. `shrink` is a step towards a prior."""
    total = namespace(starts[0]).stack(starts).astype(np.complex64)
    state = _divide(puzzle, puzzle.curves.forward(total))
    advance = Replay(namespace(total), partial(_step, puzzle, state, total, shrink), GRAPH_STEPS)
    best, idle, going = [Filled(start, np.inf) for start in starts], [0] * len(starts), list(range(len(starts)))
    while going:
        total[...] = 0
        advance(BLOCK)
        sources = total / BLOCK  # the mean is far better than any single step's source
        found = _disagreements(puzzle, sources)
        for at in going:
            idle[at] = 0 if found[at] < PROGRESS * best[at].disagreement else idle[at] + 1
            best[at] = min(best[at], Filled(sources[at], found[at]), key=lambda each: each.disagreement)
        clock.record(min(found))
        going = [at for at in going if idle[at] < (1 if best[at].disagreement < puzzle.goal else puzzle.patience)]
        if clock.spent():
            break
    return best
