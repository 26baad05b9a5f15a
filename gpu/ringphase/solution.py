"""What a retrieval returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ringphase.backend.arrays import NDArray
from ringphase.inputs.request import Method
from ringphase.solve.causes import Cause, Verdict


@dataclass(frozen=True)
class Report:
    """The verdict and its evidence. Levels in dB are relative to the mean power. See docs/verdict.md."""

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
    method: Method
    device: Literal["cpu", "cuda"]
    seconds: float


@dataclass(frozen=True, eq=False)
class Solution:
    """`field` has the pattern's shape, and |field|² its unit. `excitations` is `[ny, nx]`."""

    field: NDArray
    excitations: NDArray
    report: Report
