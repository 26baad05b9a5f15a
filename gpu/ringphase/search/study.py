"""What the residual of one fit shows: its noise, its mismatch, and the effects of the range."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray, to_host
from ringphase.backend.lazy import cached_property
from ringphase.effects.effect import FittedField
from ringphase.fit.clock import Clock
from ringphase.fit.effect_evidence import EffectEvidence, EffectSlopes
from ringphase.fit.linearised import Linearised
from ringphase.fit.mismatch import Mismatch, SimulatedErrors
from ringphase.fit.out_of_band import SCATTER, MeasuredNoise
from ringphase.fit.repeats import ShifterMismatch
from ringphase.search.model import Model
from ringphase.search.noise_gauge import NoiseGauge
from ringphase.search.remeasure import Scatter, remeasure

STATED_SLACK = 1.26  # a stated SNR may be 1 dB too good
PLAIN_ELEMENTS = 2000  # from this size on, looking for effects takes about as long as the whole search
PLAIN_NSE = 3e-3  # the most that effects may cost the field, where they are not looked for
SAME_FIELD, SAME_RESIDUAL = 3e-3, 0.05  # an NSE and a share, within which a study also holds for a newer fit


class Study:
    """Each part is worked out when it is first needed."""

    def __init__(self, model: Model, source: NDArray, clock: Clock, gauge: NoiseGauge) -> None:
        self.model, self.source, self._clock, self.gauge = model, source, clock, gauge
        self.level, self._held_for = model.residual_noise(source).level, source

    def holds_for(self, model: Model, source: NDArray) -> bool:
        if model is not self.model or source is self._held_for:
            return model is self.model
        same_residual = abs(model.residual_noise(source).level / self.level - 1) < SAME_RESIDUAL
        if same_residual and model.align(source, self.source)[1] < SAME_FIELD:
            self._held_for = source
        return source is self._held_for

    @cached_property
    def measured_noise(self) -> MeasuredNoise | None:
        return self.gauge.measure(self.model, self.source)

    def noise_level(self, residual: float) -> float:
        """The noise, as far as it can be told from this `residual` level without trusting the fit."""
        return min(residual, self.measured_noise.level if self.measured_noise else self.model.stated_level)

    @property
    def stated_ceiling(self) -> float:
        """The highest residual level that the job's SNR can explain; infinite if it states none."""
        model = self.model
        return model.stated_level * (STATED_SLACK + SCATTER * (2 / (model.problem.samples * model.spare)) ** 0.5)

    @property
    def noise_ceiling(self) -> float:
        """The highest residual level that the noise can explain; infinite if nothing tells."""
        if measured := self.measured_noise:
            return min(measured.ceiling(), self.stated_ceiling)
        return 0.0 if self.mismatch.is_smooth else self.stated_ceiling

    @property
    def is_plain(self) -> bool:
        """Whether this is one pattern of a large antenna, with a residual in which no effect that matters can hide.

        Of a smooth error, a lattice fails to imitate only what spills over its edge, which is one part in its side.
        """
        model, problem, measured = self.model, self.model.problem, self.measured_noise
        if problem.elements < PLAIN_ELEMENTS or problem.structure.diverse or model.effects or measured is None:
            return False
        doubt = SCATTER * max(2 / measured.freedom - 2 / (problem.samples * model.spare), 0.0) ** 0.5
        hidden = max(self.level - measured.level, 0.0) + doubt * self.level
        return hidden * max(problem.structure.band) < PLAIN_NSE

    @cached_property
    def scatter(self) -> Scatter:
        return remeasure(self.model, self.source, self._clock)

    @cached_property
    def near(self) -> Linearised:
        model, at = self.model, FittedField(self.model.problem, to_host(self.source))
        return Linearised(at, model.noise.at(self.level), model.prior, self._clock)

    @cached_property
    def slopes(self) -> EffectSlopes:
        return EffectSlopes(self.near, self.model.effects)

    @cached_property
    def _errors(self) -> SimulatedErrors:
        return SimulatedErrors(self.near, self.model.rng)

    def _mismatch_beyond(self, effects: Collection[str]) -> Mismatch | ShifterMismatch:
        remover = self.slopes.remover(effects) if len(effects) else None
        if not self.model.problem.structure.has_neighbours:
            return ShifterMismatch.of(self.near, self.measured_noise, self.model.stated_level, remover)
        return self._errors.explain(self.measured_noise, self.stated_ceiling, remover)

    @cached_property
    def mismatch(self) -> Mismatch | ShifterMismatch:
        """Beside the effects that are fitted."""
        return self._mismatch_beyond(self.model.effects)

    @cached_property
    def _beyond_all_effects(self) -> tuple[Mismatch, Mismatch] | tuple[ShifterMismatch, ShifterMismatch]:
        """Its smooth part, and all of it. All effects leave too little to size a ripple by, and likely ones do not."""
        if isinstance(rest := self._mismatch_beyond(self.slopes.names), ShifterMismatch):
            return rest, rest
        likely = EffectEvidence(self.slopes, replace(rest.without_rough_part(), ripple=0.0), ()).selected()
        rest = replace(rest, ripple=min(rest.ripple, self._mismatch_beyond(likely).ripple))
        return rest.without_rough_part(), rest

    @cached_property
    def effects(self) -> EffectEvidence:
        """For choosing and fitting them: against the smooth part of the mismatch that none of them can explain."""
        return EffectEvidence(self.slopes, self._beyond_all_effects[0], self.model.options.fit)

    @cached_property
    def effects_at_worst(self) -> EffectEvidence:
        """For the error budget: against all of that mismatch. An effect that it could imitate counts as an error."""
        return EffectEvidence(self.slopes, self._beyond_all_effects[1], self.model.options.fit)

    def explained_by(self, name: str) -> float:
        """The share of the residual that fitting this effect would take away."""
        residual = self.near.residual[None]
        return float(1 - np.sum(self.slopes.remover([name])(residual) ** 2) / np.sum(residual**2))
