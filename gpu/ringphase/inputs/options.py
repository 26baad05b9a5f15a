"""All that a retrieval may be told beside its patterns and its antenna. Library, command and service share it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from ringphase.effects.registry import EFFECTS, EffectName
from ringphase.inputs import values
from ringphase.inputs.antennas import Design
from ringphase.inputs.known import KnownExcitation, KnownField
from ringphase.inputs.methods import Method
from ringphase.inputs.probes import Probe

# Measured horns miss the model by up to −26 dB, and a thin-lens defocus misses a 64 m dish's maps by −24 dB.
MODEL_ERROR_DB = -25.0
DEFOCUS_MODEL_ERROR_DB = -23.0
ZERNIKE_ORDER, MAX_ZERNIKE_ORDER = 5, 12
BUDGET_S = 120.0
LONGEST_DEFAULT_BUDGET_S = 480.0
ELEMENTS_PER_BUDGET = 8_000


@dataclass(frozen=True, eq=False)
class Options:
    """They are the job fields of the same names (docs/jobs.md). None asks for a default that depends on the job."""

    design: Design | None = None
    known_field: Sequence[KnownField] = ()
    known_excitations: Sequence[KnownExcitation] = ()
    real_positive: bool = False
    smooth_illumination: bool = False
    fit: Collection[EffectName] = ()  # effects that are to be fitted in any case
    self_calibrate: bool = True  # whether others are fitted too, where the data give evidence for them
    probe: Probe | None = None
    method: Method = "auto"
    snr_db: float | None = None
    model_error_db: float | None = None
    zernike_order: int = ZERNIKE_ORDER  # the highest radial degree of a surface's terms
    seed: int = 0
    time_budget_s: float | None = None

    @property
    def amplitude_known(self) -> bool:
        return self.design is not None and self.design.amplitude_known

    @property
    def allowance(self) -> float:
        """For model error, against the mean power."""
        return 10 ** ((MODEL_ERROR_DB if self.model_error_db is None else self.model_error_db) / 10)

    def also_fitting(self, names: Collection[EffectName]) -> Options:
        return replace(self, fit=tuple(dict.fromkeys([*self.fit, *names])))

    def check(self) -> None:
        """Each by itself."""
        values.choice("method", self.method, get_args(Method))
        for name in self.fit:
            values.choice("fit", name, tuple(EFFECTS))
        if self.snr_db is not None:
            values.number("snr_db", self.snr_db, -20, 400)
        if self.model_error_db is not None:
            values.number("model_error_db", self.model_error_db, -200, -20)
        values.count("zernike_order", self.zernike_order, 2, MAX_ZERNIKE_ORDER)
        values.count("seed", self.seed, 0, 2**63 - 1)
        if self.time_budget_s is not None:
            values.positive("time_budget_s", self.time_budget_s)

    def with_defaults(self, elements: int, is_defocused: bool) -> Options:
        usual_s = min(round(BUDGET_S * max(elements / ELEMENTS_PER_BUDGET, 1.0)), LONGEST_DEFAULT_BUDGET_S)
        usual_db = DEFOCUS_MODEL_ERROR_DB if is_defocused else MODEL_ERROR_DB
        return replace(
            self.also_fitting(["gain"] if "drift" in self.fit else []),  # which drifts between the patterns too
            model_error_db=self.model_error_db or usual_db,
            time_budget_s=float(self.time_budget_s or usual_s),
        )
