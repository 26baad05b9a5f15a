"""Evenly spaced rows: the power pattern is linear in the autocorrelation, so the best one is a linear program."""

from __future__ import annotations

from dataclasses import dataclass

import clarabel
import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.fit.clock import Clock
from ringphase.synthesis.bounds import NEPER_DB, Bounds
from ringphase.synthesis.conic import THRIFT, solve_cones
from ringphase.synthesis.factors import minimum_phase
from ringphase.synthesis.proof import Weights
from ringphase.synthesis.sources import OfAntenna

MOST_ELEMENTS = 256
EVEN = 1e-4  # radians of path by which an element may be off its place
CHECKS_PER_LOBE = 512  # of the power's sign
DIP = 1e-4  # of the lowest upper bound: how far below zero the power may stay, to be lifted afterwards
ROUNDS = 25


@dataclass(frozen=True)
class Optimum:
    excitations: NDArray
    figure_db: float  # the program's own: the excess, or the ripple
    weights: Weights


class EvenRow:
    """`order` lists the elements along the row. The field at a point is a polynomial in exp(j·`steps`)."""

    def __init__(self, bounds: Bounds, order: NDArray, steps: NDArray, shading: NDArray) -> None:
        self._bounds, self.order, self._steps, self._shading = bounds, order, steps, shading
        self._unit = float(abs2(bounds.plain_beam).sum())

    @classmethod
    def of(cls, bounds: Bounds) -> EvenRow | None:
        """None unless the working elements are evenly spaced on a line, and share their pattern."""
        source = bounds.source
        if not isinstance(source, OfAntenna) or source.radiator.embedded or source.elements > MOST_ELEMENTS:
            return None
        places = source.x + 1j * source.y
        order = np.argsort(abs(places - places[abs(places - places[0]).argmax()]))
        step = (places[order[-1]] - places[order[0]]) / (len(order) - 1)
        if abs(places[order] - places[order[0]] - step * np.arange(len(order))).max() > EVEN:
            return None
        at, patterns = source.directions, source.radiator.patterns
        shading = abs2(patterns(at)[:, 0]) if patterns else np.ones(len(at.u))
        return cls(bounds, order, step.real * at.u + step.imag * at.v, shading)

    def in_place(self, coefficients: NDArray) -> NDArray:
        return coefficients[..., np.argsort(self.order)]

    def _harmonics(self, steps: NDArray) -> NDArray:
        """The array factor's power, from the autocorrelation's lag 0 and then its real and imaginary parts."""
        angles = np.outer(steps, np.arange(1, len(self.order)))
        return self._unit * np.concatenate([np.ones((len(steps), 1)), 2 * np.cos(angles), -2 * np.sin(angles)], axis=1)

    def _over_period(self, lags: NDArray) -> NDArray:
        count = len(self.order)
        harmonics = np.r_[lags[0], lags[1:count] + 1j * lags[count:]]
        return self._unit * np.fft.irfft(harmonics, CHECKS_PER_LOBE * count, norm="forward")

    def solve(self, drive_db: float, ripple: bool, clock: Clock) -> Optimum | None:
        """The least excess; or the least ripple within the mask, and None if nothing is within it."""
        bounds, count = self._bounds, len(self.order)
        largest, lowest = bounds.largest_norm(drive_db) ** 2 / self._unit, bounds.upper.min() ** 2 / self._shading.max()
        which, signs, best = bounds.thinned(6), np.linspace(0, 2 * np.pi, 4 * count, endpoint=False), None
        for _ in range(ROUNDS):
            capped, held = which[np.isfinite(bounds.upper[which])], which[bounds.lower[which] > 0]
            high, low = (
                self._harmonics(self._steps[at]) * (self._shading[at] / bound[at] ** 2)[:, None]
                for at, bound in ((capped, bounds.upper), (held, bounds.lower))
            )
            # Each block is its rows, the factor on the last unknown, and a constant; their sum must not be negative.
            blocks = [(-high, 1 - ripple, 1 * ripple), (low, 0, -1), (self._harmonics(signs) / lowest**0.5, 0, 0)]
            blocks += [(-np.eye(1, 2 * count - 1) / largest, 0, 1), *[(-low, 1, 0)] * ripple]
            matrix = np.concatenate([np.c_[rows, np.full(len(rows), last)] for rows, last, _ in blocks])
            offset = np.concatenate([np.full(len(rows), float(constant)) for rows, _, constant in blocks])
            cost = np.r_[THRIFT / largest, np.zeros(2 * count - 2), 1.0]
            if (found := solve_cones(cost, matrix, offset, [clarabel.NonnegativeConeT(len(matrix))], clock)) is None:
                break
            (*lags, figure), duals = found.x, np.array(found.z)
            power, multipliers = self._over_period(np.array(lags)), np.zeros((2, len(which)))
            multipliers[0, np.searchsorted(which, capped)] = duals[: len(capped)]
            multipliers[1, np.searchsorted(which, held)] = duals[len(capped) : len(capped) + len(held)]
            sag = abs(np.roll(power, 1) - 2 * power + np.roll(power, -1)) / 6  # between two samples, at most
            lifted = power + max((sag - power).max(), 0) + 1e-6 * lowest
            excitations = self.in_place(minimum_phase(lifted, count))
            best = Optimum(excitations, NEPER_DB / 2 * np.log(max(figure, 1e-30)), Weights(which, *multipliers))

            over, under = bounds.misses(excitations)
            dips = (power < -DIP * lowest) & (power < np.roll(power, 1)) & (power <= np.roll(power, -1))
            wider = bounds.widened(which, over, under, *[np.where(bounds.lower > 0, -under, -np.inf)] * ripple)
            if len(wider) == len(which) and not dips.any():
                break
            which, signs = wider, np.append(signs, 2 * np.pi * np.flatnonzero(dips) / len(power))
        return best
