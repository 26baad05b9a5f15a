"""What a retrieval returns."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ringphase.backend.arrays import NDArray, namespace, to_host
from ringphase.diagnose.beam import Beam
from ringphase.diagnose.elements import ElementFaults
from ringphase.diagnose.surface import Surface
from ringphase.inputs import units, values
from ringphase.inputs.request import SampleCounts
from ringphase.methods.assumptions import Assumption
from ringphase.models.directions import Directions
from ringphase.models.radiator import Radiator
from ringphase.planning import Plan
from ringphase.verdict.causes import Cause, Verdict


@dataclass(frozen=True)
class PatternReport:
    """Measured power = gain·|F(u − pointing_u, v − pointing_v)|² + background. Each is fitted only on request."""

    samples: SampleCounts
    gain_db: float  # in the middle of the scan
    drift_db: float  # the gain's change from the first sample to the last
    column_drift_db: float  # and from a grid's first column to its last
    background: float
    pointing_u: float
    pointing_v: float


@dataclass(frozen=True)
class DesignReport:
    nse: float  # between the source and the design, at their best scale and phase
    used_as_prior: bool  # false if it is too far from the antenna


@dataclass(frozen=True)
class Solutions:
    """Of a row of elements, or a single cut."""

    count: int  # excitation sets that radiate this power, twins counted apart
    returned: int
    complete: bool  # whether those are all that the side information allows


@dataclass(frozen=True)
class Report:
    """The verdict and its evidence. Levels in dB are relative to the mean power. See docs/results.md."""

    verdict: Verdict
    cause: Cause
    explanation: str
    advice: str | None
    estimated_nse: float
    estimated_snr_db: float
    twin_fits_equally: bool
    noise_kind: Literal["receiver", "detector"]
    residual_db: float
    model_error_db: float
    seen_fraction: float
    starts: int
    agreeing_starts: int
    budget_spent: bool
    phase_threshold_deg: float | None
    patterns: list[PatternReport]
    design: DesignReport | None
    beam: Beam
    elements: ElementFaults | None
    surface: Surface | None
    plan: Plan | None
    solutions: Solutions | None
    assumptions: list[Assumption]
    method: str  # the one that ran
    device: Literal["cpu", "cuda"]
    seconds: float


@dataclass(frozen=True, eq=False)
class Solution:
    """`field` and `fitted_power` have the first pattern's shape, and |field|² its unit.

    `excitations` is the antenna's own source, without code or defocus: `[ny, nx]` for an array, `[n]` for
    elements, and for an aperture its field `[y, x]`. `x_m`, `y_m` and the diagnosis's `maps` have that shape.
    """

    field: NDArray
    fitted_power: NDArray
    excitations: NDArray
    x_m: NDArray
    y_m: NDArray
    maps: dict[str, NDArray]
    report: Report
    candidates: NDArray | None  # [rank, …]: sources with the same power, from method `flipping`
    history: dict[str, NDArray] = dataclasses.field(repr=False)  # `start` and `misfit_db` of each step; on the host
    _radiator: Radiator = dataclasses.field(repr=False)

    def field_at(self, u: NDArray, v: NDArray) -> NDArray:
        """The antenna's own field in any directions; `u` and `v` broadcast. Outside the scan it is a guess."""
        u, v = np.broadcast_arrays(values.finite_array("u", u), values.finite_array("v", v))
        units.check_cosine("u", u)
        units.check_cosine("v", v)
        found = self._radiator.radiate(to_host(self.excitations), Directions.from_cosines(*np.atleast_1d(u, v)))
        return namespace(self.excitations).asarray(found.reshape(u.shape))
