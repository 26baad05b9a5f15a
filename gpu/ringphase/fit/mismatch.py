"""The part of a residual that is not noise, and what it costs the field.

A range's errors are smooth, and a fit absorbs most of a smooth error, so the residual shows only a small part of it.
Errors of two smooth kinds are therefore simulated and put through the linearised fit: a stray signal, which adds to
the amplitude, and a ripple of the gain, which multiplies it. Each is then sized so that it leaves the residual that
was observed. This is the estimation of variance components by the method of moments.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from ringphase.backend.arrays import TINY, NDArray, total
from ringphase.backend.threads import side_by_side
from ringphase.effects.effect import Slope
from ringphase.fit.linearised import Linearised, Response
from ringphase.fit.noise import SINGLE_FLOOR
from ringphase.fit.out_of_band import SLACK, MeasuredNoise
from ringphase.fit.smooth_errors import smooth_basis

FEWEST_DRAWS, MOST_DRAWS = 4, 24  # of each kind
KNOT_DRAWS = 4000  # draws × splines at which a large problem stops drawing; the cost of a mismatch then scatters by 5 %
WHITE = 3.0  # standard deviations within which a residual's smoothness must match white noise's, and not a stray's
# A mismatch's smoothness is placed on a logarithmic scale, from 0 for white noise to 1 for a stray signal. From this
# place on, it costs as much as a stray signal. The residuals of measured lens horns lie between here and 1.
FULLY_SMOOTH = 0.6
# A smooth mismatch of unknown origin may be made of as few independent patterns as this, and so resemble any effect by
# one part in this many. An effect must then explain about a sixth of it to be evident.
FEWEST_PATTERNS = 100

# The priors on the two variances: none at all, or else any of these alike.
CHANCE = 0.2
STRAY_LEVELS = np.geomspace(1e-6, 1e-2, 25)  # of the mean power: from −60 to −20 dB
RIPPLE_LEVELS = np.geomspace(1e-7, 1e-2, 31)  # of each sample's power: from 0.003 to 0.9 dB RMS


def energy_moments(rows: NDArray) -> tuple[float, float]:
    """The mean and the variance of a sum of squares, from two or more draws of its Gaussian terms, `[draw, term]`.

    The products of different draws give the variance far better than their own sums do.
    """
    products = rows.astype(float) @ rows.T
    return float(products.diagonal().mean()), float(2 * np.mean(products[np.triu_indices(len(rows), 1)] ** 2))


class _Statistic(NamedTuple):
    """The mean and the standard deviation of a sum of squares."""

    mean: float
    deviation: float

    @classmethod
    def of(cls, rows: NDArray) -> _Statistic:
        """From simulated terms `[draw, term]`."""
        mean, variance = energy_moments(rows)
        return cls(mean + TINY, (variance * (1 + 1 / len(rows))) ** 0.5 + TINY)


class _Kind(NamedTuple):
    """One kind of error, at unit variance."""

    scale: NDArray  # for each sample, in standard deviations of the noise
    response: Response
    nse: float


@dataclass(frozen=True, eq=False)
class Mismatch:
    """The variances of the errors that explain a residual."""

    errors: SimulatedErrors
    noise: float  # against the variance of the linearisation's noise
    stray: float  # against the mean power: the stray signal that costs the field as much as the mismatch does
    ripple: float
    smooth_stray: float  # the part of `stray` that the residual's smooth part accounts for
    energy: float  # of the residual that `stray` leaves
    share: float  # of the residual that is not noise
    as_white: float  # the `noise` that would leave the whole residual
    is_smooth: bool  # whether the residual is clearly smoother than noise would leave it

    @property
    def nse(self) -> float:
        return self.stray * self.errors.stray.nse + self.ripple * self.errors.ripple.nse

    def without_rough_part(self) -> Mismatch:
        """With no more of a stray signal than the residual's smooth part shows."""
        return replace(self, stray=self.smooth_stray, energy=self.energy * self.smooth_stray / (self.stray + TINY))

    def covariance(self, rows: NDArray) -> NDArray:
        """Of these rows' products with the errors. The rough part of a mismatch counts as if it were noise."""
        errors, near = self.errors, self.errors.near
        parts = (
            (self.as_white, near.noise.correlated(near.problem, rows)),
            (SLACK**2, rows @ near.error_of(Slope(power=near.noise.bias))[:, None]),  # the noise's own mean power
            (self.energy / FEWEST_PATTERNS, rows),
            (self.stray, errors.on_knots(errors.stray, rows)),
            (self.ripple, errors.on_knots(errors.ripple, rows)),
        )
        return total(variance * (each.astype(float) @ each.T) for variance, each in parts)

    def source_errors(self) -> NDArray:
        """`[draw, …]`: how such errors, the noise among them, move the source."""
        sizes = (self.noise, self.errors.white), (self.stray, self.errors.stray), (self.ripple, self.errors.ripple)
        return total(variance**0.5 * kind.response.steps for variance, kind in sizes)


