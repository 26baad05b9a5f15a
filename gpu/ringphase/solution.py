"""What a retrieval returns."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ringphase.backend.arrays import NDArray, namespace
from ringphase.companion import notebook
from ringphase.coupling.couple import radiate
from ringphase.diagnose.beam import Beam
from ringphase.diagnose.elements import ElementFaults
from ringphase.diagnose.radiation import Radiation
from ringphase.diagnose.surface import Surface
from ringphase.diagnose.uncertainty import Uncertainty
from ringphase.inputs import units, values
from ringphase.inputs.pattern import Pattern
from ringphase.inputs.request import Request, SampleCounts
from ringphase.methods.assumptions import Assumption
from ringphase.planning import FarFieldLimits, Plan
from ringphase.radiating import Source
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Sampling
from ringphase.search.search import StartKind
from ringphase.verdict.causes import Verdict
from ringphase.verdict.rules import Check

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class PatternReport:
    """Measured power = gain·|F(u − pointing_u, v − pointing_v)|² + background. What is not fitted is zero."""

    samples: SampleCounts
    gain_db: float = 0.0  # in the middle of the scan
    drift_db: float = 0.0  # the gain's change from the first sample to the last
    column_drift_db: float = 0.0  # and from a grid's first column to its last
    background: float = 0.0
    pointing_u: float = 0.0
    pointing_v: float = 0.0
    offset_x_m: float = 0.0  # of a near field's plane, from where it is stated to be
    offset_y_m: float = 0.0
    offset_z_m: float = 0.0
    radiation: Radiation | None = None  # of this pattern's own beam


@dataclass(frozen=True)
class FittedEffect:
    name: str
    requested: bool  # false if the data gave the evidence for it
    description: str


@dataclass(frozen=True)
class ErrorTerm:
    name: str  # one of those in docs/verdict.md, such as noise, mismatch or a fitted effect's name
    nse: float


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
    cause: str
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
    error_budget: list[ErrorTerm] = dataclasses.field(default_factory=list)
    uncertainty: Uncertainty | None = None
    device_note: str | None = None  # why `auto` has left an installed CuPy unused
    effects: list[FittedEffect] = dataclasses.field(default_factory=list)
    trace_noise_db: float = 0.0
    scan_correlation: float = 0.0
    checks: list[Check] = dataclasses.field(default_factory=list)
    agreeing_kinds: list[StartKind] = dataclasses.field(default_factory=list)
    rings: int | None = None  # or lines, that had words
    nse_bound: float | None = None
    radiation: Radiation | None = None
    far_field: FarFieldLimits | None = None  # if a pattern states no distance


class FittedPattern(NamedTuple):
    field: NDArray
    fitted_power: NDArray


@dataclass(frozen=True, eq=False)
class Solution:
    """`field` and `fitted_power` have the first pattern's shape, and |field|² its unit.

    `excitations` is the antenna's own source, without code or defocus: `[ny, nx]` for an array, `[n]` for
    elements, and for an aperture its field `[y, x]`. `x_m`, `y_m` and the diagnosis's `maps` have that shape. An
    enclosure has the moments of the dipoles on its surface.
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
    _source: Source = dataclasses.field(repr=False)
    crossword_excitations: NDArray | None = None  # from the words of a crossword alone, before any fit
    crossword_field: NDArray | None = None  # from the words of method `concentric` alone, in the shape of `field`
    _other_patterns: Sequence[FittedPattern] = dataclasses.field(default=(), repr=False)
    _twin: NDArray | None = dataclasses.field(default=None, repr=False)  # the source's, if it fits equally
    _measured: tuple[Request, Sequence[Pattern]] | None = dataclasses.field(default=None, repr=False)

    def radiate(
        self, *, theta_deg: NDArray | None = None, phi_deg: NDArray | None = None, position_m: NDArray | None = None
    ) -> dict[str, NDArray]:
        """The source's field without any code, on the host (docs/space.md).

        Two axes of angles give `e_theta` and `e_phi`. Positions `[…, 3]` give `e`, `h` and `power_density`. A scalar
        source gives `field` for either.
        """
        return self._source.radiate(theta_deg, phi_deg, position_m)

    def plot(self) -> Figure:
        """A Matplotlib figure of the far field, the fit and the source, which a notebook shows."""
        return notebook().plot_solution(self)

    def _repr_png_(self) -> bytes:
        return notebook().plot_solution(self)._repr_png_()

    def field_at(self, u: NDArray, v: NDArray) -> NDArray:
        """The antenna's own field in any directions; `u` and `v` broadcast. Outside the scan it is a guess."""
        u, v = np.broadcast_arrays(values.finite_array("u", u), values.finite_array("v", v))
        units.check_cosine("u", u)
        units.check_cosine("v", v)
        found = self._field_towards(FarField.from_cosines(*np.atleast_1d(u, v)))
        return namespace(self.excitations).asarray(found.reshape(u.shape))

    def _field_towards(self, directions: Sampling) -> NDArray:
        """On the host, with the element pattern and the scale as fitted."""
        radiator = self._source.radiator
        return radiate(radiator, self._source.weights.reshape(radiator.support.shape).astype(complex), directions)
