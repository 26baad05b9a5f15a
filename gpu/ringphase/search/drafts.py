"""The first half of a run: a start, the projections and a quick fit. It needs no other run, and can be done ahead."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ringphase.backend.arrays import NDArray
from ringphase.fit.clock import Ahead, Clock
from ringphase.search.descent import first_fits
from ringphase.search.locking import lock
from ringphase.search.model import Model
from ringphase.search.starts import random_start


class Draft(NamedTuple):
    found: NDArray  # by the projections, or by a crossword
    fitted: NDArray
    disagreement: float = 0.0  # of a crossword's words


Drafting = Callable[[Model, int, Clock], list[Draft]]  # from a model, and the number of earlier batches of its kind


def drafts_of(model: Model, found: list[NDArray], clock: Clock) -> list[Draft]:
    return [Draft(*pair) for pair in zip(found, first_fits(model, found, clock), strict=True)]


def from_random_starts(model: Model, earlier: int, clock: Clock) -> list[Draft]:
    """As many as the frame projects in about the time of one, unless the antenna is large and so needs few."""
    starts = [random_start(model) for _ in range(1 if model.is_large else model.frame.most_replicas)]
    return drafts_of(model, lock(model, starts, None, earlier * len(starts), clock), clock)


def from_the_design(model: Model, earlier: int, clock: Clock) -> list[Draft]:
    """The first leans on the design itself, and each later one on a copy with random errors."""
    guide = model.prior.copied(model.rng) if earlier else model.prior
    return drafts_of(model, lock(model, [guide.mean], guide, earlier, clock), clock)


class Drafts:
    """A supply of one kind. How far it looks ahead does not depend on the cores, and so neither do its drafts."""

    def __init__(self, drafting: Drafting, clock: Clock) -> None:
        self._drafting, self._clock = drafting, clock
        self._ordered, self._ready, self._taken = deque[Ahead[list[Draft]]](), list[Draft](), 0

    @property
    def is_busy(self) -> bool:
        return bool(self._ordered)

    def order(self, model: Model, batches: int) -> None:
        """So that this many are under way."""
        while len(self._ordered) < batches:
            work = partial(self._drafting, model.with_own_randomness(), self._taken + len(self._ordered))
            self._ordered.append(Ahead(self._clock, work))

    def take(self, model: Model, ahead: int) -> Draft:
        """`ahead` is the number of further batches to begin."""
        if not self._ready:
            self.order(model, 1 + ahead)
            self._ready = self._ordered.popleft().result()
            self._taken += 1
        return self._ready.pop()

    def call_off(self) -> None:
        """For a model that has changed too much."""
        self._ready.clear()
        while self._ordered:
            self._ordered.pop().close()
