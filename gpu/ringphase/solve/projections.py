"""Hybrid input-output (Fienup, 1982), run on the field and averaged over blocks of steps."""

from __future__ import annotations

from typing import NamedTuple

from ringphase.backend.arrays import TINY, NDArray, abs2, namespace
from ringphase.solve.budget import Budget
from ringphase.solve.frames import Frame
from ringphase.solve.priors import Prior


class Rule(NamedTuple):
    """Off the source, the iterate becomes memory·iterate − feedback·(the iterate with the measured amplitude).

    A memory of one is Fienup's rule; feedback = 2·memory − 1 is relaxed Douglas-Rachford.
    """

    feedback: float
    memory: float


SEARCH = Rule(0.62, 0.998)  # tuned on random arrays at 20 and 30 dB, where β = 0.9 takes twice the steps
GUIDED = Rule(0.6, 0.99)  # with a design; tuned on shaped beams and dishes
UNMEASURED_GAIN = 0.9  # damps the field where nothing was measured; tuned on half-wave arrays
BLOCK = 40  # steps between two looks at the misfit
PROGRESS = 0.95  # a block counts as progress if it lowers the least misfit to this share


def misfit_of(frame: Frame, source: NDArray) -> float:
    known = 1 if frame.known is None else frame.known
    error = abs2(abs(frame.field(source)) - frame.amplitude)
    return float((error * known).sum() / ((abs2(frame.amplitude) * known).sum() + TINY))


class Projector:
    def __init__(self, frame: Frame, start: NDArray, prior: Prior, unmeasured_gain: float = UNMEASURED_GAIN) -> None:
        self.frame, self._prior, self._source = frame, prior, start
        self.field, self._unmeasured_gain = frame.field(start), unmeasured_gain

    def advance(self, steps: int, rule: Rule) -> NDArray:
        """The mean source over `steps` steps, which is far better than any one of them."""
        frame, field, source = self.frame, self.field, self._source
        amplitude = frame.amplitude if frame.known is None else frame.amplitude * frame.known
        free = None if frame.known is None else self._unmeasured_gain * (1 - frame.known)
        total, size = namespace(source).zeros_like(source), 1 + rule.feedback - rule.memory
        for _ in range(steps):
            gain = amplitude / (abs(field) + TINY**0.5)
            if free is not None:
                gain += free
            reflected = field * ((1 + rule.feedback) / size * gain - rule.memory / size)
            source = self._prior.shrink(frame.source(reflected, source))
            field *= rule.memory - rule.feedback * gain
            field += frame.field(size * source)
            total += source
        self.field, self._source = field, source
        return total / steps

    def converge(self, rule: Rule, goal: float, patience: int, budget: Budget) -> NDArray:
        """The best block's mean. The search ends `patience` blocks after its last progress, or near `goal`."""
        best, least, idle = self._source, float("inf"), 0
        while True:
            mean = self.advance(BLOCK, rule)
            misfit = misfit_of(self.frame, mean)
            budget.record(misfit)
            idle = 0 if misfit < PROGRESS * least else idle + 1
            if misfit < least:
                best, least = mean, misfit
            if least < goal / 10 or idle >= (1 if least < goal else patience) or budget.spent():
                return best
