"""What a search assumes for now: the effects of the range, the noise and the prior. A better fit gives a new model."""

from __future__ import annotations

import copy
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ringphase.backend.arrays import FAINTEST, TINY, NDArray, abs2, dot, to_host
from ringphase.backend.lazy import cached_property
from ringphase.backend.threads import side_by_side
from ringphase.effects.effect import RoughPattern
from ringphase.effects.registry import EFFECTS, EffectValues, with_effects
from ringphase.fit import noise
from ringphase.fit.denoising import Denoised, denoise
from ringphase.fit.design import FREE_PHASE, AssessedDesign, distance, overlap
from ringphase.fit.least_squares import least_squares
from ringphase.fit.likelihood import Likelihood
from ringphase.fit.noise import LEAST_SPARE, SINGLE_FLOOR, Noise
from ringphase.fit.out_of_band import WIDEST, MeasuredNoise, measure_noise
from ringphase.fit.priors import Prior, QuietBeyondRim, RealPositive
from ringphase.inputs.request import RangeOptions
from ringphase.models.problem import Problem
from ringphase.search.frames import Frame, choose_frame

QUIET_RIM = 0.3  # of the mean power
ALL_SEEN = 0.99
SAME_LEVEL = 1.25  # a noise level within this factor of the assumed one is not worth a refit
WIDER_SPREAD = 1.5  # nor is a distance from the design within this factor of the assumed one
LARGE = 2000  # elements; in smaller arrays, domains of the twin go by themselves
RIM_WIDTH, RIM_EDGE = 2.0, 0.05  # cells of blur around what is not measured, and the level at which it is cut
OUTLINE = 2.0  # cells, over which the power is averaged for a random start
QUIETEST_RIM = 1e-4  # of the mean power
FIRST_LEVELS = 1e-4, 1.0  # between which the noise is assumed before any fit
LEAST_GOAL = 1e-3  # the projections' misfit does not fall below this, whatever the noise
PROBED_ELEMENTS, MOST_PROBES = 1000, 8  # random sources × elements, for the share that is seen
VISIBLE_STEPS = 64  # of the conjugate gradients


class Maps:
    """One problem's power, denoised and on its cells. Each part is made when it is first needed."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def denoised(self) -> list[Denoised]:
        problem = self._problem
        powers = [problem.power[part] for part in problem.operator.parts]
        return side_by_side(partial(denoise, lattice=problem.radiator.lattice), problem.scans, powers)

    @cached_property
    def frame(self) -> Frame:
        return choose_frame(self._problem, self.denoised)

    @cached_property
    def plain_prior(self) -> Prior:
        """Without a design."""
        is_quiet = self._problem.radiator.on_lattice and self.rim_power < QUIET_RIM
        return QuietBeyondRim(self._problem, self.rim_power) if is_quiet else Prior(self._problem)

    @cached_property
    def outline(self) -> NDArray:
        """The amplitude without its lobes, and zero where it is unknown."""
        problem, cells = self._problem, self._problem.cells
        power = cells.average(abs(problem.power), OUTLINE) * cells.blur(problem.single(cells.occupied), OUTLINE)
        return power.clip(0, None) ** 0.5

    @cached_property
    def beyond_rim(self) -> NDArray:
        """The cells outside the scan, and those just inside."""
        return self._problem.cells.blur(self._problem.single(~self._problem.cells.occupied), RIM_WIDTH) > RIM_EDGE

    @cached_property
    def rim_power(self) -> float:
        """The mean power along the scan's rim; one if it has no rim."""
        rim = self._problem.cells.at_samples(self.beyond_rim) + FAINTEST**2
        return max(float((abs(self._problem.power) * rim).sum() / rim.sum()), QUIETEST_RIM)


def _first_guess(problem: Problem, names: Collection[str], design: NDArray | None) -> EffectValues:
    """Each effect from the patterns as the earlier ones have corrected them."""
    source = problem.radiator.support + 0j if design is None else design / abs(design).max()
    nominal = [to_host(abs2(member.forward(problem.single(source)))) for member in problem.operator.members]
    measured, values = [to_host(each.samples) for each in Maps(problem).denoised], dict[str, NDArray]()
    for name in filter(names.__contains__, EFFECTS):
        known = with_effects(problem.stated, values).measurements
        rough = [
            RoughPattern((power - each.background / problem.power_unit) / each.gain, expected, design is not None)
            for power, each, expected in zip(measured, known, nominal, strict=True)
        ]
        values[name] = EFFECTS[name].first_guess(problem.stated, rough)
    return values


class _NoiseMeasurement(NamedTuple):
    power: NDArray
    assumed: Noise
    found: MeasuredNoise | None

    def holds_for(self, power: NDArray, assumed: Noise) -> bool:
        """A sampling that leaves no room to measure the noise in does so under any model."""
        if self.found is None:
            return True
        if assumed != self.assumed or power.shape != self.power.shape:
            return False
        return power is self.power or bool((power == self.power).sum() == power.size)


