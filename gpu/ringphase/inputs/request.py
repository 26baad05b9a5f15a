"""Everything one retrieval needs, checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ringphase.backend.arrays import Namespace
from ringphase.errors import InputError
from ringphase.inputs import units, values
from ringphase.inputs.antennas import Array
from ringphase.inputs.pattern import Pattern, checked
from ringphase.models.problem import Problem
from ringphase.models.sampling import Sampling

Method = Literal["auto", "rings"]

MODEL_ERROR_DB = -35.0  # an unstated row of a 200 × 200 array still exceeds it
BUDGET_S = 120.0
LONGEST_DEFAULT_BUDGET_S = 480.0
ELEMENTS_PER_BUDGET = 8_000


@dataclass(frozen=True)
class Request:
    pattern: Pattern
    antenna: Array
    wavelength_m: float
    method: Method
    snr_db: float | None
    model_error_db: float
    seed: int
    time_budget_s: float

    def problem(self, xp: Namespace) -> Problem:
        pattern, antenna, wavenumber = self.pattern, self.antenna, 2 * np.pi / self.wavelength_m
        steps = wavenumber * antenna.dy_m * pattern.v, wavenumber * antenna.dx_m * pattern.u
        return Problem((antenna.ny, antenna.nx), Sampling(*steps, np.isfinite(pattern.power)), pattern.power, xp)


def check_request(
    pattern: Pattern,
    antenna: Array,
    frequency_hz: float,
    *,
    method: Method = "auto",
    snr_db: float | None = None,
    model_error_db: float | None = None,
    seed: int = 0,
    time_budget_s: float | None = None,
) -> Request:
    """Raises `InputError`, or returns the inputs with their defaults filled in."""
    wavelength = units.wavelength_m(frequency_hz)
    for field, count, spacing in (("dx_m", antenna.nx, antenna.dx_m), ("dy_m", antenna.ny, antenna.dy_m)):
        if count > 1:
            units.check_spacing(f"antenna.{field}", spacing, wavelength)
    if method not in get_args(Method):
        raise InputError("method", f"must be one of {', '.join(get_args(Method))}, not {method!r}")
    if snr_db is not None:
        values.number("snr_db", snr_db, -20, 400)
    if model_error_db is None:
        model_error_db = MODEL_ERROR_DB
    values.number("model_error_db", model_error_db, -200, -20)
    values.count("seed", seed, 0, 2**63 - 1)
    if time_budget_s is None:
        scale = max(antenna.nx * antenna.ny / ELEMENTS_PER_BUDGET, 1.0)
        time_budget_s = min(round(BUDGET_S * scale), LONGEST_DEFAULT_BUDGET_S)
    values.positive("time_budget_s", time_budget_s)
    pattern = checked(pattern)
    if method == "rings" and min(antenna.nx, antenna.ny, *pattern.power.shape) == 1:
        raise InputError("method", "'rings' needs a planar array and a two-dimensional scan; use 'auto'")
    return Request(pattern, antenna, wavelength, method, snr_db, model_error_db, seed, float(time_budget_s))
