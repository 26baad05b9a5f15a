"""A dish whose feed or subreflector moved by more or less than stated, or acts as if it had."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.effects.effect import Effect, FittedField, Slope, listed
from ringphase.problem.setup import Setup

SPREAD = 0.1  # of the stated defocus


class Defocus(Effect):
    """The parameters are each pattern's relative error of defocus. A pattern in focus has none."""

    name, cause = "defocus", "wrong_defocus"
    finding = "The data fit clearly better with a little more or less defocus than stated."

    def spreads(self, setup: Setup) -> NDArray:
        moved = np.array([each.focus is not None for each in setup.measurements])
        return SPREAD * moved * (len(moved) > 1)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        for index, (each, value) in enumerate(zip(setup.measurements, values, strict=True)):
            if each.focus is not None:
                setup = setup.with_pattern(index, drive=each.drive * np.exp(1j * value * each.focus))
        return setup

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        for index, each in enumerate(at.problem.setup.measurements):
            yield Slope() if each.focus is None else Slope(at.within(index) * at.radiate(1j * each.focus * at.source))

    def describe(self, setup: Setup, values: NDArray) -> str:
        errors = 100 * values[self.spreads(setup) > 0]
        return f"The defocus differs from the stated one by {listed(errors, '+.1f')} %."