@dataclass(frozen=True, eq=False)
class Model:
    problem: Problem
    maps: Maps
    rng: np.random.Generator
    options: RangeOptions
    effects: EffectValues
    noise: Noise
    design: AssessedDesign | None
    goal: float  # the projections' misfit once they have locked
    seen: float = 1.0  # the share of the source's degrees of freedom that the measured directions see above the noise
    # By the width of the band. A model that is made from this one starts with a copy.
    _measured: dict[float, _NoiseMeasurement] = field(default_factory=dict, repr=False)
    _remembered: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_measured", dict(self._measured))

    @classmethod
    def before_any_fit(
        cls,
        problem: Problem,
        rng: np.random.Generator,
        design: NDArray | None = None,
        amplitude_known: bool = False,
        options: RangeOptions | None = None,
    ) -> Model:
        options, effects = options or RangeOptions(), {}
        if options.required:
            effects = dict(_first_guess(problem, options.required, design))
            problem = problem.corrected(with_effects(problem.stated, effects))
        maps = Maps(problem)
        level = maps.denoised[0].noise.level
        assessed = None if design is None else AssessedDesign.before_any_fit(problem, design, amplitude_known, level)
        guess = Noise(float(np.clip(level, *FIRST_LEVELS)), noise.allowed_offsets(problem.power)[0])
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

    def with_own_randomness(self) -> Model:
        """For work on another thread, whose draws must not depend on when it runs."""
        return replace(self, rng=self.rng.spawn(1)[0])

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
        return known and known.weights(self.noise.level / self.problem.samples)

    @property
    def trusts_design(self) -> bool:
        return self.design is not None and not self.design.is_far_off

    @property
    def data_are_strong(self) -> bool:
        """Whether the measurements say more than one pattern of an unknown source does."""
        problem = self.problem
        one_plane = len(problem.scans) == 1 and problem.setup.is_near_field
        return (problem.diverse and not one_plane) or (self.design is not None and self.design.amplitude_known)

    @property
    def is_one_lattice_pattern(self) -> bool:
        """Whether the field is one pattern of a lattice and nothing else binds it, so that it can change by patches."""
        return self.problem.radiator.on_lattice and not (self.data_are_strong or len(self.problem.scans) > 1)

    @property
    def is_large(self) -> bool:
        return self.frame.is_quick and self.problem.elements >= LARGE and not self.problem.real_positive

    @property
    def has_free_rim(self) -> bool:
        """Whether the scan misses a part of the source, and neither other data nor a design make up for that."""
        return self.seen < ALL_SEEN and not (self.data_are_strong or self.trusts_design)

    @property
    def unknowns(self) -> float:
        return max(min(2 * self.seen, self.prior.unknowns_per_element) * self.problem.elements - 1, 0)

    @property
    def spare(self) -> float:
        """The share of the noise that a fit cannot absorb."""
        return max(1 - self.unknowns / self.problem.samples, LEAST_SPARE)

    def residual_noise(self, source: NDArray, floor: float = SINGLE_FLOOR) -> Noise:
        """The noise that would explain a fit's residual."""
        last, found = self._remembered.get(("residual", floor), (None, None))
        if last is not source:  # the verdict asks again and again
            clean = abs2(self.problem.operator.forward(source))
            found = noise.estimate(self.problem.power, clean, self.spare, self.noise, floor)
            self._remembered["residual", floor] = source, found
        return found

    def measured_noise(self, source: NDArray, widest: float = WIDEST) -> MeasuredNoise | None:
        """Beyond the band of an antenna `widest` times as large. Any fit gives the same, so the first one serves."""
        problem, last = self.problem, self._measured.get(widest)
        if last and last.holds_for(problem.power, self.noise):
            found = last.found
        else:
            found = measure_noise(problem, self.noise, abs2(problem.operator.forward(source)), self.rng, widest)
        self._measured[widest] = _NoiseMeasurement(problem.power, self.noise, found)
        return found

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
            both = problem.equals_of(source)
            misses = problem.known.misses(np.stack([to_host(each).ravel() for each in both]), self.known_weights)
            source = both[-1] if misses[-1] < 0.5 * misses[0] - 1 else source
            source = source * complex(np.exp(1j * np.angle(overlap(source, design.given)))) if design else source
        return self.made_real(source) if problem.real_positive else source

    def made_real(self, source: NDArray) -> NDArray:
        """At the phase at which it is nearest to real, and on the whole positive."""
        source = source * complex(np.exp(-0.5j * np.angle(complex((source * source).sum()))))
        return source if float(source.real.sum()) >= 0 else -source

    def align(self, source: NDArray, reference: NDArray) -> tuple[NDArray, float]:
        """`source`, or its twin if that fits equally, turned to match `reference`; and the NSE of their fields."""
        problem = self.problem
        last, goal, energy = self._remembered.get("aligned to", (None, None, None))
        if last is not reference:  # all runs are held against the same best one
            goal = problem.operator.forward(reference)
            self._remembered["aligned to"] = reference, goal, (energy := dot(goal, goal) + TINY)
        choices = []
        for choice in problem.equals_of(source):
            field = problem.operator.forward(choice)
            turn = complex(np.exp(1j * np.angle(complex(problem.xp.vdot(field, goal)))))
            miss = field * turn - goal
            choices.append((float(dot(miss, miss) / energy), choice, turn))
        nse, choice, turn = min(choices, key=lambda each: each[0])
        return choice * turn, nse

    def visible_part(self, source: NDArray) -> NDArray:
        few = self.problem.thinned or self.problem
        ridge = self.noise.level * few.elements * few.samples / self.problem.samples
        return least_squares(few.operator, few.operator.forward(source), ridge, VISIBLE_STEPS)

    def unseen_draw(self) -> NDArray:
        """A random deviation that the measured directions do not see, as strong as the field at the scan's rim."""
        problem = self.problem
        if self.seen >= ALL_SEEN:
            return 0 * self.prior.mean
        draw = (
            self.prior.draw(self.rng)
            if self.trusts_design
            else problem.white_source(self.rng) * self.maps.rim_power**0.5
        )
        return draw - self.visible_part(draw)
