"""A solve's clock, and its progress reports."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ringphase.backend.arrays import TINY
from ringphase.backend.lockstep import present_lane
from ringphase.fit.preview import Preview

Stage = (
    Literal["resampling", "rings", "crossword", "flipping", "projections", "fit", "repair", "verdict"]
    | Literal["convex", "descent", "control_points", "proof", "objective"]  # of a synthesis
)

REPORT_EVERY_S, PREVIEW_EVERY_S = 0.1, 1.0
# The share of a retrieval that is reported as done once it has reached a stage, and the most before it has ended.
REACHED = {"projections": 0.03, "rings": 0.05, "crossword": 0.05, "fit": 0.1, "repair": 0.15, "flipping": 0.3}
NEARLY_DONE = 0.95


@dataclass(frozen=True)
class Progress:
    """`fraction` never falls, but is a guess: how many starts a verdict needs shows only on the way."""

    stage: Stage
    fraction: float
    seconds: float
    starts: int
    steps: int = 0  # how often the misfit has been looked at
    misfit_db: float | None = None  # the last such look: of the amplitudes, relative to the mean power
    best: Preview | None = None  # the best field so far, once a search has run for a second


class Clock:
    """Long loops ask `spent()`, which also keeps the callback informed. What the callback raises ends the solve."""

    def __init__(
        self, seconds: float, callback: Callable[[Progress], None] | None = None, reserve: float = 0.0
    ) -> None:
        """The share `reserve` of the time counts as spent until `release_reserve`."""
        self._thread, self._is_closed = threading.current_thread(), False
        self.seconds, self._reserve = seconds, reserve
        self.starts = 0
        self.history: list[tuple[int, float]] = []  # the start, and the misfit in dB
        self._callback = callback
        self._now = lane.seconds if (lane := present_lane()) else time.perf_counter
        self._began, self._reported = self._now(), time.perf_counter()
        self._stage: Stage = "resampling"
        self._fraction, self._looks = 0.0, 0
        self._misfit_db: float | None = None
        self._best: Preview | None = None
        self._previewed = 0.0

    def elapsed(self) -> float:
        return self._now() - self._began

    def enter(self, stage: Stage, fraction: float = 0.0) -> None:
        self._stage, self._fraction = stage, max(self._fraction, fraction, REACHED.get(stage, 0.0))
        self._report()

    def record(self, misfit: float) -> None:
        self.history.append((self.starts, 10 * math.log10(max(misfit, TINY))))
        self.show(self.history[-1][1])

    def show(self, misfit_db: float) -> None:
        self._looks, self._misfit_db = self._looks + 1, misfit_db

    def offer(self, preview: Callable[[], Preview]) -> None:
        """It is made only if someone is watching, and the last one is old."""
        if self._callback and self.elapsed() >= self._previewed + PREVIEW_EVERY_S:
            self._best, self._previewed = preview(), self.elapsed()
            self._report()

    def spent(self) -> bool:
        if time.perf_counter() - self._reported > REPORT_EVERY_S and threading.current_thread() is self._thread:
            self._report()
        return self._is_closed or self.elapsed() > self.seconds * (1 - self._reserve)

    def close(self) -> None:
        """Stops what other cores are still doing for it."""
        self._is_closed = True

    def release_reserve(self) -> None:
        self._reserve = 0.0

    def _report(self) -> None:
        self._reported = time.perf_counter()
        if self._callback:
            place = self._stage, self._fraction, self.elapsed(), self.starts
            self._callback(Progress(*place, self._looks, self._misfit_db, self._best))


class SideClock(Clock):
    """For work beside the search. It runs out with the search's clock, and keeps a history of its own."""

    def __init__(self, main: Clock) -> None:
        super().__init__(main.seconds)
        self._main = main

    def spent(self) -> bool:
        return self._main.spent()

    def hand_in(self) -> None:
        """As if its work had been done just now."""
        for _, misfit_db in self.history:
            self._main.record(10 ** (misfit_db / 10))
