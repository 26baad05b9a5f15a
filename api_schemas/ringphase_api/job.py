"""The job: what was measured, and how to retrieve it. Values are checked for sense by the engine."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from ringphase_api.spec import Spec
from ringphase_api.strict import Strict, Whole

Method = Literal["auto", "rings", "tree", "lines", "concentric", "flipping", "inflation"]
Effect = Literal[
    "background",
    "gain",
    "drift",
    "pointing",
    "defocus",
    "element_pattern",
    "scale",
    "plane_offset",
    "plane_distance",
    "imbalance",
    "pose",
    "common_element",
]
Mask = Annotated[list[Annotated[list[int | bool], Field(fail_fast=True)]], Field(fail_fast=True)]
Triple = Annotated[list[float], Field(min_length=3, max_length=3)]
Polarisation = Literal["x", "y", "rhcp", "lhcp"]
LabelName = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[^=\x00-\x1f]+$")]
LabelValue = Annotated[str, Field(max_length=256, pattern=r"^[^\x00-\x1f]*$")]


class Placed(Strict):
    offset_m: Triple | None = None
    """Its centre's x, y and z in the range's frame. By default the origin."""
    rotation_deg: Triple | None = None
    """How it is turned in the range: about x, then about y, then about z."""


class ArrayAntenna(Placed):
    """Elements on a rectangular lattice, centred on the origin."""

    kind: Literal["array"]
    nx: Whole
    """Elements along x."""
    ny: Whole
    """Elements along y."""
    dx_m: float
    """Spacing along x, in metres."""
    dy_m: float
    """Spacing along y, in metres."""
    mask: Mask | None = None
    """`[ny][nx]`: 1 where a position is populated."""
    element_cos_power: float | None = None
    """The exponent q of a common element field cos(θ)^q. A tabulated pattern comes in the elements file."""
    polarisation: Polarisation | None = None
    """What it radiates along +z. With it, both polarisations are retrieved."""


class Strut(Strict):
    """A shadow from the centre to the rim."""

    angle_deg: float
    """From +x towards +y."""
    width_m: float


class ApertureAntenna(Placed):
    """A circular aperture, such as a dish's."""

    kind: Literal["aperture"]
    diameter_m: float
    blockage_diameter_m: float = 0.0
    focal_length_m: float | None = None
    """Needed for defocus and for the surface error."""
    effective_focal_length_m: float | None = None
    """Of a dual reflector."""
    struts: list[Strut] = Field(default=[], max_length=32)
    mask: Mask | None = None
    """`[y][x]`, in place of the circle: 1 where the aperture is open. It tiles the square of side `diameter_m`."""


class ElementsAntenna(Placed):
    """Any layout. Positions and patterns come from the elements file."""

    kind: Literal["elements"]
    polarisation: Polarisation | None = None
    """What they radiate along +z. With it, both polarisations are retrieved."""


class EnclosureAntenna(Placed):
    """Any antenna of which only the size is known. Give one of the two sizes."""

    kind: Literal["enclosure"]
    size_m: Triple | None = None
    """The sides of a box that holds it, along x, y and z."""
    radius_m: float | None = None
    """Of a sphere that holds it."""


class TableOptions(Strict):
    """What a table does not say itself."""

    columns: list[Annotated[str, Field(max_length=100)]] | None = Field(default=None, max_length=1000)
    """Its columns' titles, such as `["theta_deg", "phi_deg", "power_db"]`. `-` skips one."""
    scale: Literal["db", "power", "amplitude"] | None = None
    angles: Literal["deg", "rad"] | None = None
    axes: list[Annotated[str, Field(max_length=100)]] | None = Field(default=None, max_length=4)
    """Those that a pattern's table lacks: a cut's other angle, as `phi_deg=90`; or those down and across a matrix of
    values alone, as `theta_deg=0:90:91` and `phi_deg=0:355:72`."""


class FileOptions(TableOptions):
    """How a pattern's file is to be read, as far as that is the same for all files of one range."""

    titles: list[Annotated[str, Field(max_length=100)]] | None = Field(default=None, max_length=1000)
    """Those that the table itself must have. They keep `columns` from being applied to a table of another kind."""
    near_field: bool = False
    """Take a simulator's or a range's near-field file, which is otherwise refused."""
    length_unit: Literal["m", "cm", "mm", "in"] | None = None
    """Of a near-field file that does not state it."""
    quantity: Literal["eirp_w", "field_v2_m2"] | None = None
    """What its levels are, where they are absolute. By default the file's."""
    track: bool = False
    """A table's x, y and z, or its column of ranges, give each reading's own place. A vector job implies it."""


class Layout(FileOptions):
    """A layout file. Its options hold for each pattern of a job that does not state them itself."""

    layout_version: Literal[1]


