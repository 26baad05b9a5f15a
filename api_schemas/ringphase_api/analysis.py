"""What is worked out from finished results: a sweep's table, a comparison, and the setting of a dish's panels."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from ringphase_api.report import Beam, Document, Verdict
from ringphase_api.strict import Strict


class SweepRow(Document):
    frequency_hz: float
    state: str
    job_id: str | None = None
    verdict: Verdict | None = None
    estimated_nse: float | None = None
    beam: Beam | None = None
    surface_rms_mm: float | None = None
    is_twin: bool = False
    """Whether the twin of this frequency's own result is listed, since it matches its neighbour."""
    gain_db: list[float | None] = Field(default=[])
    """Of each element, against the RMS of all at this frequency. Empty for a dish, and above 4,096 elements."""
    phase_deg: list[float | None] = Field(default=[])
    """Of each element. The constant phase is the one that best matches the neighbouring frequency."""


class Sweep(Document):
    rows: list[SweepRow]
    """By rising frequency."""
    twin_fits_equally: bool
    """Whether the whole sweep may be its own twin."""


class ElementChange(Document):
    index: int
    x_m: float
    y_m: float
    gain_db: float
    phase_deg: float | None
    """Null if the element is too weak in either result to have a phase."""
    sigmas: float
    """The change in standard deviations."""


class SurfaceChange(Document):
    """A connected part of the surface, by the place where it changed most."""

    x_m: float
    y_m: float
    area_m2: float
    change_mm: float
    """Positive is towards the focus."""
    sigmas: float


class Comparison(Document):
    """The later result against the earlier, after their common gain, phase and pointing are removed."""

    kind: Literal["elements", "surface"]
    threshold: float = 0.0
    """Standard deviations from which a difference counts as a change."""
    elements: list[ElementChange] = Field(default=[])
    """The surest change first."""
    regions: list[SurfaceChange] = Field(default=[])
    """The largest change first."""
    pointing_deg: float | None = None
    """By which an array's whole pattern has moved."""
    change_rms_mm: float | None = None
    is_twin: bool = False
    """Whether the later result's twin was compared."""
    cautions: list[str] = Field(default=[])


class PanelRing(Strict):
    """Equal panels between two radii of the aperture."""

    inner_m: float = Field(ge=0)
    outer_m: float
    count: int = Field(ge=3, le=1000)
    start_deg: float = 0.0
    """Of the first panel's first edge, from +x towards +y. The panels count on in that sense."""


class Corner(Document):
    name: str
    """Inner or outer; and on the panel's first or second edge."""
    x_m: float
    y_m: float
    move_mm: float
    """Along the normal. Positive is towards the focus."""
    sigma_mm: float


class PanelMove(Document):
    ring: int
    """From 0 at the centre."""
    panel: int
    """From 0."""
    piston_mm: float | None = None
    tilts: int = 0
    """How many of its two tilts the scan resolves."""
    corners: list[Corner] = Field(default=[])
    """Empty if the scan does not resolve this panel."""


class PanelSetting(Document):
    panels: list[PanelMove]
    resolution_m: float
    rms_before_mm: float
    """Weighted by the illumination, at the map's resolution."""
    rms_after_mm: float
    """To be expected, with the uncertainty of the moves."""
    cautions: list[str] = Field(default=[])
