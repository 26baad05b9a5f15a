"""The error of the excitations, from the fit's normal matrix and from what its residual may be.

A phase shifter's states each have an error of their own. In the residual, these look like noise, but they do not
average out. So the residual counts as noise only as far as repeated codes, or the job's SNR, show it to be.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import TINY, NDArray, abs2
from ringphase.search.study import STATED_SLACK
from ringphase.stepped.fitting import Fitter, Run, effect_columns
from ringphase.verdict.error_budget import ErrorBudget

LEAST_REPEATS = 6  # from which their scatter says something of the noise
SCATTER = 3.0  # standard deviations by which a measured level may be too low
FLOOR = 1e-10  # of the mean power; single precision leaves about this much
JITTER = 1e-13  # of the largest curvature, against rounding


@dataclass(frozen=True)
class Residual:
    """Levels are of a complex noise, against the mean power."""

    level: float
    different: int  # readings that repeat no other
    noise: float | None  # as measured by the repeats, or else as stated
    ceiling: float  # the highest level that this noise explains
    sure_noise: float = 0.0  # a few repeats may measure it too high, and so hide a mismatch; this is one sigma less

    @classmethod
    def of(cls, fitter: Fitter, best: Run, settings: NDArray, snr_db: float | None) -> Residual:
        readings, different = fitter.readings, int(settings.max()) + 1
        amplitude = abs(readings.forward(best.source[None])[0])
        miss = readings.amplitude - fitter.gain(amplitude) * amplitude
        # Repeats differ by the noise, and by any drift that the fit has missed. That is taken out of them first.
        drift, counts = effect_columns(readings)["drift"] * amplitude[:, None], np.bincount(settings)
        scatter = np.stack([each - (np.bincount(settings, each) / counts)[settings] for each in (miss, *drift.T)], 1)
        sizes, _, trends, _ = np.linalg.lstsq(scatter[:, 1:], scatter[:, 0])
        within = float(np.sum((scatter[:, 0] - scatter[:, 1:] @ sizes) ** 2))
        unknowns, repeats = 2 * readings.elements - 1 + fitter.columns.shape[1], len(miss) - different - int(trends)
        # The repeats are kept out of the level, since they would dilute a mismatch that they cannot show.
        freedom = max(len(miss) - repeats - unknowns, 1)
        level, doubt = max(2 * (float(miss @ miss) - within) / freedom, FLOOR), SCATTER * (2 / freedom) ** 0.5
        if repeats >= LEAST_REPEATS:
            noise = max(2 * within / repeats, FLOOR)
            sigma = (2 / repeats) ** 0.5
            return cls(level, different, noise, noise * (1 + doubt + SCATTER * sigma), noise / (1 + sigma))
        if snr_db is not None:
            noise = max(10 ** (-snr_db / 10), FLOOR)
            return cls(level, different, noise, noise * (STATED_SLACK + doubt), noise)
        return cls(level, different, None, np.inf)


def _covariance(fitter: Fitter, source: NDArray, level: float, prior: float) -> NDArray:
    """Its lower triangle, by the real and the imaginary part of each element in turn."""
    field = fitter.readings.forward(source[None])[0].astype(complex)
    turns = fitter.gain(abs(field)) * field / (abs(field) + TINY)
    by_effect, size = fitter.columns * abs(field)[:, None], 2 * len(source)
    normal, done = np.zeros((size + by_effect.shape[1],) * 2, order="F"), 0
    for rows in fitter.readings.rows():
        part = slice(done, done := done + len(rows))
        slopes = np.concatenate([np.ascontiguousarray(rows.conj() * turns[part, None]).view(float), by_effect[part]], 1)
        normal = scipy.linalg.blas.dsyrk(2 / level, slopes.T, beta=1, c=normal, lower=True, overwrite_c=True)
    # Power leaves the common phase free. It is no error, and so is held fast.
    turning = np.r_[(1j * source).view(float), np.zeros(by_effect.shape[1])] / (np.linalg.norm(source) + TINY)
    stiffest = normal.diagonal().max() + prior
    normal = scipy.linalg.blas.dsyr(stiffest, turning, a=normal, lower=True, overwrite_a=True)
    normal[np.diag_indices_from(normal)] += JITTER * stiffest + np.where(np.arange(len(normal)) < size, prior, 1.0)
    factor = scipy.linalg.cholesky(normal, lower=True, overwrite_a=True, check_finite=False)
    return scipy.linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0][:size, :size]


def error_budget(fitter: Fitter, source: NDArray, residual: Residual) -> tuple[ErrorBudget, NDArray]:
    """As an NSE of the excitations; and the variance of each."""
    readings, energy = fitter.readings, float(abs2(source).sum()) + TINY
    prior = 2 * len(source) / energy  # an element that no code shows may be anything of the others' size
    covariance = _covariance(fitter, source, max(residual.level, residual.noise or 0), prior)
    variance = covariance.diagonal().reshape(-1, 2).sum(axis=1)
    unseen = prior * (2 * np.einsum("ij,ij", covariance, covariance) - np.sum(covariance.diagonal() ** 2))
    stepped_power = float(readings.stepping @ abs2(source)) / len(readings.amplitude)
    mismatch = max(residual.level - residual.sure_noise, 0) / (stepped_power + TINY)
    budget = ErrorBudget(
        noise=max(float(variance.sum() - unseen), 0) / energy,
        unseen=float(unseen) / energy,
        mismatch=mismatch,
        noise_is_white=residual.noise is not None and unseen < variance.sum() / 2,
    )
    return budget, variance + mismatch * energy / len(source)
