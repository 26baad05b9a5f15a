"""Hybrid input-output (Fienup, 1982), run on the field and averaged over blocks of steps."""

from __future__ import annotations

from collections.abc import Sequence

from ringphase.backend.arrays import NDArray, namespace, to_host
from ringphase.backend.projection import Rule
from ringphase.fit.clock import Clock
from ringphase.fit.priors import Prior
from ringphase.search.frames import Frame
from ringphase.search.model import Model

SEARCH = Rule(0.62, 0.998)  # tuned on random arrays at 20 and 30 dB, where β = 0.9 takes twice the steps
GUIDED = Rule(0.6, 0.99)  # with a design; tuned on shaped beams and dishes
GENTLE = Rule(0.42, 0.998)  # stays near its start; tuned on a defocused dish and on faulty arrays
POSITIVE = Rule(0.62, 0.98)  # a real, positive source has one bright lobe, which a longer memory keeps astir
SETTLE = Rule(0.7, 0.998, 0.98)  # this and its steps were tuned on random arrays, at half-wave spacing too
SETTLING_STEPS = 80, 170
SETTLING_RISE = 3.0  # the factor by which the misfit may rise meanwhile
BEYOND_GOAL = 10.0  # a misfit that is so many times below the goal needs no further block
BLOCK = 40  # steps between two looks at the misfit
PROGRESS = 0.95  # a block counts as progress if it lowers the least misfit to this share


def rule_for(model: Model, guided: bool) -> Rule:
    return GUIDED if guided else POSITIVE if model.problem.real_positive else SEARCH


def misfits_of(frame: Frame, sources: NDArray) -> list[float]:
    error = (abs(frame.field(sources)) - frame.amplitude) ** 2
    return to_host((error if frame.known is None else error * frame.known).sum(axis=1) / frame.energy).tolist()


def misfit_of(frame: Frame, source: NDArray) -> float:
    return misfits_of(frame, source[None])[0]


class Projector:
    """Replicas, one from each start, that move in step and never meet."""

    def __init__(self, frame: Frame, starts: Sequence[NDArray], prior: Prior) -> None:
        self._frame, self._loop, self._shrink = frame, frame.loop(len(starts)), prior.shrink if prior.shrinks else None
        self._sources, self._size = namespace(starts[0]).stack(starts).astype("complex64"), 1.0

    def advance(self, steps: int, rule: Rule) -> NDArray:
        """Each replica's mean source over `steps` steps, which is far better than any one of them."""
        self._sources, total = self._loop(self._sources * (self._size / rule.size), steps, rule, self._shrink)
        self._size = rule.size
        return total / steps

    def converge(self, rule: Rule, goal: float, patience: int, clock: Clock) -> list[NDArray]:
        """Each one's best block. A replica is done `patience` blocks after its last progress, or near `goal`."""
        best = list(self._sources)
        least, idle = [float("inf")] * len(best), [0] * len(best)
        going = list(range(len(best)))
        while going:
            means = self.advance(BLOCK, rule)
            misfits = misfits_of(self._frame, means)
            for at in going:
                misfit = misfits[at]
                idle[at] = 0 if misfit < PROGRESS * least[at] else idle[at] + 1
                if misfit < least[at]:
                    best[at], least[at] = means[at], misfit
            clock.record(misfit)
            going = [
                at
                for at in going
                if least[at] >= goal / BEYOND_GOAL and idle[at] < (1 if least[at] < goal else patience)
            ]
            if clock.spent():
                break
        return best


def settle(frame: Frame, sources: Sequence[NDArray], prior: Prior) -> list[NDArray]:
    """Once more from the mean, and a longer average. Most misplaced nulls go, for far less than a repair costs."""
    projector = Projector(frame, sources, prior)
    projector.advance(SETTLING_STEPS[0], SETTLE)
    means = projector.advance(SETTLING_STEPS[1], SETTLE)
    # Its misfit is not the likelihood's, and may well rise a little on the way to a better fit.
    return [
        new if misfit_of(frame, new) < SETTLING_RISE * misfit_of(frame, old) else old
        for new, old in zip(means, sources, strict=True)
    ]
