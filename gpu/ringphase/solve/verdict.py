"""Weighing the evidence of a search. docs/verdict.md gives the rules in prose."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, to_host
from ringphase.solve import uniqueness
from ringphase.solve.causes import Cause
from ringphase.solve.factors import MOST_ELEMENTS, factor_margin
from ringphase.solve.likelihood import Fit, Likelihood
from ringphase.solve.model import ALL_SEEN
from ringphase.solve.noise import SINGLE_FLOOR, Noise, estimate
from ringphase.solve.priors import NearDesign
from ringphase.solve.remeasure import Scatter, remeasure
from ringphase.solve.repair import PATCH, heat
from ringphase.solve.search import Search
from ringphase.solve.smoothing import WIDEST, white_share

PROMISE = 1e-2  # the NSE that `solved` promises, unless the noise alone allows more
NOISIEST = 0.04  # above this estimated NSE, wrong fields are too near the true one to be told from it
AGREEMENT = 3e-3  # NSE within which two runs have found the same field
RIVALRY = 5e-3  # NSE beyond which they have found different ones
SAMPLES_PER_UNKNOWN = 1.4
LEAST_FREEDOM = 20  # degrees of freedom for a noise estimate to count
STATED_SLACK = 1.26  # a stated SNR may be 1 dB too good
MODEL_ERROR_GAIN = 2.0  # NSE per unit of unexplained residual: a fit hides about half of a model error
HOT_SPOT = 12.0  # heat; a misplaced pair of nulls reaches 10 to 150, and noise alone at most 10
GUIDED_RUNS = 5  # from copies of the design with other errors, where blind starts cannot confirm a field
CLEAR_SIDELOBES = 10.0  # median power over noise; above it, another antenna's design shows in the residual
LIKENESS = 5.0  # standard deviations; other designs for the same mask reach 2 to 4.7
FACTOR_NOISE = 2.0  # a product's margin is below this many times the source's NSE; with two rows, a tenth of it
FACTOR_CHANCE = 0.15  # and a random source's is above this, over its count of elements
TWIN_NATS = 12.0  # twins differ in nothing but the known values, so that no search's luck enters
FREED_SPREAD = 0.3
SETTLING_RUNS = 4  # without a better fit, before a verdict other than `solved` is final
LAST_RUNS = 60  # without a better fit, before the search gives up


@dataclass(frozen=True)
class _White:
    """The part of the residual that no antenna could radiate."""

    level: float
    freedom: float

    def ceiling(self, slack: float = 0.1) -> float:
        return self.level * (1 + slack + 3.5 * (2 / self.freedom) ** 0.5)


class Judge:
    def __init__(self, search: Search, snr_db: float | None, model_error_db: float) -> None:
        self.search, self.model = search, search.model
        self.allowance = 10 ** (model_error_db / 10)
        self.needed = uniqueness.runs_needed(search.problem, self.model.image, self.model.data_are_strong)
        self._snr_db = snr_db
        self._whites: dict[tuple[Noise, float], _White | None] = {}
        self._scatter: Scatter | None = None

    def _white(self, widest: float = WIDEST) -> _White | None:
        problem, noise = self.model.problem, self.model.noise
        if (noise, widest) not in self._whites:
            clean = abs2(problem.operator.forward(self.search.best.source))
            residual = problem.power - clean - noise.bias
            share, freedom = white_share(problem, residual, noise.spread(clean), self.model.rng, widest)
            enough = freedom > max(LEAST_FREEDOM, 0.003 * problem.samples)
            self._whites[noise, widest] = _White(share * noise.level, freedom) if enough else None
        return self._whites[noise, widest]

    def snr_times_level(self) -> float:
        first = self.model.problem.power[self.model.problem.operator.parts[0]]
        return self.model.noise.snr_times_level(float(first.mean()), float(abs2(first).mean()))

    def _stated_level(self) -> float:
        return np.inf if self._snr_db is None else self.snr_times_level() * 10 ** (-self._snr_db / 10)

    def noise_level(self, residual: float) -> float:
        """The noise, as far as it can be told from the `residual` level without trusting the fit."""
        white = self._white()
        return min(residual, white.level if white else self._stated_level())

    def _ceiling(self) -> float:
        """The highest residual level that the noise can explain; infinite if nothing tells the noise."""
        white = self._white()
        scatter = 3.5 * (2 / (self.model.problem.samples * self.model.spare)) ** 0.5
        return min(white.ceiling() if white else np.inf, self._stated_level() * (STATED_SLACK + scatter))

    def _residual(self) -> float:
        return self.model.residual_noise(self.search.best.source).level

    def _has_hot_spot(self) -> bool:
        model, best = self.model, self.search.best.source
        cells = model.problem.cells
        level = cells.average(model.likelihood.surprise(best), PATCH) * model.noise.level
        allowed = 10 * self.allowance * (1 + cells.average(abs(model.problem.power), PATCH))
        hot = heat(model.likelihood, best) > HOT_SPOT
        return bool((hot & (level > 1.5 * self.noise_level(model.noise.level) + allowed)).any())

    def misfit(self) -> Cause | None:
        """Why the best field does not fit the data, or None if it does."""
        residual = self._residual()
        if residual <= self._ceiling() + self.allowance:
            return "local_misfit" if self._has_hot_spot() else None
        white, in_band = self._white(), self._white(widest=1.0)
        if white and residual <= white.ceiling() + self.allowance:
            return "noisier_than_stated"
        if white and in_band and in_band.level > 1.2 * white.ceiling() + self.allowance + 0.02 * residual:
            return "antenna_too_small"
        return "model_mismatch" if len(self.agreeing()) >= SETTLING_RUNS else "no_fit"

    def fits_closely(self, source: NDArray, unknowns: int) -> bool:
        """Whether a source with so many unknowns leaves only the noise, with next to no allowance."""
        model, white = self.model, self._white()
        if white is None:
            return False
        clean, spare = abs2(model.problem.operator.forward(source)), max(1 - unknowns / model.problem.samples, 0.05)
        return (
            estimate(model.problem.power, clean, spare, model.noise, SINGLE_FLOOR).level
            <= white.ceiling() + self.allowance / 30
        )

    def scatter(self) -> Scatter:
        model, best, known = self.model, self.search.best.source, self._scatter
        if known is None or known.noise != model.noise or model.align(known.source, best)[1] > AGREEMENT:
            known = self._scatter = remeasure(model, best, self.search.budget)
        return known

    def noise_error(self, residual: float) -> float:
        """The NSE that a residual of this level implies, if the field is in the right basin."""
        unexplained = max(residual - self._ceiling(), 0.0)
        return self.scatter().nse * residual / self.model.noise.level + MODEL_ERROR_GAIN * unexplained

    def agreeing(self, within: float = AGREEMENT) -> list[bool]:
        """For each run that reached the best field, whether it leant on the design."""
        search = self.search
        return [guided for run, guided in zip(search.runs, search.guided, strict=True) if search.distance(run) < within]

    def _equals(self, fits: list[Fit], within: float | None = None) -> list[Fit]:
        """The fits that the data cannot tell from the best."""
        # An error of the model may favour a wrong field by as much as it costs itself.
        unexplained = max(1 - self._ceiling() / self._residual(), 0.0)
        nats = (within or 12 + 0.5 * self.model.unknowns**0.5) + unexplained * self.model.problem.samples
        return [fit for fit in fits if fit.cost < self.search.best.cost + nats]

    def spread(self) -> float:
        """The NSE to the farthest run that fits as well as the best."""
        return max(map(self.search.distance, self._equals(self.search.runs)), default=0.0)

    def structural_doubt(self) -> Cause | None:
        model, problem = self.model, self.model.problem
        if uniqueness.is_one_dimensional(problem):
            return "one_dimensional"
        if problem.samples < SAMPLES_PER_UNKNOWN * model.unknowns:
            return "undersampled"
        if not problem.diverse and uniqueness.is_separable(problem, model.image - model.noise.bias, model.noise.level):
            return "separable"
        return None

    def _factors(self) -> bool:
        """Starts may favour one of a factorable source's solutions, so a small source is tested directly."""
        model, problem = self.model, self.model.problem
        shape, blur = problem.shape, float(self.scatter().element_variance.sum())
        if model.data_are_strong or model.trusts_design or len(shape) != 2 or math.prod(shape) > MOST_ELEMENTS:
            return False
        source = to_host(self.search.best.source) * np.exp(1j * np.angle(problem.drives[0]))
        blur /= np.sum(abs(source) ** 2)
        # A blurred source is within its error of some product, and then only a very small margin says anything.
        blur *= 0.1 if min(shape) == 2 else 1
        return bool(factor_margin(source) < min(FACTOR_NOISE * blur, FACTOR_CHANCE / source.size))

    def _shifts_freely(self, beyond: float) -> bool:
        search = self.search
        if self.model.trusts_design:  # which fixes the source's place
            return False
        shifted = uniqueness.shifted_sources(search.problem, search.best.source)
        moved = [self.model.likelihood.fit(source, search.budget) for source in shifted]
        return any(search.distance(fit) > beyond for fit in self._equals(moved))

    def twin_fits_equally(self) -> bool:
        problem, belief, best = self.model.problem, self.model.belief, self.search.best
        if not problem.twin_is_exact or (belief and belief.tells_twins_apart(problem, best.source)):
            return False
        if not problem.known:
            return True
        return bool(self._equals([self.model.likelihood.fit(problem.twin(best.source), self.search.budget)], TWIN_NATS))

    def _side_is_wrong(self) -> bool:
        """A wrong known value bends the field around it, and leaves little residual. So set it free."""
        model, best, known = self.model, self.search.best, self.model.problem.known
        if not (known or model.problem.real_positive):
            return False
        freed = 2 * (len(known.values) if known else 0) + 1.5 * model.problem.elements * model.problem.real_positive
        before = float(model.likelihood.sample_costs(best.source).sum())
        misses = float(known.misses(to_host(best.source).reshape(1, -1), model.known_weights)[0]) if known else 0.0
        with model.without_side_information():
            free = model.likelihood.fit(best.source, self.search.budget).source
            gain = before + misses - float(model.likelihood.sample_costs(free).sum())
        return gain > 12 + freed / 2 + 4 * freed**0.5

    def _twin_is_rival(self, beyond: float) -> bool:
        """Inputs that tell the twins apart in principle may be too noisy to do so."""
        problem = self.model.problem
        twin = None if problem.twin_is_exact else problem.twin(self.search.best.source)
        return twin is not None and any(
            self.search.distance(f) > beyond for f in self._equals([self.search.descend(twin)])
        )

    def _amplitude_is_wrong(self) -> bool:
        """A wrong amplitude that is held fixed bends the phase instead, and leaves little residual. So set it free."""
        model, best = self.model, self.search.best
        if not (model.belief and model.belief.amplitude_known):
            return False
        prior = NearDesign(model.problem, best.source, FREED_SPREAD)
        free = Likelihood(model.problem, model.noise, prior).fit(best.source, self.search.budget)
        gain = float(
            model.likelihood.sample_costs(best.source).sum() - model.likelihood.sample_costs(free.source).sum()
        )
        by_chance = model.problem.elements / 2 + 4 * model.problem.elements**0.5
        return gain > by_chance and self.search.distance(free) > AGREEMENT

    def _confirmation(self, within: float) -> Cause | None:
        """Runs from one design share its flaws, so they count only on two more conditions.

        The design must be this antenna's own, and the fit must need next to no allowance for model error.
        """
        agreeing, white = self.agreeing(within), self._white()
        if agreeing.count(False) + any(agreeing) >= self.needed:
            return "confirmed"
        belief = self.model.belief
        if sum(agreeing) < GUIDED_RUNS or belief is None or belief.stale or white is None:
            return None
        problem = self.model.problem
        sidelobe_snr = float(problem.xp.median(problem.power)) / white.level
        if sidelobe_snr < CLEAR_SIDELOBES and belief.likeness(problem) < LIKENESS:
            return None
        return "confirmed_by_design" if self._residual() <= white.ceiling(slack=0.02) + self.allowance / 30 else None

    def _too_noisy(self, error: float) -> bool:
        # Where nothing tells noise from model error, the residual may be all model error.
        noisiest = NOISIEST if self._residual() <= self._ceiling() < np.inf else PROMISE
        return error > noisiest / (1 if np.isfinite(self._ceiling()) else 2)

    def weigh_alone(self, only_one: bool) -> Cause | None:
        """For a method without independent runs; None if its field does not fit. `only_one`: it tried all others."""
        if self.misfit() or self._side_is_wrong():
            return None
        if cause := self.structural_doubt():
            return cause
        if self._too_noisy(error := self.noise_error(self._residual())):
            return "noisy"
        if self._shifts_freely(max(RIVALRY, 1.5 * error)):
            return "empty_edge"
        if self._factors():
            return "factorable"
        return "enumerated" if only_one and not self.search.budget.spent() else "unconfirmed"

    def weigh(self) -> tuple[Cause, bool]:
        """The cause of the verdict as things stand, and whether it is final."""
        search = self.search
        stalled, exhausted = search.idle >= SETTLING_RUNS, search.idle >= LAST_RUNS
        if cause := self.misfit():
            if cause == "model_mismatch" and self._amplitude_is_wrong():
                return "wrong_amplitude", True
            if stalled and self._side_is_wrong():
                return "known_contradicted", search.idle >= 3 * SETTLING_RUNS
            hopeless = cause in ("antenna_too_small", "noisier_than_stated") and len(search.runs) >= 2
            return cause, exhausted or hopeless or (stalled and len(self.agreeing()) >= SETTLING_RUNS)
        if cause := self.structural_doubt():
            return cause, stalled
        error = self.noise_error(self._residual())
        if self._too_noisy(error):
            return "noisy", search.idle >= 2 * SETTLING_RUNS
        apart = max(RIVALRY, 1.5 * error)
        rival = self.spread() > apart
        confirmed = self._confirmation(max(AGREEMENT, error))
        if not (confirmed or (rival and stalled) or exhausted):
            return "rival" if rival else "unconfirmed", False
        if self._amplitude_is_wrong():
            return "wrong_amplitude", True
        if self._side_is_wrong():  # or they have yet to find the field that meets it
            return "known_contradicted", search.idle >= 3 * SETTLING_RUNS
        if self._shifts_freely(apart):
            return "empty_edge", True
        if self._factors():
            return "factorable", True
        if rival or self._twin_is_rival(apart):
            return "rival", stalled
        if confirmed:
            before, challenges = search.best, search.challenge_best()
            if search.distance(before) > max(AGREEMENT, error):  # the runs agreed on another field than this
                return "unconfirmed", False
            if any(search.distance(fit) > apart for fit in self._equals(challenges)):
                return "loose_rim" if self.model.seen < ALL_SEEN else "rival", True
        # Checks that the clock cut short prove nothing.
        return confirmed if confirmed and not search.budget.spent() else "unconfirmed", True
