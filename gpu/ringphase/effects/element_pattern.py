"""A smooth pattern that all elements share, and that the job does not state, or states wrongly.

Coupling that is alike for all elements acts in the same way.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray, total
from ringphase.effects.effect import DB_PER_NEPER, Effect, FittedField, Slope
from ringphase.problem.setup import Setup
from ringphase.problem.structure import Structure
from ringphase.sampling.far_field import FarField

DEGREE = 4  # of the polynomial in u and v; enough for dipoles over ground, with their coupling, out to 75°
SPREAD = 0.5  # nepers of amplitude, for each term
HORIZON = 0.05  # the least cos θ that the pattern follows
POWERS = [(i, j) for i in range(DEGREE + 1) for j in range(DEGREE + 1 - i) if i + j]


def _terms(u: NDArray, v: NDArray) -> Iterator[NDArray]:
    """log cos θ, and the polynomial's terms. All are zero at boresight, and keep their value beyond the horizon."""
    radius = np.hypot(u, v)
    yield 0.5 * np.log((1 - radius**2).clip(HORIZON**2, None))
    u, v = u / radius.clip(1, None), v / radius.clip(1, None)
    yield from (u**i * v**j for i, j in POWERS)


def _log_amplitude(values: NDArray, u: NDArray, v: NDArray) -> NDArray:
    return total(value * term for value, term in zip(values, _terms(u, v), strict=True))


class ElementPattern(Effect):
    """The parameters are the coefficients of the pattern's logarithmic amplitude."""

    name = cause = "element_pattern"
    finding = "The power falls off from boresight otherwise than the stated elements' does."

    def suits(self, structure: Structure) -> bool:
        return structure.has_band and not structure.sees_distance

    def spreads(self, setup: Setup) -> NDArray:
        return np.full(1 + len(POWERS), SPREAD)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        def taper(at: FarField) -> NDArray:
            return np.exp(_log_amplitude(values, at.u, at.v))

        return replace(setup, radiator=replace(setup.radiator, taper=taper))

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        return (Slope(field=term.astype(np.float32) * at.field) for term in _terms(*at.cosines))

    def unseen_nse(self, at: FittedField, values: NDArray) -> float:
        """Power shows nothing of the pattern's phase. It is taken to vary as much, in radians, as its log amplitude."""
        first = at.problem.operator.parts[0]
        level, weights = _log_amplitude(values, *at.cosines)[first], at.power[first].astype(float)
        return float(np.average((level - np.average(level, weights=weights)) ** 2, weights=weights))

    def describe(self, setup: Setup, values: NDArray) -> str:
        at = setup.far_directions()[0]
        level = 2 * DB_PER_NEPER * _log_amplitude(values, at.u, at.v)
        return (
            f"A common element pattern, beyond what is stated, runs from {level.min():+.1f} to {level.max():+.1f} dB "
            "over the scan. Its phase cannot be seen."
        )

    def could_be_coupling(self, setup: Setup, values: NDArray) -> bool:
        return True
