"""Which method runs on which mask, in which order, and when it stops."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.fit.clock import Clock
from ringphase.synthesis import conic
from ringphase.synthesis.bounds import TOLERANCE_DB, Bounds
from ringphase.synthesis.control_points import PhaseSearch
from ringphase.synthesis.factors import Equivalents, equivalents
from ringphase.synthesis.focusing import focus
from ringphase.synthesis.lagrangian import Objective
from ringphase.synthesis.local import AMPLE_DB, Descent, Found
from ringphase.synthesis.proof import proven_excess_db
from ringphase.synthesis.row import EvenRow

Method = Literal["auto", "local", "enumeration", "global"]
Ran = Literal["focusing", "linear_program", "local", "enumeration", "global"]

# The drive power that is allowed over a plain beam's. A higher one is tried only if the lower one is what binds.
DRIVES_DB = 6.0, 20.0, 60.0
FAIR_DRIVE_DB = 20.0  # for a target, and for a pattern that misses the mask anyway
IDLE_STARTS = 24  # without a nearer pattern, before the local method gives up
OBJECTIVE_STARTS = 6
CONTROL_ELEMENTS = 64  # with more, a choice of phases costs as much as a whole local start
MIXED = 12  # patterns in a proof's mixture


@dataclass
class Outcome:
    best: Found
    method: Ran
    proven_db: float = -np.inf  # no excitations have less excess
    optimal: bool = False  # in the objective
    single_component_db: float | None = None
    equivalents: Equivalents | None = None


def _smooth_phases(descent: Descent, start: int, rng: np.random.Generator) -> NDArray:
    """Level at first. Then bowls and saddles, which spread the beam's power over the elements without any vortex."""
    points, places = descent.first, descent.bounds.source.places
    if start == 0 or places is None:
        return rng.uniform(-np.pi, np.pi, len(points.which)) * (start > 0)
    places = places[points.which] - places[points.which][points.held].mean(axis=0)
    reach = abs(places[points.held]).max(axis=0) + 0.5
    # A slope of π a lobe sends power to the antenna's edge.
    x, y = (places / reach**0.5).T
    bends = rng.uniform(0.2, 0.9) * np.pi / 2 * np.array([1, rng.choice([1, 1, -1]) * rng.uniform(0.6, 1.2)])
    waves = np.cos(places @ rng.normal(0, 0.8, (2, 6)) + rng.uniform(0, 2 * np.pi, 6)) @ rng.normal(size=6)
    return bends[0] * x**2 + bends[1] * y**2 + rng.uniform(0, 0.6) * min(start / 4, 1) * waves


