"""A gain that changes steadily while a pattern is measured."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.effects.effect import DB_PER_NEPER, MOST_PATTERNS, Effect, FittedField, Slope, listed
from ringphase.problem.setup import Setup
from ringphase.problem.structure import Structure

SPREAD = 0.5  # nepers of power over a whole scan, about 2 dB


class Drift(Effect):
    """The parameters are the sizes of each pattern's `drift_shapes` in its logarithmic gain."""

    name, cause = "drift", "gain_drift"
    finding = "The gain changed during the measurement, enough to bend the field."

    def suits(self, structure: Structure) -> bool:
        return structure.patterns <= MOST_PATTERNS

    def spreads(self, setup: Setup) -> NDArray:
        return np.full((len(setup.measurements), len(setup.measurements[0].drift_shapes())), SPREAD)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        for index, (each, own) in enumerate(zip(setup.measurements, values, strict=True)):
            setup = setup.with_pattern(index, gain=each.gain * np.exp(own @ each.drift_shapes()))
        return setup

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        for index, each in enumerate(at.problem.setup.measurements):
            yield from (Slope(power=at.within(index, shape) * at.power) for shape in each.drift_shapes())

    def describe(self, setup: Setup, values: NDArray) -> str:
        along, across = self.pattern_fields(setup, values).values()
        columns = f", and by {listed(across, '+.2f')} dB from the first column to the last" if across.any() else ""
        return f"The gain drifts by {listed(along, '+.2f')} dB from the first sample to the last{columns}."

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        is_two_ramps = values.shape[1] == 2  # and otherwise powers of the time, of which the odd ones move its ends
        along, across = values[:, ::2].sum(axis=1), values[:, 1] * is_two_ramps
        return {"drift_db": DB_PER_NEPER * along, "column_drift_db": DB_PER_NEPER * across}
