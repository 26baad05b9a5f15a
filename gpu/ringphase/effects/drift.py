"""A gain that changes steadily while a pattern is measured."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.effects.effect import DB_PER_NEPER, Effect, FittedField, Slope, listed
from ringphase.models.setup import Setup

SPREAD = 0.5  # nepers of power over a whole scan, about 2 dB


def _times(used: NDArray) -> NDArray:
    """`[2, sample]`, from −0.5 to 0.5: from the first sample to the last, and from the first column to the last.

    The second is for a grid that was scanned column by column, and is zero for a list or a cut.
    """
    across = np.linspace(-0.5, 0.5, used.shape[-1]) * (used.ndim == 2 and min(used.shape) > 1) + 0 * used
    return np.stack([np.linspace(-0.5, 0.5, used.sum()), across[used]])


class Drift(Effect):
    """The parameters are the change of each pattern's logarithmic gain, for either order of scanning."""

    name, cause = "drift", "gain_drift"
    finding = "The gain changed during the measurement, enough to bend the field."

    def spreads(self, setup: Setup) -> NDArray:
        return np.full((len(setup.measurements), 2), SPREAD)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        for index, (each, own) in enumerate(zip(setup.measurements, values, strict=True)):
            setup = setup.with_pattern(index, gain=each.gain * np.exp(own @ _times(each.used)))
        return setup

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        for index, each in enumerate(at.problem.setup.measurements):
            yield from (Slope(power=at.within(index, time) * at.power) for time in _times(each.used))

    def describe(self, setup: Setup, values: NDArray) -> str:
        along, across = (listed(each, "+.2f") for each in DB_PER_NEPER * values.T)
        columns = f", and by {across} dB from the first column to the last" if values[:, 1].any() else ""
        return f"The gain drifts by {along} dB from the first sample to the last{columns}."

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        return {"drift_db": DB_PER_NEPER * values[:, 0], "column_drift_db": DB_PER_NEPER * values[:, 1]}