class Synthesiser:
    def __init__(self, bounds: Bounds, gains: NDArray, objective: Objective, seed: int, clock: Clock) -> None:
        self._bounds, self._gains, self._objective, self._clock = bounds, gains, objective, clock
        self._rng, self._row = np.random.default_rng(seed), EvenRow.of(bounds)

    def _descent(self, drive_db: float) -> Descent:
        return Descent(self._bounds, self._gains, drive_db, self._clock)

    def _start(self, descent: Descent, count: int, rival_db: float) -> Found:
        self._clock.starts += 1
        return descent.improve(descent.from_phases(_smooth_phases(descent, count, self._rng)), rival_db=rival_db)

    def _proof(self, near: Found) -> float:
        descent = self._descent(2 * DRIVES_DB[-1])
        if not descent.first.is_dense or self._clock.spent():
            return -np.inf
        self._clock.enter("proof")
        return proven_excess_db(self._bounds, descent.weights(near.excitations, self._rng, MIXED))

    def _focus(self, drive_db: float, free_level: bool) -> Outcome:
        """For a scalar field the descent's only minimum is the global one; the conic solver then makes it exact."""
        descent, bounds = self._descent(drive_db), self._bounds
        self._clock.enter("descent", 0.1)
        start = descent.from_phases(np.zeros(len(descent.first.which)))
        best = descent.improve(start, enough_db=-np.inf if free_level else -AMPLE_DB)
        self._clock.enter("convex", 0.4)
        small = bounds.source.elements <= conic.MOST_ELEMENTS
        if not (small and (found := focus(bounds, best.excitations, drive_db, self._rng, self._clock))):
            return Outcome(best, "local")
        best = min(descent.rate(found.excitations), best, key=lambda each: each.excess_db)
        return Outcome(best, "focusing", found.proven_db, single_component_db=found.single_component_db)

    def _program(self, row: EvenRow, drive_db: float) -> Outcome:
        self._clock.enter("convex", 0.1)
        if (optimum := row.solve(drive_db, False, self._clock)) is None:
            return self._local(drive_db, None)
        descent = self._descent(drive_db)
        best = descent.rate(optimum.excitations)
        if best.excess_db > optimum.figure_db + TOLERANCE_DB / 2:  # the zeros of a very low pattern are hard to place
            best = descent.improve(best.excitations, enough_db=optimum.figure_db + TOLERANCE_DB / 2)
        return Outcome(best, "linear_program", proven_excess_db(self._bounds, optimum.weights))

    def _local(self, drive_db: float, earlier: Outcome | None) -> Outcome:
        """With more drive allowed than `earlier` had, its pattern is only taken further."""
        descent, clock = self._descent(drive_db), self._clock
        clock.enter("descent", 0.1)
        if earlier:
            return Outcome(descent.improve(earlier.best.excitations), earlier.method, earlier.proven_db)
        outcome, count, idle = Outcome(self._start(descent, 0, np.inf), "local"), 0, 0
        while not (outcome.best.met or clock.spent()) and idle < (
            2 if outcome.proven_db > TOLERANCE_DB else IDLE_STARTS
        ):
            count += 1
            found = self._start(descent, count, outcome.best.excess_db)
            idle = 0 if found.excess_db < 0.98 * outcome.best.excess_db else idle + 1
            outcome.best = min(outcome.best, found, key=lambda each: each.rank)
            if count == 3 and not outcome.best.met:
                outcome.proven_db = self._proof(outcome.best)
            clock.enter("descent", 0.1 + 0.6 * max(idle / IDLE_STARTS, clock.elapsed() / clock.seconds))
        return outcome

    def _phases(self, enumerated: bool, earlier: Outcome | None) -> Outcome:
        descent = self._descent(DRIVES_DB[0])
        self._clock.enter("control_points", 0.2)
        near = earlier.best.excitations if earlier else descent.from_phases(np.zeros(len(descent.first.which)))
        found = PhaseSearch(descent, near, FAIR_DRIVE_DB, self._clock).run(enumerated, self._rng)
        if earlier and not (found and found.rank < earlier.best.rank):
            return earlier
        best = found or descent.rate(near)
        proven = earlier.proven_db if earlier else -np.inf if best.met else self._proof(best)
        return Outcome(best, "enumeration" if enumerated else "global", proven)

    def _meet(self, method: Method) -> tuple[Outcome, float]:
        """And the drive that was allowed."""
        bounds = self._bounds
        pencil = method == "auto" and len(bounds.beam) == 1
        row = self._row if method == "auto" else None

        def attempt(drive_db: float, earlier: Outcome | None) -> Outcome:
            if pencil or row:
                return self._program(row, drive_db) if row and not pencil else self._focus(drive_db, False)
            if earlier or method in ("auto", "local"):
                return self._local(drive_db, earlier)
            return self._phases(method == "enumeration", None)

        nearest = last = attempt(allowed := DRIVES_DB[0], None)
        for drive_db in DRIVES_DB[1:]:
            if last.best.met or not self._binds(last.best, allowed) or self._clock.spent():
                break
            last = attempt(allowed := drive_db, last)
            if drive_db <= FAIR_DRIVE_DB:  # more is worth having only if it meets the mask
                nearest = min(nearest, last, key=lambda each: each.best.rank)
        if last.best.met:
            return last, allowed
        nearest.proven_db = max(nearest.proven_db, last.proven_db)
        if nearest.proven_db <= TOLERANCE_DB and method == "auto" and not self._clock.spent():
            if pencil or row:
                nearest.proven_db = max(nearest.proven_db, self._proof(last.best))
            elif bounds.source.places is not None and bounds.source.elements <= CONTROL_ELEMENTS:
                nearest = self._phases(False, nearest)
        return nearest, DRIVES_DB[0]

    def _binds(self, found: Found, drive_db: float) -> bool:
        return self._bounds.drive_db(found.excitations) > drive_db - 0.5

    def _least_range(self, row: EvenRow, excitations: NDArray) -> Equivalents:
        found = equivalents(excitations[row.order], self._gains[row.order], self._rng)
        return Equivalents(row.in_place(found.excitations), found.count, found.searched_all)

    def _pursue(self, outcome: Outcome, drive_db: float, method: Method) -> None:
        """The second objective, from a pattern that meets the mask."""
        descent, objective, row, clock = self._descent(drive_db), self._objective, self._row, self._clock
        best, starts = descent.rate(outcome.best.excitations, objective), [outcome.best.excitations]
        if row and (objective, method) == ("ripple", "auto") and (optimum := row.solve(drive_db, True, clock)):
            found = descent.rate(optimum.excitations, objective)
            best = min(
                best, found if found.met else descent.improve(found.excitations, objective), key=lambda f: f.rank
            )
            if best.figure_db < optimum.figure_db + 2 * TOLERANCE_DB:
                outcome.best, outcome.optimal = best, not self._binds(best, drive_db)
                return
        if row and objective == "dynamic_range":
            starts = list(self._least_range(row, best.excitations).excitations[: 2 * OBJECTIVE_STARTS : 2])
        for count in range(OBJECTIVE_STARTS):
            clock.enter("objective", 0.5 + 0.4 * count / OBJECTIVE_STARTS)
            if clock.spent():
                break
            start = descent.rate(starts[count]) if count < len(starts) else self._start(descent, count, TOLERANCE_DB)
            if start.met:
                found = descent.improve(start.excitations, objective, best.figure_db)
                best = min(best, found, key=lambda each: each.rank)
        outcome.best = best

    def run(self, method: Method, free_level: bool) -> Outcome:
        """With `free_level`, the beam's one point is to be as high as may be, and has no bound of its own."""
        if free_level:
            outcome = self._focus(FAIR_DRIVE_DB, True)
        else:
            outcome, drive_db = self._meet(method)
            if outcome.best.met and self._objective != "mask":
                self._pursue(outcome, drive_db, method)
        if self._objective == "mask":
            outcome.optimal = outcome.best.excess_db - outcome.proven_db < 2 * TOLERANCE_DB
        if self._row:
            outcome.equivalents = self._least_range(self._row, outcome.best.excitations)
            outcome.best = self._descent(DRIVES_DB[0]).rate(outcome.equivalents.excitations[0], self._objective)
        return outcome
