"""Whether the best field is the only one that fits. docs/verdict.md gives the rules in prose."""

from __future__ import annotations

import math

import numpy as np

from ringphase.backend.arrays import to_host
from ringphase.fit.design import distance
from ringphase.fit.likelihood import Fit, Likelihood
from ringphase.fit.priors import NearDesign
from ringphase.search.model import ALL_SEEN
from ringphase.search.search import Search
from ringphase.verdict import uniqueness
from ringphase.verdict.causes import Cause
from ringphase.verdict.factors import MOST_ELEMENTS, factor_margin
from ringphase.verdict.residual import AGREEMENT, PROMISE, SETTLING_RUNS, Residual

RIVALRY = 5e-3  # NSE beyond which they have found different ones
SAMPLES_PER_UNKNOWN = 1.4
GUIDED_RUNS = 5  # from copies of the design with other errors, where blind starts cannot confirm a field
CLEAR_SIDELOBES = 10.0  # median power over noise; above it, another antenna's design shows in the residual
NEAR_DESIGN = 0.15  # relative variance; from 0.25, all copies of a design may lead to the same wrong field
LIKENESS = 5.0  # standard deviations; other designs for the same mask reach 2 to 4.7
FACTOR_NOISE = 2.0  # a product's margin is below this many times the source's NSE; with two rows, a tenth of it
FACTOR_CHANCE = 0.15  # and a random source's is above this, over its count of elements
TWIN_NATS = 12.0  # twins differ in nothing but the known values, so that no search's luck enters
FREED_SPREAD = 0.3
LAST_RUNS = 60  # without a better fit, before the search gives up


class Judge(Residual):
    def __init__(self, search: Search, snr_db: float | None, model_error_db: float) -> None:
        super().__init__(search, snr_db, model_error_db)
        self.needed = uniqueness.runs_needed(search.problem, self.model.image, self.model.data_are_strong)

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

    def _sidelobes_vouch_for_design(self) -> bool:
        """They do if they follow the design's, or stand so clear of the noise that another antenna's would show."""
        model, problem, white = self.model, self.model.problem, self._white()
        # A detector's noise does not fall with the power, and so buries weak lobes far sooner than a receiver's.
        median, offset = max(float(problem.xp.median(problem.power)), 0.0), model.noise.offset
        noise = (white.level if white else self._residual()) * (median + offset) / (1 + offset)
        return median**2 > CLEAR_SIDELOBES * noise or bool(model.belief and model.belief.likeness(problem) >= LIKENESS)

    def _confirmation(self, within: float) -> Cause | None:
        """Runs from one design share its flaws, so they count only on three more conditions.

        The design must be this antenna's own and near it, the noise must leave it little to decide, and the fit must
        need next to no allowance for model error.
        """
        model, agreeing, white = self.model, self.agreeing(within), self._white()
        if agreeing.count(False) + any(agreeing) >= self.needed:
            # Blind starts end under the design's pull too, and the estimated error takes the design to be right.
            leans = model.trusts_design and not model.data_are_strong and within > PROMISE / 3
            return None if leans and not self._sidelobes_vouch_for_design() else "confirmed"
        belief = model.belief
        if sum(agreeing) < GUIDED_RUNS or belief is None or belief.stale or white is None or within > PROMISE:
            return None
        if distance(self.search.best.source, belief.design) > NEAR_DESIGN or not self._sidelobes_vouch_for_design():
            return None
        return "confirmed_by_design" if self._residual() <= white.ceiling(slack=0.02) + self.allowance / 30 else None

    def weigh_alone(self, only_one: bool) -> Cause | None:
        """For a method without independent runs; None if its field does not fit. `only_one`: it tried all others."""
        if self.misfit() or self._side_is_wrong():
            return None
        if cause := self.structural_doubt():
            return cause
        if cause := self._bending_flaw():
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
            final = exhausted or hopeless or (stalled and len(self.agreeing()) >= SETTLING_RUNS)
            return self._named(cause) if final else cause, final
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
        if confirmed and (cause := self._bending_flaw()):
            return cause, True
        if not rival and self._too_noisy(self.noise_error(self._residual()) + self.spread() / 2):  # as reported
            return "noisy", True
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