class PatternOptions(FileOptions):
    defocus_m: float | None = None
    """How far the feed or subreflector was moved for this pattern: positive is away from the main reflector. By
    default the file's, or 0."""
    elevation_deg: float | None = Field(default=None, ge=0, le=90)
    """At which a telescope measured this map. By default the file's."""
    code: str | None = Field(default=None, max_length=200)
    """The name of the code file whose factors multiplied the excitations for this pattern."""
    set: Whole | None = None
    """Which of the file's data sets, from 0."""
    component: str | None = None
    """`co`, `cross`, `total`, `x`, `y`, `theta`, `phi`, `slant`, `rhcp` or `lhcp`. By default the stronger of x and y,
    and in a vector job both that the file holds."""
    cross_polar_db: float | None = Field(default=None, ge=-400, le=0)
    """The power in the other polarisation against that in both, over the whole scan; for `total`, the weaker one's. By
    default what the file shows, if it holds both."""
    z_m: float | None = None
    """A near field's distance from the antenna. By default the file's."""
    radius_m: float | None = None
    """The probe's distance from the origin, for a pattern over angles. By default the file's, or the far field."""


class DesignOptions(TableOptions):
    amplitude_known: bool = False
    """The design's amplitude is right up to one factor, and only phase is unknown."""


class ElementOptions(TableOptions):
    component: str | None = None
    """Of the element pattern files. By default the measured pattern's."""
    phase_reference: Literal["origin", "element"] | None = None
    """Of the element pattern files. For HFSS's it is the origin; for others it must be stated."""


class KnownValue(Strict):
    real: float
    imag: float
    tolerance: float = 0.0
    """The RMS size of its error; 0 is exact."""


class KnownField(KnownValue):
    """A sample of the first pattern's field, in the square root of its power's unit."""

    u: float
    v: float


class KnownExcitation(KnownValue):
    """On the scale of the first pattern's field."""

    index: Whole
    """Counts the flattened excitations."""


class WaveguideProbe(Strict):
    """An open-ended rectangular waveguide, by its inner sides."""

    kind: Literal["waveguide"]
    width_m: float
    height_m: float
    polarisation: Literal["x", "y"]
    """The axis along which its electric field lies."""


class ProbeCuts(Strict):
    """Any probe, by its co-polar level in the x-z and y-z planes."""

    kind: Literal["cuts"]
    theta_deg: list[float] = Field(max_length=1000)
    """Angles from its axis, rising from 0."""
    x_cut_db: list[float] = Field(max_length=1000)
    y_cut_db: list[float] = Field(max_length=1000)


class Axis(Strict):
    start: float
    stop: float
    count: Whole = Field(ge=1, le=4096)


class OutputGrid(Strict):
    """One pair of axes."""

    u: Axis | None = None
    v: Axis | None = None
    theta_deg: Axis | None = None
    phi_deg: Axis | None = None
    az_deg: Axis | None = None
    el_deg: Axis | None = None


class JobBase(Strict):
    """What a retrieval and a synthesis have in common."""

    frequency_hz: float | None = None
    """May be left out if a file states it."""
    antenna: ArrayAntenna | ApertureAntenna | ElementsAntenna | EnclosureAntenna = Field(discriminator="kind")
    elements: ElementOptions = ElementOptions()
    seed: Whole = 0
    """The same job, files and seed give the same result."""
    time_budget_s: float | None = None
    """When it is spent, the best result so far is returned. 120 by default, and up to 480 for large retrievals."""
    priority: Whole = Field(default=0, ge=-100, le=100)
    """Higher ones leave the queue first."""
    labels: dict[LabelName, LabelValue] = Field(default={}, max_length=32)
    """Your own, to find the job by."""
    callback_url: str | None = Field(default=None, max_length=2000, pattern=r"^https?://[!-~]+$")
    """A service posts here when the job, or its batch, has ended. Its operator must have listed the host."""


class Job(JobBase):
    """A retrieval."""

    patterns: list[PatternOptions] = Field(default=[], max_length=768)
    """One for each pattern file, in order, or none."""
    design: DesignOptions = DesignOptions()
    fit: list[Effect] = Field(default=[], max_length=20)
    """Effects of the range that are to be fitted, whether or not the data give evidence for them."""
    self_calibrate: bool = True
    """Also fit the other effects, where the data give evidence for them."""
    probe: Annotated[WaveguideProbe | ProbeCuts, Field(discriminator="kind")] | None = None
    """Of a near-field scan. Without one, it receives alike from all directions."""
    output_grid: OutputGrid | None = None
    """Where else to evaluate the antenna's own field."""
    method: Method = "auto"
    """`auto` is the best the product can do; the others are the papers' own procedures."""
    snr_db: float | None = None
    """Mean power over noise power. Estimated from the data if left out."""
    model_error_db: float | None = None
    """How far the fit may miss the data beyond their noise, relative to the mean power."""
    known_field: list[KnownField] = Field(default=[], max_length=256)
    known_excitations: list[KnownExcitation] = Field(default=[], max_length=256)
    real_positive: bool = False
    """The source is real, and nowhere negative."""
    smooth_illumination: bool = False
    """An aperture's amplitude varies smoothly, apart from its stated blockage and struts. `solved` may rest on that."""
    phase_bits: Whole | None = Field(default=None, ge=1, le=16)
    """Of the phase shifters. The corrections are then also given in their steps."""
    zernike_order: Whole = 5
    """The highest radial degree of a surface's Zernike terms, from 2 to 12."""
    spec: Spec | None = None
    """Limits on the unit. The report's `conformance` then says whether it meets them."""
