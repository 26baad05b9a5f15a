"""What a search assumes for now: the noise, the calibration and the prior. Each better fit revises them."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, dot, like, to_host
from ringphase.fit import noise
from ringphase.fit.denoising import denoise
from ringphase.fit.design import FREE_PHASE, Belief, distance, overlap
from ringphase.fit.least_squares import Map, least_squares
from ringphase.fit.likelihood import Likelihood
from ringphase.fit.linearised import Linearised
from ringphase.fit.noise import Noise
from ringphase.fit.priors import Prior, QuietBeyondRim, RealPositive
from ringphase.models.problem import Calibration, Problem
from ringphase.search import calibration
from ringphase.search.calibration import Nuisance
from ringphase.search.frames import choose_frame

QUIET_RIM = 0.3  # of the mean power
ALL_SEEN = 0.99
CALIBRATED = 0.5  # nats; a step that gains less is within the calibration's own uncertainty
SETTLED = 0.5  # nats a sample; a drift is fitted only once the other steps gain less


class Model:
    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        design: NDArray | None = None,
        amplitude_known: bool = False,
        fitted: Collection[Nuisance] = (),
    ) -> None:
        self.problem, self.rng, self.fitted = problem, rng, fitted
        self._denoised = [denoise(scan, scan.power, problem.radiator.lattice) for scan in problem.scans]
        calibrations = problem.calibrations
        if fitted:
            nominal = problem.radiator.support + 0j if design is None else design / abs(design).max()
            calibrations = calibration.first_guess(
                problem, fitted, self._denoised, problem.single(nominal), design is not None
            )
        self._calibrate(calibrations)
        level = self._denoised[0].noise.level
        self.goal = max(2 * level, 1e-3)  # the projections' misfit once they have locked
        self.belief = None if design is None else Belief.before_any_fit(self.problem, design, amplitude_known, level)
        self.assume(Noise(min(max(level, 1e-4), 1.0), noise.allowed_offsets(self.problem.power)[0]))
        count = max(1, min(8, 1000 // problem.elements))
        probes = [problem.white_source(rng) for _ in range(count)]
        # The share of the source's degrees of freedom that the measured directions see above the noise.
        self.seen = float(sum(dot(p, self.visible_part(p)) for p in probes) / sum(dot(p, p) for p in probes))
        self.unknowns = max(min(2 * self.seen, self.prior.unknowns_per_element) * problem.elements - 1, 0)

    def _calibrate(self, calibrations: Sequence[Calibration]) -> None:
        self.problem = problem = self.problem.calibrated(calibrations)
        denoised = list(map(calibration.corrected, self._denoised, calibrations, problem.scans))
        self.image = denoised[0].image
        self.frame = choose_frame(problem, denoised)

    def assume(self, new: Noise) -> None:
        belief, problem = self.belief, self.problem
        self.noise = new
        self._residual: tuple[NDArray, float, Noise] | None = None
        quiet = problem.radiator.on_lattice and self._rim_power < QUIET_RIM
        plain = QuietBeyondRim(problem, self._rim_power) if quiet else Prior(problem)
        self.prior = (belief and belief.prior(problem)) or plain
        self.blind_prior = (belief and replace(belief, spread=FREE_PHASE).prior(problem)) or plain
        if problem.real_positive:
            self.prior, self.blind_prior = (RealPositive(each, new.level) for each in (self.prior, self.blind_prior))
        self.likelihood = Likelihood(problem, new, self.prior)

    @contextmanager
    def without_side_information(self) -> Iterator[None]:
        """Nor the design."""
        kept = self.problem.known, self.problem.real_positive, self.belief, self.unknowns

        def put(*side: Any) -> None:
            self.problem = copy.copy(self.problem)
            self.problem.known, self.problem.real_positive, self.belief, self.unknowns = side
            self.assume(self.noise)

        put(None, False, None, max(2 * self.seen * self.problem.elements - 1, 0))
        try:
            yield
        finally:
            put(*kept)

    @property
    def known_weights(self) -> NDArray:
        known = self.problem.known
        return known and known.weights(self.noise.level / self.problem.samples)

    def likelihood_at(self, level: float, dtype: type = np.float32) -> Likelihood:
        return Likelihood(self.problem, self.noise.at(level), self.prior.at(level), dtype=dtype)

    @property
    def trusts_design(self) -> bool:
        return self.belief is not None and not self.belief.stale

    @property
    def data_are_strong(self) -> bool:
        """Whether the measurements say more than one pattern of an unknown source does."""
        problem = self.problem
        one_plane = len(problem.scans) == 1 and problem.radiator is not problem.radiator.far_field
        return (problem.diverse and not one_plane) or (self.belief is not None and self.belief.amplitude_known)

    @property
    def spare(self) -> float:
        """The share of the noise that a fit cannot absorb."""
        return max(1 - self.unknowns / self.problem.samples, 0.05)

    def residual_noise(self, source: NDArray, floor: float = noise.SINGLE_FLOOR) -> Noise:
        """The noise that would explain a fit's residual."""
        known = self._residual
        if not (known and known[0] is source and known[1] == floor):  # the verdict asks again and again
            clean = abs2(self.problem.operator.forward(source))
            known = self._residual = (
                source,
                floor,
                noise.estimate(self.problem.power, clean, self.spare, self.noise, floor),
            )
        return known[2]

    def revise(self, source: NDArray) -> Map | None:
        """Learn from a new best fit. Returns the map that carries sources over, or None if nothing changed."""
        changed, untilt = False, np.ones(self.problem.shape)
        if self.fitted:
            calibrations, gained = calibration.improve(self.problem, self.fitted, source, self.noise)
            if "drift" in self.fitted and gained < SETTLED * self.problem.samples:
                problem = self.problem.calibrated(calibrations)
                near = Linearised(problem, self.residual_noise(source), source, self.blind_prior.variance)
                drifts, more = calibration.improve_drift(problem, near)
                calibrations = [replace(c, drift=drift) for c, drift in zip(calibrations, drifts, strict=True)]
                gained += more
            if "pointing" in self.fitted and self.belief and self.trusts_design:
                du, dv = calibration.tilt_against(self.problem, source, self.belief.given)
                calibrations = [replace(c, offset=(c.offset[0] + du, c.offset[1] + dv)) for c in calibrations]
                untilt = self.problem.radiator.tilt((-du, -dv))
            changed = gained > CALIBRATED or abs(untilt - 1).max() > 0.003
            if changed:
                self._calibrate(calibrations)
                source = source * like(untilt, source)
        if self.belief and self.trusts_design:
            belief = self.belief.bent_towards(self.problem, source)
            if (spread := distance(source, belief.design)) > 1.5 * belief.spread:
                belief = replace(belief, spread=spread)
            self.belief, changed = belief, changed or belief is not self.belief
        shown = self.residual_noise(source)
        if not changed and shown.offset == self.noise.offset and 0.8 < shown.level / self.noise.level < 1.25:
            return None
        self.assume(shown)
        return (lambda old: old * like(untilt, old)) if changed else (lambda old: old)

    def orient(self, source: NDArray) -> NDArray:
        """The twin that the known values, or else the design, ask for; at the design's phase, or real."""
        problem, belief = self.problem, self.belief
        source = belief.orient(problem, source) if belief else source
        if problem.known:
            both = problem.equals_of(source)
            misses = problem.known.misses(np.stack([to_host(each).ravel() for each in both]), self.known_weights)
            source = both[-1] if misses[-1] < 0.5 * misses[0] - 1 else source
            source = source * complex(np.exp(1j * np.angle(overlap(source, belief.given)))) if belief else source
        return self.made_real(source) if problem.real_positive else source

    def made_real(self, source: NDArray) -> NDArray:
        """At the phase at which it is nearest to real, and on the whole positive."""
        source = source * complex(np.exp(-0.5j * np.angle(complex((source * source).sum()))))
        return source if float(source.real.sum()) >= 0 else -source

    def align(self, source: NDArray, reference: NDArray) -> tuple[NDArray, float]:
        """`source`, or its twin if that fits equally, turned to match `reference`; and the NSE of their fields."""
        problem = self.problem
        goal = problem.operator.forward(reference)
        choices = []
        for choice in problem.equals_of(source):
            field = problem.operator.forward(choice)
            turn = complex(np.exp(1j * np.angle(complex(problem.xp.vdot(field, goal)))))
            miss = field * turn - goal
            choices.append((choice * turn, float(dot(miss, miss) / (dot(goal, goal) + TINY))))
        return min(choices, key=lambda choice: choice[1])

    def visible_part(self, source: NDArray) -> NDArray:
        operator = self.problem.operator
        return least_squares(operator, operator.forward(source), self.noise.level * self.problem.elements, 64)

    @cached_property
    def beyond_rim(self) -> NDArray:
        """The cells outside the scan, and those just inside."""
        return self.problem.cells.blur(self.problem.single(~self.problem.cells.occupied), 2.0) > 0.05

    @cached_property
    def _rim_power(self) -> float:
        """The mean power along the scan's rim; one if it has no rim."""
        rim = self.problem.cells.at_samples(self.beyond_rim) + 1e-9
        return max(float((abs(self.problem.power) * rim).sum() / rim.sum()), 1e-4)

    def unseen_draw(self) -> NDArray:
        """A random deviation that the measured directions do not see, as strong as the field at the scan's rim."""
        problem = self.problem
        if self.seen >= ALL_SEEN:
            return 0 * self.prior.mean
        draw = (
            self.prior.draw(self.rng) if self.trusts_design else problem.white_source(self.rng) * self._rim_power**0.5
        )
        return draw - self.visible_part(draw)
