"""Independent runs towards the best fit, and what they have found so far."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import Fit
from ringphase.fit.priors import Prior
from ringphase.models.problem import Problem
from ringphase.search.domains import unfold
from ringphase.search.model import ALL_SEEN, Model
from ringphase.search.projections import BLOCK, GENTLE, GENTLE_STEPS, PROGRESS, SEARCH, Projector, misfit_of, settle
from ringphase.search.repair import (
    merge,
    noise_peak_score,
    regrow,
    regrow_rim,
    residual_scores,
    retry_patches,
    rule_for,
    shake,
)
from ringphase.search.self_calibration import revise, self_calibrate
from ringphase.search.starts import random_start
from ringphase.search.study import Study

POLISH_FLOOR = 1e-24  # the lowest noise level that double precision resolves
POLISH_BELOW = 1e-5
GENTLE_LEVEL = 2e-3
GAIN = 3.0  # nats; a smaller fall of the cost is the same minimum, better converged
SAME_FIELD = 2e-3  # NSE to the best fit at which a confirming run needs no more repair
AGREEMENT = 3e-3  # NSE within which two runs have found the same field
CLOSE = 0.05  # NSE
REPAIR_ROUNDS = 16
RIM_TRIES = 3  # more failures to allow where a scan has a rim, whose flaws leave little heat
DOMAINS_FROM = 2000  # elements; in smaller arrays the domains go by themselves
HOPELESS = 2.5  # times the cost of a best fit that reaches the noise
LAST_REPAIRS = 8
RIM_CHALLENGES = (0.7, 0.97, 0.99), (14, 8, 2)  # how many, by the share of the source that is seen
STUBBORN = 9.0  # heat
GENTLE_STARTS = 6


class Search:
    """`runs` never see each other's fields. `best` may be a patchwork of them.

    All their costs are under the model's present likelihood, and are renewed when that changes.
    """

    def __init__(self, model: Model, clock: Clock) -> None:
        self.model, self.clock = model, clock
        self.runs: list[Fit] = []
        self.guided: list[bool] = []  # for each run, whether it leant on the design or an assumption
        self.guided_starts = 0
        self.best = Fit(0 * model.prior.mean, np.inf)
        self._waiting: list[NDArray] = []
        self._study: Study | None = None
        self._calibrated: Study | None = None
        self.idle = 0  # runs since the best fit last improved

    @property
    def problem(self) -> Problem:
        return self.model.problem

    @property
    def _has_patches(self) -> bool:
        return self.problem.radiator.on_lattice and not (self.model.data_are_strong or len(self.problem.scans) > 1)

    @property
    def _is_large(self) -> bool:
        return self.model.frame.is_quick and self.problem.elements >= DOMAINS_FROM and not self.problem.real_positive

    def distance(self, fit: Fit) -> float:
        """NSE from the best fit."""
        if fit.source is self.best.source:
            return 0.0
        return self.model.align(fit.source, self.best.source)[1]

    def agreeing(self, within: float = AGREEMENT) -> list[bool]:
        """For each run that reached the best field, whether it leant on the design or an assumption."""
        return [guided for run, guided in zip(self.runs, self.guided, strict=True) if self.distance(run) < within]

    def study(self) -> Study:
        """Of the best fit's residual. It is renewed when that fit, or the model, has changed."""
        if not (self._study and self._study.holds_for(self.model, self.best.source)):
            self._study = Study(self.model, self.best.source, self.clock)
        return self._study

    def assume(self, model: Model) -> None:
        if model is not self.model and np.isfinite(self.best.cost):
            self.best, *self.runs = (model.likelihood.score(old.source) for old in (self.best, *self.runs))
        self.model = model

    def _revise(self, fit: Fit) -> Fit:
        model, fit = revise(self.model, fit, self.clock)
        self.assume(model)
        return fit

    def calibrate(self) -> None:
        """Fit the range's effects to the best field, unless that is done. The good runs follow under the new model."""
        if (before := self.study()) is self._calibrated:
            return
        self.clock.enter("fit")
        self._study = self._calibrated = after = self_calibrate(before, self.clock)
        if after is before:
            return
        good = [run.cost - self.best.cost < abs(self.best.cost) for run in self.runs]
        self.model, likelihood, change = after.model, after.model.likelihood, after.source - before.source
        # A run that had found the best field moves with it. Any other must still get there by itself.
        for at, run in enumerate(self.runs):
            aligned, distance = before.model.align(run.source, before.source)
            start = aligned + change if distance < AGREEMENT else run.source
            self.runs[at] = likelihood.fit(start, self.clock) if good[at] else likelihood.score(start)
        self.best = min([likelihood.score(after.source), *self.runs], key=lambda fit: fit.cost)
        self._waiting.clear()

    def descend(self, source: NDArray) -> Fit:
        """A quick fit. Nearly noise-free data are fitted as if noisier first, which smooths shallow minima away."""
        model, level = self.model, GENTLE_LEVEL
        source = model.orient(source)
        while level > 5 * model.noise.level:
            source = model.likelihood_at(level).fit(source, self.clock, steps=60, care=0.1).source
            level /= 10
        return model.likelihood.fit(source, self.clock, care=0.3)

    def _repair(self, fit: Fit) -> Fit:
        model, failures = self.model, 0
        loose = model.seen < ALL_SEEN and not (model.data_are_strong or model.trusts_design)
        moves = [regrow_rim, regrow, regrow_rim, shake] if loose else [shake, regrow]
        moves += [retry_patches] * self._has_patches
        for attempt in range(REPAIR_ROUNDS):
            if fit.cost < self.best.cost:
                fit, model = self._revise(fit), self.model
            if self.clock.spent() or (self.runs and self.distance(fit) < SAME_FIELD):
                break
            warm = float(residual_scores(model.likelihood, fit.source).max()) > noise_peak_score(model)
            at_noise = self._is_large and model.noise.level < model.goal and not model.trusts_design
            if at_noise and (fit.cost > HOPELESS * self.best.cost > 0):
                break
            sound = at_noise and fit.cost <= self.best.cost
            if failures >= loose * RIM_TRIES + (3 if warm else 0 if sound else 1):
                break
            proposal = moves[attempt % len(moves)](model, fit.source)
            mended = merge(model, fit, self.descend(proposal), self.clock)
            # A run that trails far behind must catch up quickly, or a fresh start is the better bet.
            enough = max(GAIN, 0.15 * (fit.cost - self.best.cost), 0.005 * abs(fit.cost) * (attempt > 7))
            failures = 0 if fit.cost - mended.cost > enough else failures + 1
            fit = mended
        return fit

    def challenge_best(self) -> list[Fit]:
        """Other fits for the places where runs can share a flaw. What they do better goes into the best.

        Noise can mislead all runs alike at a hot spot; and all have assumed that little lies beyond the scan's rim.
        """
        model, found = self.model, list[Fit]()

        def take(proposal: NDArray) -> None:
            found.append(self.descend(proposal))
            self.best = merge(model, self.best, found[-1], self.clock)

        for attempt in range(LAST_REPAIRS * (not model.data_are_strong)):
            hottest = float(residual_scores(model.likelihood, self.best.source).max())
            if self.clock.spent() or hottest < (noise_peak_score(model) + attempt if self._has_patches else STUBBORN):
                break
            take((retry_patches if self._has_patches and attempt % 4 < 3 else regrow)(model, self.best.source))
        if model.seen < ALL_SEEN and not model.data_are_strong:
            for _ in range(round(np.interp(model.seen, *RIM_CHALLENGES))):
                if not self.clock.spent():
                    take(regrow_rim(model, self.best.source))
        return found

    def _better_twin(self, fit: Fit) -> Fit:
        """Where the inputs only just tell the twins apart, the wrong one is a deep minimum of its own."""
        twin = None if self.problem.twin_is_exact else self.problem.twin(fit.source)
        return fit if twin is None else min(fit, self.descend(twin), key=lambda each: each.cost)

    def project(self, starts: Sequence[NDArray], guide: Prior | None = None) -> list[NDArray]:
        """The projections lean on `guide`, or on no design."""
        model = self.model
        self.clock.enter("projections", 0.03)
        patience = 4 + round(self.problem.elements**0.5 / 12) + min(len(self.runs) // 3, 6)
        prior, rule = guide or model.blind_prior, rule_for(model, guide is not None)
        if rule != SEARCH or not model.frame.is_quick:
            return Projector(model.frame, starts, prior).converge(
                rule, model.goal, 2 if guide else patience, self.clock
            )
        large = self._is_large and self._has_patches and self.problem.twin_is_exact
        found = Projector(model.frame, starts, prior).converge(rule, model.goal, 3 if large else patience, self.clock)
        found = [self._without_twin_domains(each, patience) for each in found] if large else found
        return found if self.clock.spent() else settle(model.frame, found, prior)

    def _without_twin_domains(self, source: NDArray, patience: int) -> NDArray:
        model, least, failures = self.model, misfit_of(self.model.frame, source), 0
        best = source
        while least > model.goal and failures < patience / 3 and not self.clock.spent():
            unfolded = unfold(model, source)
            projector = Projector(model.frame, [source if unfolded is None else unfolded], model.blind_prior)
            (source,) = projector.converge(SEARCH, model.goal, 3, self.clock)
            misfit = misfit_of(model.frame, source)
            failures = 0 if misfit < PROGRESS * least else failures + 1
            best, least = (source, misfit) if misfit < least else (best, least)
        return best

    def run(self, start: NDArray, guide: Prior | None = None) -> None:
        """Projections, fit and repair from one start."""
        self.complete(self.project([start], guide)[0], guide is not None)

    def run_random(self) -> None:
        """A GPU projects several starts in the time of one, so the others wait here for their turn."""
        if not self._waiting:
            self._waiting = self.project([random_start(self.model) for _ in range(self.model.frame.most_replicas)])
        self.complete(self._waiting.pop(), False)

    def run_gently(self, around: Prior, guide: Prior) -> None:
        """From the best patches of several starts `around` a source. Such starts are cheap, and seldom right alone."""
        model, clock, best = self.model, self.clock, None
        clock.enter("projections", 0.03)
        for _ in range(GENTLE_STARTS if model.frame.is_quick else 1):
            projector = Projector(model.frame, [around.mean + around.draw(model.rng)], guide)
            for _ in range(GENTLE_STEPS[0] // BLOCK):
                if not clock.spent():
                    projector.advance(BLOCK, GENTLE)
            fit = self.descend(projector.advance(GENTLE_STEPS[1], GENTLE)[0])
            clock.record(misfit_of(model.frame, fit.source))
            best = merge(model, best, fit, clock) if best else fit
            if clock.spent():
                break
        assert best
        self.complete(best.source, True)

    def complete(self, found: NDArray, guided: bool) -> None:
        """Fit and repair."""
        clock = self.clock
        clock.enter("fit", 0.1)
        fit = self._better_twin(self.descend(found))
        clock.enter("repair", 0.15)
        fit, model = self._repair(fit), self.model  # which the repair may have revised
        fit = model.likelihood.fit(model.orient(fit.source), clock)
        merged = merge(model, fit, self.best, clock) if self.runs else fit
        self.idle = 0 if merged.cost < self.best.cost - GAIN else self.idle + 1
        self.runs.append(fit)
        # The fit and the repair use the design too, so a blind start is blind only if it came close without them.
        self.guided.append(guided or (model.trusts_design and model.align(found, fit.source)[1] > CLOSE))
        self.guided_starts += guided
        self.best = self._revise(merged)

    def adopt(self, source: NDArray) -> None:
        """Take a source as the answer, as it is."""
        self.assume(self.model.with_noise(self.model.residual_noise(source)))
        self.best = self.model.likelihood.score(source)
        self.clock.record(misfit_of(self.model.frame, source))

    def polish(self, source: NDArray) -> None:
        """Take the nearest minimum as the answer, with no search."""
        self.best = self._revise(self.descend(source))
        self.best = self.model.likelihood.fit(self.best.source, self.clock)
        if self.model.options.required:
            self.calibrate()
        self.clock.record(misfit_of(self.model.frame, self.best.source))

    def finish(self) -> NDArray:
        """The best source with its unseen part at the prior's mean, to the precision that the data deserve."""
        model, fit = self.model, self.best
        if model.seen < ALL_SEEN and not self.clock.spent():
            mean = model.prior.mean
            cleaned = model.likelihood.fit(mean + model.visible_part(fit.source - mean), self.clock)
            fit = cleaned if cleaned.cost < fit.cost + GAIN else fit
        source = fit.source.astype(np.complex128)
        level = model.residual_noise(source, POLISH_FLOOR).level
        while POLISH_FLOOR < level < POLISH_BELOW and not self.clock.spent():
            source = model.likelihood_at(max(level / 100, POLISH_FLOOR), np.float64).fit(source, self.clock).source
            before, level = level, model.residual_noise(source, POLISH_FLOOR).level
            if level > before / 3:
                break
        return source
