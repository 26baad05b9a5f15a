"""Weighing the evidence of a search. docs/verdict.md gives the rules in prose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import abs2
from ringphase.solve import uniqueness
from ringphase.solve.causes import Cause
from ringphase.solve.likelihood import Fit, Likelihood
from ringphase.solve.noise import Noise
from ringphase.solve.repair import PATCH, align, heat
from ringphase.solve.search import ALL_SEEN, Search
from ringphase.solve.smoothing import WIDEST, white_share

PROMISE = 1e-2  # the NSE that `solved` promises, unless the noise alone allows more
NOISIEST = 0.04  # above this estimated NSE, wrong fields are too near the true one to be told from it
AGREEMENT = 3e-3  # NSE within which two runs have found the same field
RIVALRY = 5e-3  # NSE beyond which they have found different ones
SAMPLES_PER_UNKNOWN = 1.4
LEAST_FREEDOM = 20  # degrees of freedom for a noise estimate to count
STATED_SLACK = 1.26  # a stated SNR may be 1 dB too good
MODEL_ERROR_GAIN = 2.0  # NSE per unit of unexplained residual: a fit hides about half of a model error
HOT_SPOT = 14.0  # heat; a misplaced pair of nulls reaches 10 to 150, and noise alone at most 10
SETTLING_RUNS = 4  # without a better fit, before a verdict other than `solved` is final
RIM_CHALLENGES = 16
LAST_RUNS = 60  # without a better fit, before the search gives up


@dataclass(frozen=True)
class _White:
    """The part of the residual that no antenna could radiate."""

    level: float
    freedom: float

    @property
    def ceiling(self) -> float:
        return self.level * (1.1 + 3.5 * (2 / self.freedom) ** 0.5)


class Judge:
    def __init__(self, search: Search, snr_db: float | None, model_error_db: float) -> None:
        self.search, self.problem = search, search.problem
        self.allowance = 10 ** (model_error_db / 10)
        self.needed = uniqueness.runs_needed(self.problem, search.image)
        self._snr_db = snr_db
        self._whites: dict[tuple[Noise, float], _White | None] = {}
        self._error_gain: tuple[Fit, Noise, float] | None = None

    def _white(self, widest: float = WIDEST) -> _White | None:
        search, noise = self.search, self.search.noise
        if (noise, widest) not in self._whites:
            clean = abs2(self.problem.operator.forward(search.best.source))
            residual = self.problem.power - clean - noise.bias
            share, freedom = white_share(self.problem, residual, noise.spread(clean), search.rng, widest)
            enough = freedom > max(LEAST_FREEDOM, 0.003 * self.problem.samples)
            self._whites[noise, widest] = _White(share * noise.level, freedom) if enough else None
        return self._whites[noise, widest]

    def snr_times_level(self) -> float:
        return self.search.noise.snr_times_level(float(abs2(self.problem.power).mean()))

    def _stated_level(self) -> float:
        return np.inf if self._snr_db is None else self.snr_times_level() * 10 ** (-self._snr_db / 10)

    def noise_level(self, residual: float) -> float:
        """The noise, as far as it can be told from the `residual` level without trusting the fit."""
        white = self._white()
        return min(residual, white.level if white else self._stated_level())

    def _ceiling(self) -> float:
        """The highest residual level that the noise can explain; infinite if nothing tells the noise."""
        white = self._white()
        scatter = 3.5 * (2 / (self.problem.samples * self.search.spare)) ** 0.5
        return min(white.ceiling if white else np.inf, self._stated_level() * (STATED_SLACK + scatter))

    def _residual(self) -> float:
        return self.search.residual_noise(self.search.best.source).level

    def _has_hot_spot(self) -> bool:
        search, cells = self.search, self.problem.cells
        surprise = cells.average(search.likelihood.surprise(search.best.source), PATCH)
        allowed = self.allowance * (1 + cells.average(abs(self.problem.power), PATCH)) * 10
        hot = heat(search.likelihood, search.best.source) > HOT_SPOT
        return bool((hot & (surprise * search.noise.level > 4 * self.noise_level(np.inf) + allowed)).any())

    def misfit(self) -> Cause | None:
        """Why the best field does not fit the data, or None if it does."""
        residual, limit = self._residual(), self._ceiling() + self.allowance
        if residual <= limit:
            return "local_misfit" if self._has_hot_spot() else None
        white, in_band = self._white(), self._white(widest=1.0)
        if white and residual <= white.ceiling + self.allowance:
            return "noisier_than_stated"
        if white and in_band and in_band.level > 1.2 * white.ceiling + self.allowance + 0.02 * residual:
            return "antenna_too_small"
        return "model_mismatch" if self.agreeing() >= SETTLING_RUNS else "no_fit"

    def error_gain(self) -> float:
        """NSE per unit of noise level, from refits of simulated remeasurements of the best field."""
        search, problem = self.search, self.problem
        if self._error_gain:
            fit, noise, gain = self._error_gain
            if noise == search.noise and search.distance(fit) < AGREEMENT:
                return gain
        source, errors = search.best.source, []
        for _ in range(max(1, min(8, round(4000 / problem.elements)))):
            truth = source + search.unseen_draw()
            clean = abs2(problem.operator.forward(truth))
            again = Likelihood(problem, search.noise, search.noise.draw(clean, search.rng))
            errors.append(align(problem, again.fit(source, search.budget, steps=200).source, truth)[1])
        self._error_gain = search.best, search.noise, float(np.mean(errors)) / search.noise.level
        return self._error_gain[2]

    def noise_error(self, residual: float) -> float:
        """The NSE that a residual of this level implies, if the field is in the right basin."""
        unexplained = max(residual - self._ceiling(), 0.0)
        return self.error_gain() * residual + MODEL_ERROR_GAIN * unexplained

    def agreeing(self, within: float = AGREEMENT) -> int:
        return sum(self.search.distance(run) < within for run in self.search.runs)

    def _equals(self, fits: list[Fit]) -> list[Fit]:
        """The fits that the data cannot tell from the best."""
        search = self.search
        # An error of the model may favour a wrong field by as much as it costs itself.
        unexplained = max(1 - self._ceiling() / self._residual(), 0.0)
        nats = 12 + 0.5 * max(search.unknowns, 0) ** 0.5 + unexplained * self.problem.samples
        return [fit for fit in fits if fit.cost < search.best.cost + nats]

    def spread(self) -> float:
        """The NSE to the farthest run that fits as well as the best."""
        return max(map(self.search.distance, self._equals(self.search.runs)), default=0.0)

    def structural_doubt(self) -> Cause | None:
        if uniqueness.is_one_dimensional(self.problem):
            return "one_dimensional"
        if self.problem.samples < SAMPLES_PER_UNKNOWN * self.search.unknowns:
            return "undersampled"
        if uniqueness.is_separable(self.problem, self.search.image, self.search.noise.level):
            return "separable"
        return None

    def _shifts_freely(self, beyond: float) -> bool:
        search = self.search
        moved = [search.likelihood.fit(x, search.budget) for x in uniqueness.shifted_sources(search.best.source)]
        return any(search.distance(fit) > beyond for fit in self._equals(moved))

    def _rim_is_loose(self, beyond: float) -> bool:
        """Whether a scan of part of the period leaves room for another field along its rim."""
        search = self.search
        tries = round(RIM_CHALLENGES * min(1.0, 3 * (1 - search.seen))) if search.seen < ALL_SEEN else 0
        challenges = (search.challenge() for _ in range(tries) if not search.budget.spent())
        return any(search.distance(fit) > beyond and self._equals([fit]) for fit in challenges)

    def weigh(self) -> tuple[Cause, bool]:
        """The cause of the verdict as things stand, and whether more runs could still change it."""
        search = self.search
        stalled, exhausted = search.idle >= SETTLING_RUNS, search.idle >= LAST_RUNS
        if cause := self.misfit():
            hopeless = cause in ("antenna_too_small", "noisier_than_stated") and len(search.runs) >= 2
            return cause, exhausted or hopeless or (stalled and self.agreeing() >= SETTLING_RUNS)
        if cause := self.structural_doubt():
            return cause, stalled
        error = self.noise_error(self._residual())
        # Where nothing tells noise from model error, the residual may be all model error.
        if error > (NOISIEST if np.isfinite(self._ceiling()) else PROMISE / 2):
            return "noisy", search.idle >= 2 * SETTLING_RUNS
        apart = max(RIVALRY, 1.5 * error)
        rival = self.spread() > apart
        confirmed = self.agreeing(max(AGREEMENT, error)) >= self.needed
        if not (confirmed or (rival and stalled) or exhausted):
            return "rival" if rival else "unconfirmed", False
        if self._shifts_freely(apart):
            return "empty_edge", True
        if rival:
            return "rival", stalled
        if confirmed and self._rim_is_loose(apart):
            return "loose_rim", True
        # Checks that the clock cut short prove nothing.
        return "confirmed" if confirmed and not search.budget.spent() else "unconfirmed", True
