"""A gain that differs from one pattern to the next, or between the poses or the channels of a probe."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import FAINTEST, TINY, NDArray
from ringphase.effects.effect import DB_PER_NEPER, MOST_PATTERNS, Effect, FittedField, RoughPattern, Slope, listed
from ringphase.problem.setup import Setup
from ringphase.problem.structure import Structure

SPREAD = 1.0  # nepers of power, about 4 dB
IMBALANCE_SPREAD = 0.25  # about 1 dB
COUPLED_DB = 2.0  # by which a code may change the power that coupled elements radiate


class Gain(Effect):
    """The parameters are the logarithms of each channel's gain over the first one's."""

    name, cause = "gain", "unequal_gain"
    finding = "The gain differs from one pattern to the next, enough to bend the field."

    def suits(self, structure: Structure) -> bool:
        return structure.patterns <= MOST_PATTERNS

    def spreads(self, setup: Setup) -> NDArray:
        return SPREAD * (np.arange(setup.channels()[-1].max() + 1) > 0)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        for index, channels in enumerate(setup.channels()):
            setup = setup.with_pattern(index, gain=setup.measurements[index].gain * np.exp(values[channels]))
        return setup

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        channels = np.concatenate(at.problem.setup.channels())
        return (Slope(power=(channels == each) * at.power) for each in range(channels.max() + 1))

    def first_guess(self, setup: Setup, patterns: Sequence[RoughPattern]) -> NDArray:
        gains = np.log([max(each.measured.mean(), TINY) / (each.nominal.mean() + FAINTEST) for each in patterns])
        return gains - gains[0]

    def describe(self, setup: Setup, values: NDArray) -> str:
        which = "pattern" if len(values) == len(setup.measurements) else "direction"
        return f"The gain of each further {which} is {listed(DB_PER_NEPER * values[1:], '+.2f')} dB against the first."

    def could_be_coupling(self, setup: Setup, values: NDArray) -> bool:
        return setup.has_different_drives and bool(abs(DB_PER_NEPER * values).max() < COUPLED_DB)

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        means = np.array([values[channels].mean() for channels in setup.channels()])
        return {"gain_db": DB_PER_NEPER * (means - means[0])}


def _components(setup: Setup) -> list[str | None]:
    return list(dict.fromkeys(each.component for each in setup.measurements))


class Imbalance(Effect):
    """The parameters are the logarithms of the gain of each of the probe's channels, over the first one's."""

    name = cause = "imbalance"
    finding = "The probe's channels differ in gain, enough to bend the field."

    def suits(self, structure: Structure) -> bool:
        return structure.is_in_space

    def spreads(self, setup: Setup) -> NDArray:
        return IMBALANCE_SPREAD * (np.arange(len(_components(setup))) > 0)

    def _by_pattern(self, setup: Setup, values: NDArray) -> NDArray:
        return values[[_components(setup).index(each.component) for each in setup.measurements]]

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        pairs = zip(setup.measurements, np.exp(self._by_pattern(setup, values)), strict=True)
        return replace(setup, measurements=tuple(replace(each, gain=each.gain * gain) for each, gain in pairs))

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        setup = at.problem.setup
        sizes = [int(each.used.sum()) for each in setup.measurements]
        for alone in np.eye(len(_components(setup))):
            yield Slope(power=np.repeat(self._by_pattern(setup, alone), sizes) * at.power)

    def describe(self, setup: Setup, values: NDArray) -> str:
        first, *others = _components(setup)
        gains = (
            f"{name} channel is {DB_PER_NEPER * value:+.2f} dB" for name, value in zip(others, values[1:], strict=True)
        )
        return f"Against the {first} channel, the probe's {' and its '.join(gains)}."

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        return {"gain_db": DB_PER_NEPER * self._by_pattern(setup, values)}
