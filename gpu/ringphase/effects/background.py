"""A constant power under each pattern: a receiver's noise floor, the sky, or the error of a subtracted baseline."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.effects.effect import MOST_PATTERNS, Effect, FittedField, RoughPattern, Slope, listed
from ringphase.problem.setup import Setup
from ringphase.problem.structure import Structure

WEAKEST = 0.1  # the share of a pattern's samples whose level is the prior's spread, since a floor cannot lie above them
LEAST_SPREAD = 1e-4  # of the pattern's mean power
MOST = 0.99  # of that too; even a flat pattern must leave something to fit
FLOOR_QUANTILE = 0.01  # of the denoised samples, which stands for the floor before any fit


def _powers(setup: Setup, values: NDArray) -> NDArray:
    return np.minimum(values, MOST) * [each.mean_power for each in setup.measurements]


class Background(Effect):
    """The parameters are each pattern's floor over its mean power."""

    name, cause = "background", "noise_floor"
    finding = "A constant power lies under the pattern, enough to bend the field."

    def suits(self, structure: Structure) -> bool:
        return structure.has_neighbours and structure.patterns <= MOST_PATTERNS

    def spreads(self, setup: Setup) -> NDArray:
        weak = [np.quantile(abs(each.power[each.used]), WEAKEST) / each.mean_power for each in setup.measurements]
        return np.clip(weak, LEAST_SPREAD, MOST)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        for index, floor in enumerate(_powers(setup, values)):
            setup = setup.with_pattern(index, background=setup.measurements[index].background + floor)
        return setup

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        for index, each in enumerate(at.problem.setup.measurements):
            yield Slope(power=at.within(index, each.mean_power / at.problem.power_unit / each.gain))

    def first_guess(self, setup: Setup, patterns: Sequence[RoughPattern]) -> NDArray:
        floors = [np.quantile(each.measured, FLOOR_QUANTILE) / abs(each.measured).mean() for each in patterns]
        return np.clip(floors, 0, MOST)

    def describe(self, setup: Setup, values: NDArray) -> str:
        peaks = [each.power[each.used].max() for each in setup.measurements]
        return f"A floor of {listed(100 * _powers(setup, values) / peaks, '.2g')} % of the peak lies under the power."

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        return {"background": _powers(setup, values)}
