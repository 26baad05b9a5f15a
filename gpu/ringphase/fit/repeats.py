"""Readings that have no neighbours: their noise from repeats, and a mismatch from the phase shifters.

A shifter's states each have an error of their own. In the residual, these look like noise, but they do not average
out. So the residual counts as noise only as far as repeated codes, or the job's SNR, show it to be.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import TINY, NDArray, abs2
from ringphase.fit.linearised import Linearised
from ringphase.fit.noise import Noise
from ringphase.fit.out_of_band import MeasuredNoise
from ringphase.problem.problem import Problem

LEAST_REPEATS = 6  # from which their scatter says something of the noise


def noise_of_repeats(problem: Problem, noise: Noise, clean: NDArray) -> MeasuredNoise | None:
    """Repeats differ by the noise, and by any drift that the fit has missed. That is taken out of them first."""
    if problem.structure.different_readings == problem.samples:
        return None
    weight, energy, freedom = noise.spread(clean) ** -0.5, 0.0, 0
    for each, part in zip(problem.setup.measurements, problem.operator.parts, strict=True):
        settings = each.settings()
        series = np.stack([(problem.power - clean)[part], *(each.drift_shapes() * clean[part])]) * weight[part]
        means = np.array([np.bincount(settings, row) for row in series]) / np.bincount(settings)
        miss, *drifts = series - means[:, settings]
        sizes, _, trends, _ = scipy.linalg.lstsq(np.transpose(drifts), miss, cond=1e-6)
        energy += float(np.sum((miss - sizes @ drifts) ** 2))
        freedom += len(miss) - int(settings.max()) - 1 - int(trends)
    return MeasuredNoise(noise.level * energy / freedom + TINY, freedom) if freedom >= LEAST_REPEATS else None


@dataclass(frozen=True)
class ShifterMismatch:
    nse: float
    share: float  # of the residual that is not noise
    as_white: float  # the whole residual's variance, against that of the linearisation's noise
    scatter: float  # of the true error, relative to `nse`; infinite where that also rests on a measure of the noise
    is_smooth, ripple = False, 0.0

    @classmethod
    def of(
        cls,
        near: Linearised,
        measured: MeasuredNoise | None,
        stated: float,
        without_effects: Callable[[NDArray], NDArray] | None,
    ) -> ShifterMismatch:
        """`stated` is the noise level of the job's SNR, and may be infinite."""
        problem, level = near.problem, near.noise.level
        assert problem.stepping
        energy = level * float(np.sum((without_effects or np.asarray)(near.residual[None]) ** 2))
        freedom, noise = problem.samples - 2.0 * problem.elements + 1, stated if np.isfinite(stated) else 0.0
        if measured:  # the repeats are left out, since they would dilute a mismatch that they cannot show
            energy, freedom = energy - measured.level * measured.freedom, freedom - measured.freedom
            noise = measured.level / (1 + (2 / measured.freedom) ** 0.5)  # a few may measure it too high
        whole = max(energy / max(freedom, 1), noise, TINY)
        nse = (whole - noise) / (problem.stepping.stepped_power(near.at.source) + TINY)
        weights = abs2(near.at.source) + TINY  # each element adds an error of its own, in proportion to its power
        scatter = (np.sum(weights**2) / np.sum(weights) ** 2 + 2 / max(freedom, 1)) ** 0.5
        return cls(nse, 1 - noise / whole, whole / level, float(scatter) if not noise else np.inf)

    def covariance(self, rows: NDArray) -> NDArray:
        return self.as_white * rows @ rows.T
