"""Shaped beams on any layout, by the phases at control points: enumerated, or searched globally.

The method is that of G. M. Battaglia's thesis, chapters 2 and 3. Once the phases are chosen, the rest is convex.
"""

from __future__ import annotations

from itertools import product

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.fit.clock import Clock
from ringphase.synthesis.bounds import FAINT, Bounds
from ringphase.synthesis.conic import PinnedProblem
from ringphase.synthesis.local import Descent, Found

SPACING = 0.85  # lobes; a little under the Nyquist distance, so that the field cannot sag far in between
MOST_PHASES, LEAST_PHASES = 20, 3
MOST_CHOICES = 4096
MOST_ENUMERATED = 8  # control points, at the least phases each
POPULATION, GENERATIONS = 16, 25
POLISH_EVERY = 16  # choices; the best of them is taken to its nearest minimum


def control_points(bounds: Bounds) -> NDArray:
    """From the beam's middle outwards, the nearest point that is a spacing away from all that are chosen."""
    beam, places = bounds.beam, bounds.source.places
    assert places is not None
    places = places[beam]
    radius = np.linalg.norm(places - places.mean(axis=0), axis=1)
    chosen, free = list[int](), np.ones(len(beam), bool)
    while free.any() and len(chosen) < bounds.source.elements:
        chosen.append(np.where(free, radius, np.inf).argmin().item())
        free &= np.linalg.norm(places - places[chosen[-1]], axis=1) >= SPACING
    return np.sort(beam[chosen])


class _Done(Exception):
    pass


class PhaseSearch:
    def __init__(self, descent: Descent, near: NDArray, drive_db: float, clock: Clock) -> None:
        bounds = descent.bounds
        self._descent, self._clock, self._problem = descent, clock, PinnedProblem(bounds, drive_db, clock, near)
        points = control_points(bounds)
        self.free = len(points) - 1  # the first one's phase is the reference
        self._rows = bounds.source.rows(points)[:, 0] / bounds.lower[points, None]
        self._recent: list[Found] = []
        self.best: Found | None = None

    def _polish(self) -> None:
        if self._recent:
            start = min(self._recent, key=lambda each: each.rank).excitations
            found = self._descent.improve(start, rival_db=self.best.excess_db if self.best else np.inf)
            self.best, self._recent = min(filter(None, (self.best, found)), key=lambda each: each.rank), []

    def _excess_db(self, phases: NDArray) -> float:
        self._clock.starts += 1
        pinned = self._problem.solve(self._rows * np.exp(-1j * np.r_[0, phases])[:, None], rounds=1)
        found = pinned and self._descent.rate(pinned.excitations)
        self._recent += [found] if found else []
        if len(self._recent) >= POLISH_EVERY or (found and found.met):
            self._polish()
        if self._clock.spent() or (self.best and self.best.met):
            raise _Done
        return found.excess_db if found else -np.log10(FAINT)

    def run(self, enumerated: bool, rng: np.random.Generator) -> Found | None:
        """It ends when the mask is met."""
        try:
            if enumerated or not self.free:
                count = int(np.clip(MOST_CHOICES ** (1 / max(self.free, 1)), LEAST_PHASES, MOST_PHASES))
                turns = np.angle(np.exp(2j * np.pi * np.arange(count) / count))
                choices = np.array(list(product(turns, repeat=self.free)))
                for phases in choices[np.argsort(abs(choices).sum(axis=1), kind="stable")]:  # the plain ones first
                    self._excess_db(phases)
            else:
                first = rng.uniform(-np.pi, np.pi, (POPULATION, self.free)) * np.linspace(0, 1, POPULATION)[:, None]
                limits = [(-np.pi, np.pi)] * self.free
                scipy.optimize.differential_evolution(
                    self._excess_db, limits, maxiter=GENERATIONS, init=first, polish=False, seed=rng
                )
        except _Done:
            pass
        self._polish()
        return self.best
