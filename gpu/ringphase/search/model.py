"""What a search assumes for now: the effects of the range, the noise and the prior. A better fit gives a new model."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, dot, to_host
from ringphase.backend.lazy import cached_property, remembering_last
from ringphase.effects.effect import RoughPattern
from ringphase.effects.registry import EFFECTS, EffectValues, with_effects
from ringphase.fit import noise
from ringphase.fit.design import FREE_PHASE, AssessedDesign, distance, overlap
from ringphase.fit.likelihood import Likelihood
from ringphase.fit.noise import LEAST_SPARE, SINGLE_FLOOR, Noise
from ringphase.fit.priors import Prior, RealPositive
from ringphase.fit.smooth_amplitude import SmoothAmplitude
from ringphase.inputs.options import Options
from ringphase.problem.problem import Problem
from ringphase.search.frames import Frame
from ringphase.search.maps import Maps

ALL_SEEN = 0.99
SAME_LEVEL = 1.25  # a noise level within this factor of the assumed one is not worth a refit
WIDER_SPREAD = 1.5  # nor is a distance from the design within this factor of the assumed one
LARGE = 2000  # elements; in smaller arrays, domains of the twin go by themselves
FIRST_LEVELS = 1e-4, 1.0  # between which the noise is assumed before any fit
UNMEASURED_LEVEL = 1e-3  # and where the power alone does not show it
FAINTEST_CONTRAST = 1e-4  # down to which single precision resolves a residual that is fainter in step
LEAST_GOAL = 1e-3  # the projections' misfit does not fall below this, whatever the noise
PROBED_ELEMENTS, MOST_PROBES = 1000, 8  # random sources × elements, for the share that is seen
VISIBLE_STEPS = 64  # of the conjugate gradients


def _first_guess(problem: Problem, names: Collection[str], design: NDArray | None) -> EffectValues:
    """Each effect from the patterns as the earlier ones have corrected them."""
    if not problem.structure.has_band:
        return {name: 0 * EFFECTS[name].spreads(problem.stated) for name in names}
    source = problem.radiator.support + 0j if design is None else design / abs(design).max()
    nominal = [to_host(abs2(member @ problem.single(source))) for member in problem.operator.members]
    measured, values = [to_host(each.samples) for each in Maps(problem).denoised], dict[str, NDArray]()
    for name in filter(names.__contains__, EFFECTS):
        known = with_effects(problem.stated, values).measurements
        rough = [
            RoughPattern((power - each.background / problem.power_unit) / each.gain, expected, design is not None)
            for power, each, expected in zip(measured, known, nominal, strict=True)
        ]
        values[name] = EFFECTS[name].first_guess(problem.stated, rough)
    return values


@dataclass(frozen=True, eq=False)
class Model:
    problem: Problem
    maps: Maps
    rng: np.random.Generator
    options: Options
    effects: EffectValues
    noise: Noise
    design: AssessedDesign | None
    goal: float  # the projections' misfit once they have locked
    seen: float = 1.0  # the share of the source's degrees of freedom that the measured directions see above the noise

    @classmethod
    def before_any_fit(
        cls,
        problem: Problem,
        rng: np.random.Generator,
        design: NDArray | None = None,
        options: Options | None = None,
    ) -> Model:
        options, effects = options or Options(), {}
        if options.fit:
            effects = dict(_first_guess(problem, options.fit, design))
            problem = problem.corrected(with_effects(problem.stated, effects))
        maps = Maps(problem)
        level = maps.denoised[0].noise.level if problem.structure.has_band else UNMEASURED_LEVEL
        assessed = (
            None if design is None else AssessedDesign.before_any_fit(problem, design, options.amplitude_known, level)
        )
        guess = Noise(float(np.clip(level, *FIRST_LEVELS)) * problem.contrast, noise.allowed_offsets(problem.power)[0])
        model = cls(problem, maps, rng, options, effects, guess, assessed, goal=max(2 * level, LEAST_GOAL))
        probes = [
            problem.white_source(rng) for _ in range(max(1, min(MOST_PROBES, PROBED_ELEMENTS // problem.elements)))
        ]
        seen = sum(dot(each, model.visible_part(each)) for each in probes) / sum(dot(each, each) for each in probes)
        return replace(model, seen=float(seen))

    def with_noise(self, new: Noise) -> Model:
        return replace(self, noise=new)

    def with_effects(self, effects: EffectValues) -> Model:
        problem = self.problem.corrected(with_effects(self.problem.stated, effects))
        offset = max(self.noise.offset, noise.allowed_offsets(problem.power)[0])
        return replace(
            self, problem=problem, maps=Maps(problem), effects=effects, noise=replace(self.noise, offset=offset)
        )

    def with_side_information_of(self, other: Model | None) -> Model:
        """With another model's known values and design, or without any."""
        problem = copy.copy(self.problem)
        problem.known, problem.real_positive = (
            (other.problem.known, other.problem.real_positive) if other else (None, False)
        )
        return replace(self, problem=problem, design=other.design if other else None)

    def revised(self, source: NDArray) -> Model:
        """With the noise and the design that a new best fit shows; this very model if they hardly change."""
        design, shown = self.design, self.residual_noise(source)
        if design and self.trusts_design:
            design = design.bent_towards(self.problem, source)
            if (spread := distance(source, design.expected)) > WIDER_SPREAD * design.spread:
                design = replace(design, spread=spread)
        same_noise = shown.offset == self.noise.offset and 1 / SAME_LEVEL < shown.level / self.noise.level < SAME_LEVEL
        return self if same_noise and design is self.design else replace(self, noise=shown, design=design)

    def _prior(self, design: AssessedDesign | None) -> Prior:
        prior = (design and design.prior(self.problem)) or self.maps.plain_prior
        if self.is_smoothly_lit:
            return SmoothAmplitude(prior, self.maps.roughness)
        return RealPositive(prior, self.noise.level) if self.problem.real_positive else prior

    @cached_property
    def prior(self) -> Prior:
        return self._prior(self.design)

    @cached_property
    def blind_prior(self) -> Prior:
        """Without the design's phase."""
        return self._prior(self.design and replace(self.design, spread=FREE_PHASE))

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.problem, self.noise, self.prior)

    @cached_property
    def thinned_likelihood(self) -> Likelihood:
        return Likelihood(self.problem.thinned, self.noise, self.prior) if self.problem.thinned else self.likelihood

    def likelihood_at(self, level: float, dtype: type = np.float32) -> Likelihood:
        return Likelihood(self.problem, self.noise.at(level), self.prior.at(level), dtype=dtype)

    @property
    def image(self) -> NDArray:
        return self.maps.denoised[0].image

    @property
    def frame(self) -> Frame:
        return self.maps.frame

    @property
    def known_weights(self) -> NDArray:
        known = self.problem.known
        return known.weights(self.noise.level / self.problem.samples) if known else np.zeros(0)

    @property
    def trusts_design(self) -> bool:
        return self.design is not None and not self.design.is_far_off

    @property
    def is_smoothly_lit(self) -> bool:
        return self.options.smooth_illumination and not self.options.amplitude_known

    @property
    def data_are_strong(self) -> bool:
        """Whether the measurements say more than one pattern of an unknown source does."""
        knows_amplitude = self.is_smoothly_lit or (self.design is not None and self.design.amplitude_known)
        return self.problem.structure.decisive or knows_amplitude

    @property
    def is_unaided(self) -> bool:
        """Whether one pattern is all that there is: no strong data, and no design to trust."""
        return not (self.data_are_strong or self.trusts_design)

    @property
    def is_one_lattice_pattern(self) -> bool:
        """Whether the field is one pattern of a lattice and nothing else binds it, so that it can change by patches."""
        return self.problem.structure.is_periodic and not (self.data_are_strong or len(self.problem.scans) > 1)

    @property
    def is_large(self) -> bool:
        return self.problem.elements >= LARGE and not self.problem.real_positive and self.frame.is_quick

    @property
    def has_free_rim(self) -> bool:
        """Whether the scan misses a part of the source, and neither other data nor a design make up for that."""
        return self.seen < ALL_SEEN and self.is_unaided

    @property
    def unknowns(self) -> float:
        return max(min(2 * self.seen, self.prior.unknowns_per_element) * self.problem.elements - 1, 0)

    @property
    def spare(self) -> float:
        """The share of the noise that a fit cannot absorb."""
        return max(1 - self.unknowns / self.problem.samples, LEAST_SPARE)

    @remembering_last
    def residual_noise(self, source: NDArray, floor: float | None = None) -> Noise:
        """The noise that would explain a fit's residual. It is at least `floor`, or what single precision shows."""
        problem = self.problem
        floor = floor or SINGLE_FLOOR * max(problem.contrast, FAINTEST_CONTRAST)
        return noise.estimate(problem.power, abs2(problem.operator @ source), self.spare, self.noise, floor)

    @property
    def snr_times_level(self) -> float:
        first = self.problem.power[self.problem.operator.parts[0]]
        return self.noise.snr_times_level(float(first.mean()), float(abs2(first).mean()))

    @property
    def stated_level(self) -> float:
        """Of the noise, from the job's SNR; infinite if it states none."""
        return np.inf if self.options.snr_db is None else self.snr_times_level * 10 ** (-self.options.snr_db / 10)

    def orient(self, source: NDArray) -> NDArray:
        """The twin that the known values, or else the design, ask for; at the design's phase, or real."""
        problem, design = self.problem, self.design
        source = design.orient(problem, source) if design else source
        if problem.known:
            both = problem.structure.equals_of(source)
            misses = problem.known.misses(np.stack([to_host(each).ravel() for each in both]), self.known_weights)
            source = both[-1] if misses[-1] < 0.5 * misses[0] - 1 else source
            source = source * complex(np.exp(1j * np.angle(overlap(source, design.given)))) if design else source
        return self.made_real(source) if problem.real_positive else source

    def made_real(self, source: NDArray) -> NDArray:
        """At the phase at which it is nearest to real, and on the whole positive."""
        source = source * complex(np.exp(-0.5j * np.angle(complex((source * source).sum()))))
        return source if float(source.real.sum()) >= 0 else -source

    @remembering_last
    def _judged(self, reference: NDArray) -> tuple[NDArray, float]:
        """All runs are held against the same best one."""
        goal = (self.problem.yardstick or self.problem.operator) @ reference
        return goal, float(dot(goal, goal)) + TINY

    def align(self, source: NDArray, reference: NDArray) -> tuple[NDArray, float]:
        """`source`, or its twin if that fits equally, turned to match `reference`; and the NSE between the two."""
        problem, (goal, energy), choices = self.problem, self._judged(reference), []
        for choice in problem.structure.equals_of(source):
            field = (problem.yardstick or problem.operator) @ choice
            turn = complex(np.exp(1j * np.angle(complex(problem.xp.vdot(field, goal)))))
            miss = field * turn - goal
            choices.append((float(dot(miss, miss)) / energy, choice, turn))
        nse, choice, turn = min(choices, key=lambda each: each[0])
        return choice * turn, nse

    def visible_part(self, source: NDArray) -> NDArray:
        few = self.problem.thinned or self.problem
        ridge = self.noise.level * few.elements * few.samples / self.problem.samples
        return few.nearest_source(few.operator @ source, ridge, VISIBLE_STEPS)

    def deviation(self, otherwise: Callable[[], NDArray]) -> NDArray:
        """A random one from the prior's mean: as a trusted design allows, or else from this function."""
        return self.prior.draw(self.rng) if self.trusts_design else otherwise()

    def unseen_draw(self) -> NDArray:
        """A random deviation that the measured directions do not see, as strong as the field at the scan's rim."""
        if self.seen >= ALL_SEEN:
            return 0 * self.prior.mean
        if self.is_smoothly_lit:  # which ties the unseen part to the seen one
            draw = self.prior.draw(self.rng)
        else:
            draw = self.deviation(lambda: self.problem.white_source(self.rng) * self.maps.rim_power**0.5)
        return draw - self.visible_part(draw)