def _expected_variance(observed: float, without: _Statistic, unit: _Statistic, levels: NDArray) -> float:
    """The posterior mean of an error's variance, from a sum of squares that is taken to be gamma distributed."""
    variances, prior = np.r_[0, levels], np.r_[1 - CHANCE, np.full(len(levels), CHANCE / len(levels))]
    mean, deviation = without.mean + variances * unit.mean, without.deviation + variances * unit.deviation
    shape, ratio = (mean / deviation) ** 2, (observed + TINY) / mean
    return float(softmax(np.log(prior) + shape * (np.log(shape * ratio) - ratio) - gammaln(shape)) @ variances)


def _energy(rows: NDArray) -> NDArray:
    return np.sum(rows.astype(float) ** 2, axis=1) + TINY


def _place(value: float, low: float, high: float) -> float:
    """Where a value lies from `low` to `high`, on a logarithmic scale. One, if the scale has no length."""
    return float(np.log(max(value, low) / low) / np.log(high / low)) if high > low else 1.0


class SimulatedErrors:
    def __init__(self, near: Linearised, rng: np.random.Generator) -> None:
        problem, self.near, self._basis = near.problem, near, smooth_basis(near.problem)
        lever, enough = abs(near.lever).astype(np.float32), max(KNOT_DRAWS // self._basis.shape[1], FEWEST_DRAWS)
        count = MOST_DRAWS if problem.is_small else min(enough, MOST_DRAWS)

        def kind(scale: NDArray, draws: NDArray) -> _Kind:
            response = near.respond(draws * scale)
            return _Kind(scale, response, float(near.costs(response.field).diagonal().mean()))

        def smooth() -> NDArray:
            return (self._basis @ rng.standard_normal((self._basis.shape[1], count), np.float32)).T

        white = near.noise.correlated(problem, rng.standard_normal((count, problem.samples), np.float32))
        self.white = kind(np.ones(1, np.float32), white)
        self.stray, self.ripple = side_by_side(kind, (lever, lever * abs(near.at.field)), (smooth(), smooth()))

    def on_knots(self, kind: _Kind, rows: NDArray) -> NDArray:
        """How much of each row lies along each of this kind's splines."""
        return (self._basis.T @ (rows * kind.scale).T).T

    def _smoothness(self, kind: _Kind, rows: NDArray) -> _Statistic:
        return _Statistic.of(self.on_knots(kind, rows))

    def explain(
        self, measured: MeasuredNoise | None, stated: float, without_effects: Callable[[NDArray], NDArray] | None
    ) -> Mismatch:
        """The errors that would leave the residual, perhaps once some effects are taken out of it and of them alike.

        `stated` is the highest residual level that the job's SNR allows, and may be infinite.
        """
        level, series = self.near.noise.level, [each.response.left for each in (self.white, self.stray, self.ripple)]
        residual, white, stray, ripple = map(without_effects or np.asarray, (self.near.residual[None], *series))
        energy, by_white, by_stray = (float(_energy(each).mean()) for each in (residual, white, stray))
        smoothness, rippling = (float(_energy(self.on_knots(each, residual))[0]) for each in (self.stray, self.ripple))
        as_white = max(energy / by_white, SINGLE_FLOOR / level)
        if_white, of_stray = self._smoothness(self.stray, as_white**0.5 * white), self._smoothness(self.stray, stray)
        is_smooth = smoothness > (limit := if_white.mean + WHITE * if_white.deviation)

        if measured:
            noise, ceiling = measured.level, measured.ceiling()
        elif np.isfinite(stated):
            noise = ceiling = 0.0 if is_smooth else stated
        else:
            # Nothing measures the noise. The residual passes for it only if any stray signal would have been smoother.
            would_show = (_energy(self.on_knots(self.stray, stray)) / _energy(stray)).min() * energy > limit
            noise = ceiling = np.inf if would_show and not is_smooth else 0.0
        excess = max(energy - (ceiling + SINGLE_FLOOR) / level * by_white, 0.0)

        variance = smooth = _expected_variance(smoothness, if_white, of_stray, STRAY_LEVELS)
        if excess:
            of_excess, whole = smoothness - if_white.mean * (1 - excess / energy), excess / by_stray
            place = _place(of_excess, if_white.mean * excess / energy, whole * of_stray.mean)
            white_cost = min(self.white.nse / by_white * by_stray / (self.stray.nse + TINY), 1.0)
            smooth = min(max(of_excess / of_stray.mean, smooth), whole)
            variance = max(whole * white_cost ** max(1 - place / FULLY_SMOOTH, 0.0), smooth)
        others = self._smoothness(self.ripple, as_white**0.5 * white + smooth**0.5 * stray)
        rippled = _expected_variance(rippling, others, self._smoothness(self.ripple, ripple), RIPPLE_LEVELS)
        return Mismatch(
            self,
            noise=min(noise / level, as_white) if excess else as_white,
            stray=variance,
            ripple=min(rippled, energy / float(_energy(ripple).mean())),
            smooth_stray=smooth,
            energy=min(variance * by_stray, excess),
            share=excess / energy,
            as_white=as_white,
            is_smooth=is_smooth,
        )
