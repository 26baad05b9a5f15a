"""Many units of one design, and a telescope's surface over many elevations."""

from __future__ import annotations

from datetime import datetime

from pydantic import Field

from ringphase_api.report import Decision, Document, Figure, Verdict
from ringphase_api.views import Values


class Unit(Document):
    """One finished retrieval."""

    id: str
    """Its job's; or its file's name."""
    title: str
    created_at: datetime
    labels: dict[str, str]
    verdict: Verdict
    decision: Decision | None
    failed: list[str]
    """The limits that it fails."""
    figures: dict[str, Figure]


class UnitPage(Document):
    units: list[Unit]
    """Newest first."""
    next_cursor: str | None


class Spread(Document):
    """Of one figure, over the solved units."""

    units: int
    mean: float
    deviation: float
    least: float
    most: float


class TrendPoint(Figure):
    id: str
    created_at: datetime
    decision: Decision | None


class ElementSpread(Document):
    """Each element against its design, over the solved units that have the newest one's layout and not its twin.

    A mean away from zero is a fault of the design or the fixture. A dead element is only counted.
    """

    units: int
    x_m: list[float]
    y_m: list[float]
    gain_mean_db: Values
    gain_deviation_db: Values
    phase_mean_deg: Values
    phase_deviation_deg: Values
    dead: list[int]
    failures: list[int]


class Lot(Document):
    units: int
    solved: int
    decisions: dict[Decision, int]
    pass_yield: float | None
    """The share that pass, of the units that have a decision. An inconclusive one has not passed."""
    failures: dict[str, int]
    """How many units fail each limit."""
    figures: dict[str, Spread]
    figure: str | None
    """The one that `trend` shows."""
    trend: list[TrendPoint]
    """The solved units, oldest first."""
    elements: ElementSpread | None


class GravityTerm(Document):
    """a + b·sin(elevation) + c·cos(elevation), in mm."""

    name: str
    """`focus`, the defocus as a job states it; or `Z` and Noll's index, whose coefficient is the term's RMS."""
    n: int | None
    m: int | None
    a_mm: float
    b_mm: float
    c_mm: float
    covariance_mm2: list[list[float]]
    """Of a, b and c."""
    scatter: float | None
    """The maps' scatter about the fit, over their own uncertainty. Above 1, the covariance has grown with it."""


class Move(Document):
    elevation_deg: float
    actuator: int
    """Its row in the actuators' file, from 0."""
    x_m: float
    y_m: float
    move_mm: float
    """That takes the surface back to its paraboloid. Positive is towards the focus."""
    sigma_mm: float


class GravityModel(Document):
    elevations_deg: list[float]
    """Of the maps that it is fitted to."""
    terms: list[GravityTerm]
    moves: list[Move] = Field(default=[])
    """The look-up table, if actuators are given."""
    cautions: list[str]
