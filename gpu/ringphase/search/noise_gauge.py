"""The noise, as measured without trusting a fit. Any fit gives the same, so the first one serves a whole search."""

from __future__ import annotations

from typing import NamedTuple

from ringphase.backend.arrays import NDArray, abs2
from ringphase.fit.noise import Noise
from ringphase.fit.out_of_band import WIDEST, MeasuredNoise, measure_noise
from ringphase.fit.repeats import noise_of_repeats
from ringphase.search.model import Model


class _Reading(NamedTuple):
    power: NDArray
    assumed: Noise
    found: MeasuredNoise | None

    def holds_for(self, power: NDArray, assumed: Noise) -> bool:
        """A sampling that leaves no room to measure the noise in does so under any model."""
        if self.found is None:
            return True
        if assumed != self.assumed or power.shape != self.power.shape:
            return False
        return power is self.power or bool((power == self.power).sum() == power.size)


class NoiseGauge:
    def __init__(self) -> None:
        self._last: dict[float, _Reading] = {}

    def measure(self, model: Model, source: NDArray, widest: float = WIDEST) -> MeasuredNoise | None:
        """Beyond the band of an antenna `widest` times as large; or from repeats, where there is no band."""
        problem, last = model.problem, self._last.get(widest)
        if last and last.holds_for(problem.power, model.noise):
            found = last.found
        elif problem.structure.has_band:
            found = measure_noise(problem, model.noise, abs2(problem.operator @ source), model.rng, widest)
        else:
            found = noise_of_repeats(problem, model.noise, abs2(problem.operator @ source))
        self._last[widest] = _Reading(problem.power, model.noise, found)
        return found
