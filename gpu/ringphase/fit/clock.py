"""A solve's clock, and its progress reports."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ringphase.backend.arrays import TINY

Stage = (
    Literal["resampling", "rings", "crossword", "flipping", "projections", "fit", "repair", "verdict"]
    | Literal["convex", "descent", "control_points", "proof", "objective"]  # of a synthesis
)

REPORT_EVERY_S = 0.1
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


class Clock:
    """Long loops ask `spent()`, which also keeps the callback informed. What the callback raises ends the solve."""

    def __init__(
        self, seconds: float, callback: Callable[[Progress], None] | None = None, reserve: float = 0.0
    ) -> None:
        """The share `reserve` of the time counts as spent until `release_reserve`."""
        self.seconds, self._reserve = seconds, reserve
        self.starts = 0
        self.history: list[tuple[int, float]] = []  # the start, and the misfit in dB
        self._callback = callback
        self._began = self._reported = time.perf_counter()
        self._stage: Stage = "resampling"
        self._fraction = 0.0

    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def enter(self, stage: Stage, fraction: float = 0.0) -> None:
        self._stage, self._fraction = stage, max(self._fraction, fraction, REACHED.get(stage, 0.0))
        self._report()

    def record(self, misfit: float) -> None:
        self.history.append((self.starts, 10 * math.log10(max(misfit, TINY))))

    def spent(self) -> bool:
        if time.perf_counter() - self._reported > REPORT_EVERY_S:
            self._report()
        return self.elapsed() > self.seconds * (1 - self._reserve)

    def release_reserve(self) -> None:
        self._reserve = 0.0

    def _report(self) -> None:
        self._reported = time.perf_counter()
        if self._callback:
            misfit = self.history[-1][1] if self.history else None
            self._callback(
                Progress(self._stage, self._fraction, self.elapsed(), self.starts, len(self.history), misfit)
            )
