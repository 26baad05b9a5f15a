"""The first half of a run: a start, the way to near a good minimum, and a quick fit. It needs no other run."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ringphase.backend.arrays import NDArray
from ringphase.fit.clock import Clock
from ringphase.search.descent import first_fits
from ringphase.search.locking import anneal, flow, lock
from ringphase.search.model import Model
from ringphase.search.starts import enclosure_starts, random_start


class Draft(NamedTuple):
    found: NDArray  # by the projections, or by a crossword
    fitted: NDArray
    disagreement: float = 0.0  # of a crossword's words


Drafting = Callable[[Model, int, Clock], list[Draft]]  # from a model, and the number of earlier batches of its kind


def drafts_of(model: Model, found: list[NDArray], clock: Clock) -> list[Draft]:
    return [Draft(*pair) for pair in zip(found, first_fits(model, found, clock), strict=True)]


def from_random_starts(model: Model, earlier: int, clock: Clock) -> list[Draft]:
    """As many as the frame projects in about the time of one, unless the antenna is large and so needs few."""
    if not model.problem.structure.has_neighbours:
        return drafts_of(model, flow(model, clock), clock)
    if not model.problem.structure.has_elements:
        return drafts_of(model, anneal(model, enclosure_starts(model, earlier), clock), clock)
    starts = [random_start(model) for _ in range(1 if model.is_large else model.frame.most_replicas)]
    return drafts_of(model, lock(model, starts, None, earlier * len(starts), clock), clock)


def from_the_design(model: Model, earlier: int, clock: Clock) -> list[Draft]:
    """The first leans on the design itself, and each later one on a copy with random errors."""
    guide = model.prior.copied(model.rng) if earlier else model.prior
    return drafts_of(model, lock(model, [guide.mean], guide, earlier, clock), clock)


class Drafts:
    """A supply of one kind, which is made in batches."""

    def __init__(self, drafting: Drafting, clock: Clock) -> None:
        self._drafting, self._clock, self._ready, self._batches = drafting, clock, list[Draft](), 0

    def take(self, model: Model) -> Draft:
        if not self._ready:
            self._ready = self._drafting(model, self._batches, self._clock)
            self._batches += 1
        return self._ready.pop()

    def discard(self) -> None:
        """For a model that has changed too much."""
        self._ready.clear()
