"""A gain that differs from one pattern to the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ringphase.backend.arrays import FAINTEST, TINY, NDArray
from ringphase.effects.effect import DB_PER_NEPER, Effect, FittedField, RoughPattern, Slope, all_but_the_first, listed
from ringphase.models.setup import Setup

SPREAD = 1.0  # nepers of power, about 4 dB
COUPLED_DB = 2.0  # by which a code may change the power that coupled elements radiate


class Gain(Effect):
    """The parameters are the logarithms of each pattern's gain over the first one's."""

    name, cause = "gain", "unequal_gain"
    finding = "The gain differs from one pattern to the next, enough to bend the field."

    def spreads(self, setup: Setup) -> NDArray:
        return all_but_the_first(setup, SPREAD)[:, 0]

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        for index, value in enumerate(values):
            setup = setup.with_pattern(index, gain=setup.measurements[index].gain * np.exp(value))
        return setup

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        return (Slope(power=at.within(index) * at.power) for index in range(len(at.problem.scans)))

    def first_guess(self, setup: Setup, patterns: Sequence[RoughPattern]) -> NDArray:
        gains = np.log([max(each.measured.mean(), TINY) / (each.nominal.mean() + FAINTEST) for each in patterns])
        return gains - gains[0]

    def describe(self, setup: Setup, values: NDArray) -> str:
        return f"The gain of each further pattern is {listed(DB_PER_NEPER * values[1:], '+.2f')} dB against the first."

    def could_be_coupling(self, setup: Setup, values: NDArray) -> bool:
        return setup.has_different_drives and bool(abs(DB_PER_NEPER * values).max() < COUPLED_DB)

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        return {"gain_db": DB_PER_NEPER * values}
