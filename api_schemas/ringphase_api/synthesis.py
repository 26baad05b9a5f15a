"""The reverse job, from a power mask to excitations, and its report."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from ringphase_api.job import JobBase, TableOptions
from ringphase_api.report import Document, InputFile
from ringphase_api.strict import Strict, Whole

SynthesisVerdict = Literal["met", "infeasible", "not_met"]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Interval(Strict):
    """A cosecant's power is `level_db` at the end nearer to zero, and falls as the cosine's inverse square."""

    shape: Literal["interval", "cosecant"]
    start: float
    stop: float
    axis: Literal["u", "v"] = "u"
    across: Pair = Field(default=[0.0, 0.0])
    """Its span in the other direction cosine."""
    level_db: float = 0.0


class Ellipse(Strict):
    shape: Literal["ellipse"]
    u: float = 0.0
    v: float = 0.0
    radius_u: float
    radius_v: float
    angle_deg: float = 0.0
    """Turns it from +u towards +v."""
    level_db: float = 0.0


class Polygon(Strict):
    shape: Literal["polygon"]
    corners: list[Pair] = Field(max_length=1000)
    """Each as [u, v]."""
    level_db: float = 0.0


class MaskOptions(TableOptions):
    """Regions in place of a mask file; or how to read a mask file that is a table."""

    regions: list[Annotated[Interval | Ellipse | Polygon, Field(discriminator="shape")]] = Field(
        default=[], max_length=100
    )
    ripple_db: float | None = None
    """Peak to trough, below each region's level."""
    sidelobe_db: float | None = None
    transition: float | None = None
    """From a region's edge to the sidelobes, in direction cosines. By default twice λ over the antenna's size."""


class Target(Strict):
    """A direction; or, for elements given by their fields, a point's index."""

    u: float | None = None
    v: float | None = None
    index: Whole | None = None


class RepairLimits(Strict):
    """The most that a repair may cost. Each is as in the report's `cost`."""

    peak_loss_db: float | None = None
    squint_deg: float | None = None
    widening: float | None = None


class RepairCost(Document):
    """Of the new commands against the design's, both on the array as it was measured."""

    peak_loss_db: float
    """At the same largest command."""
    squint_deg: float
    """From the direction of the design's own beam."""
    widening: float | None
    """Of the half-power beamwidth, in the plane where it grows most. 0.1 is a tenth."""


class SynthesisJob(JobBase):
    kind: Literal["synthesis"] = "synthesis"
    mask: MaskOptions = MaskOptions()
    target: Target | None = None
    """Where to make the field strongest, under a mask that has only upper bounds."""
    objective: Literal["mask", "ripple", "dynamic_range"] = "mask"
    """Just meet the mask, or meet it with the least of one of those."""
    off: list[int] = Field(default=[], max_length=262_144)
    """Elements that are switched off. They count the flattened excitations."""
    accept_unsolved: bool = False
    """Take the faults from a retrieval that is not `solved`, or whose twin fits equally."""
    limits: RepairLimits = RepairLimits()
    """For the repair of a retrieved array."""
    method: Literal["auto", "local", "enumeration", "global"] = "auto"


class SynthesisReport(Document):
    verdict: SynthesisVerdict
    """`infeasible` only with a proof. Unless `met`, the result is the nearest pattern found."""
    explanation: str
    advice: str | None
    margin_db: float | None
    """How far the pattern is inside the mask, at the best common scale; negative if outside. Null with a target."""
    best_margin_db: float | None
    """Proved: no excitations have more."""
    target_db: float | None
    """The level at the target, on the mask's scale."""
    best_target_db: float | None
    """Proved: no excitations reach more."""
    single_component_db: float | None
    """The level that the target reaches if only its best component is focused."""
    optimal: bool
    """Whether it is proved that nothing does better by the objective."""
    ripple_db: float | None
    """Peak to trough, about the shape of the lower bound."""
    peak_sidelobe_db: float | None
    """Against the beam's peak."""
    dynamic_range_db: float
    """The largest command over the smallest, among the working elements."""
    directivity_db: float | None
    """At the beam's peak, in dBi."""
    drive_db: float
    """The drive power over that of a plain beam with no regard for sidelobes. Much above 6 means supergain."""
    cost: RepairCost | None = None
    """Of a repair."""
    equivalent_sets: int | None
    """Of an even row: excitation sets with this power pattern."""
    off: list[int]
    """Switched off, or dead."""
    points: int
    """At which the mask was checked."""
    points_left_out: int
    """Upper bounds behind the antenna, or beyond its element patterns."""
    transition: float | None
    """Of regions."""
    starts: int
    budget_spent: bool
    method: str
    """The one that ran."""
    seconds: float
    version: str
    format_version: int
    job: SynthesisJob
    """With its defaults filled in."""
    inputs: list[InputFile]
