"""Least squares on the readings' amplitudes, from several starts at once, with the rig's gains as further unknowns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, complex_normal
from ringphase.fit.clock import Clock
from ringphase.fit.lbfgs import Stop
from ringphase.fit.minimising import minimise
from ringphase.stepped.readings import Readings

STEPS = 400
ROUGHLY, CLOSELY = 3e-3, 1e-5  # the share of the cost that some steps must gain, for a fit to go on
LEAST_COST = 1e-14  # for each reading; the fields are in single precision
DRIFT_DEGREE = 3
MOST_GAINS = 32  # directions that may each have a gain of their own
EVIDENT = 25.0  # nats that an effect must gain, beside one for each of its unknowns


@dataclass(frozen=True)
class Run:
    source: NDArray
    cost: float  # the sum of the squared misses of the amplitudes


def effect_columns(readings: Readings) -> dict[str, NDArray]:
    """For each effect of the rig that these readings could show, its shapes of gain as `[reading, unknown]`."""
    times, directions = readings.places()
    found = {"drift": np.polynomial.legendre.legvander(times, DRIFT_DEGREE)[:, 1:]}
    if 0 < directions.max() < MOST_GAINS:
        found["gain"] = (directions[:, None] == np.arange(1, directions.max() + 1)).astype(float)
    return found


@dataclass(frozen=True)
class Fitter:
    readings: Readings
    effects: dict[str, NDArray]  # those that are fitted

    @property
    def columns(self) -> NDArray:
        return np.concatenate([np.zeros((len(self.readings.amplitude), 0)), *self.effects.values()], axis=1)

    def sizes(self, amplitude: NDArray) -> NDArray:
        """Of the effects' shapes. They are linear, and so are solved for inside each step (variable projection)."""
        slopes = self.columns * amplitude[:, None]
        return np.linalg.lstsq(slopes.T @ slopes, slopes.T @ (self.readings.amplitude - amplitude))[0]

    def gain(self, amplitude: NDArray) -> NDArray:
        return 1 + self.columns @ self.sizes(amplitude) if self.effects else np.ones(len(amplitude))

    def _costs(self, sources: NDArray, smoothing: float) -> list[tuple[float, NDArray]]:
        """With `smoothing`, this is the smoothed amplitude flow, which has hardly any false minima."""
        fields, measured = self.readings.forward(sources).astype(complex), self.readings.amplitude
        gains = np.array([self.gain(abs(field)) for field in fields]) if self.effects and not smoothing else 1.0
        sizes = (abs2(fields) + smoothing * measured**2 + TINY) ** 0.5
        misses = gains * sizes - (1 + smoothing) ** 0.5 * measured
        slopes = self.readings.adjoint(2 * misses * gains / sizes * fields)
        return [(float(miss @ miss), slope) for miss, slope in zip(misses, slopes, strict=True)]

    def score(self, source: NDArray) -> Run:
        return Run(source, self._costs(source[None], 0.0)[0][0])

    def descend(self, starts: Sequence[NDArray], clock: Clock, smoothing: float = 0.0) -> list[Run]:
        stop = Stop(STEPS, LEAST_COST * len(self.readings.amplitude), ROUGHLY if smoothing else CLOSELY, clock.spent)
        preconditioners = [lambda slope: self.readings.whiten(slope) / 2] * len(starts)
        ends = minimise(lambda _, points: self._costs(points, smoothing), preconditioners, starts, stop)
        return [Run(*end) for end in ends]

    def from_random_starts(self, count: int, rng: np.random.Generator, clock: Clock) -> list[Run]:
        starts = complex_normal(rng, (count, self.readings.elements))
        starts /= abs2(self.readings.forward(starts)).mean(axis=1, keepdims=True) ** 0.5 + TINY
        clock.enter("projections")
        near = self.descend(list(starts), clock, smoothing=1.0)
        clock.enter("fit")
        return self.descend([run.source for run in near], clock)

    def with_evident_effect(self, best: Run, freedom: float) -> Fitter:
        """With the one further effect that the residual shows most clearly, if it shows any."""
        candidates = effect_columns(self.readings)
        amplitude, nats = abs(self.readings.forward(best.source[None])[0]), dict[str, float]()
        wider = {name: Fitter(self.readings, self.effects | {name: each}) for name, each in candidates.items()}
        for name in wider.keys() - self.effects.keys():
            miss = wider[name].gain(amplitude) * amplitude - self.readings.amplitude
            left = miss @ miss + LEAST_COST * len(miss)
            nats[name] = freedom / 2 * np.log(best.cost / left + TINY) - candidates[name].shape[1]
        clearest = max(sorted(nats), key=nats.__getitem__, default=None)
        return wider[clearest] if clearest and nats[clearest] > EVIDENT else self
