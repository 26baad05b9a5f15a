"""The report that comes with every result."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from ringphase_api.job import Job

Verdict = Literal["solved", "ambiguous", "poor_fit"]
Decision = Literal["pass", "fail", "inconclusive"]


class Document(BaseModel):
    """What the service writes. Later versions may add fields."""

    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)


class InputFile(Document):
    role: str
    name: str
    size_bytes: int
    sha256: str
    notes: list[str] = Field(default=[])
    """Which of its rows, columns or variables were not used, and what was assumed in reading it."""


class SampleCounts(Document):
    used: int
    not_measured: int
    behind: int
    """In the back hemisphere, which a planar source says nothing about."""
    beyond_element_patterns: int
    repeated: int
    """Share a direction with another sample."""
    copies: int
    """Of those, the ones that also repeat its value, and count once."""


class Figures(Document):
    """Null where the data do not give one."""

    peak_eirp_dbm: float | None = None
    """Of both polarisations. It needs a `quantity`."""
    trp_dbm: float | None = None
    """It needs a `quantity`, and the whole sphere."""
    directivity_dbi: float | None = None
    """It needs the whole sphere."""
    cross_polar_db: float | None = None
    """At the peak, against the co-polar level there."""
    axial_ratio_db: float | None = None
    """At the peak; 60 stands for a linear polarisation."""


class Radiation(Figures):
    cone_deg: float
    """How far from +z the directions reach that the scan determines; 180 for the whole sphere."""
    peak_theta_deg: float
    peak_phi_deg: float
    polarisation: str | None
    """The co-polar one: as stated, or else the strongest of `x`, `y`, `rhcp` and `lhcp` at the peak."""
    uncertainty: Figures
    """One standard deviation of each figure, without the range's own calibration."""


class FarFieldLimits(Document):
    """Where a result holds that takes the probe to be in the far field."""

    least_distance_m: float
    largest_offset_m: float
    """Of the antenna's centre from the turntable's, at that distance. It may grow in step with the distance."""


class SmoothPhase(Document):
    """A tilt or curvature of the whole array's phase against its design."""

    rms_deg: float
    tilt_deg: float
    """By which it turns the beam."""
    distance_m: float | None
    """Of a probe that would cause its curvature."""


class PatternReport(Document):
    """Measured power = gain·|F(u − pointing_u, v − pointing_v)|² + background."""

    samples: SampleCounts
    gain_db: float
    drift_db: float = 0.0
    column_drift_db: float = 0.0
    background: float
    pointing_u: float
    pointing_v: float
    offset_x_m: float = 0.0
    """Of a near field's plane, from where it is stated to be."""
    offset_y_m: float = 0.0
    offset_z_m: float = 0.0
    radiation: Radiation | None = None
    """Of this pattern's own beam."""


class FittedEffect(Document):
    name: str
    """As in the job's `fit`."""
    requested: bool
    """False if the data gave the evidence for it."""
    description: str
    """How large it is, in words."""


class ErrorTerm(Document):
    name: str
    """`noise`, `unseen`, `mismatch`, a fitted effect's name, `unfitted_effects`, `disagreement`, `probe` or
    `cross_polarisation`."""
    nse: float


class Uncertainty(Document):
    """One standard deviation of each figure of `beam` and `surface`."""

    direction_deg: float
    beamwidth_u_deg: float | None
    beamwidth_v_deg: float | None
    peak_sidelobe_db: float | None
    surface_rms_mm: float | None


class Check(Document):
    """One of the verdict's rules against this job."""

    cause: str
    """That breaking it gives."""
    quantity: str
    value: float
    limit: float
    is_minimum: bool
    """Whether the value must reach the limit, or else stay within it."""
    passed: bool


class DesignReport(Document):
    nse: float
    """Between the source and the design, at their best scale and phase."""
    used_as_prior: bool
    """False if the design is too far from the antenna to be its own."""


class Beam(Document):
    """Of the antenna without code or defocus, within the scan."""

    u: float
    v: float
    theta_deg: float
    phi_deg: float
    beamwidth_u_deg: float | None
    beamwidth_v_deg: float | None
    peak_sidelobe_db: float | None
    directivity_dbi: float | None = None
    """If nothing radiates backwards. Null unless the scan, in the polarisation that was retrieved, holds nearly all
    the power of the front hemisphere."""


class Rounding(Document):
    """The phase corrections in steps of the phase shifters."""

    bits: int
    step_deg: float
    residual_rms_deg: float
    """The phase error that the rounded corrections leave."""


class ElementFaults(Document):
    """Indices count the flattened excitations."""

    dead: list[int]
    weak: list[int]
    misphased: list[int] | None = None
    """Live, and more than 45° off. Null in a result that was stored before these were looked for."""
    undetermined: list[int]
    gain_error_rms_db: float | None
    phase_error_rms_deg: float | None
    smooth_phase: SmoothPhase | None = None
    """If there is one, `misphased` and the RMS leave it out."""


class ZernikeTerm(Document):
    noll: int
    n: int
    m: int
    rms_mm: float
    sigma_mm: float | None = None


class Illumination(Document):
    """The Gaussian that fits the aperture's amplitude."""

    taper_db: float
    """One radius from its centre, against that centre."""
    taper_sigma_db: float
    offset_x_m: float | None
    """Of its centre. Null if it is too flat to have one."""
    offset_y_m: float | None
    offset_sigma_m: float | None


class Surface(Document):
    """Pointing and focus as fitted, and what remains without them."""

    pointing_u: float
    pointing_v: float
    defocus_m: float | None
    phase_rms_deg: float
    ruze_efficiency: float
    rms_mm: float | None
    """Along the normal, weighted by the illumination."""
    zernike: list[ZernikeTerm]
    zernike_covariance_mm2: list[list[float]] | None = None
    defocus_sigma_m: float | None = None
    illumination: Illumination | None = None


class Plan(Document):
    """The measurement that would settle a verdict."""

    u_max: float
    v_max: float
    step_u: float
    step_v: float
    theta_max_deg: float
    step_deg: float
    coarsest_step_deg: float
    one_pattern_enough: bool
    reason: str
    defocus_m: float | None
    add_code: bool
    far_field: FarFieldLimits | None = None


class Reading(Document):
    """Which part of a file became a pattern."""

    name: str
    format: str
    set: int
    frequency_hz: float | None
    component: str
    cross_polar_db: float | None = None
    """The other polarisation's share of the power, if the file or the job gives it."""
    defocus_m: float
    """Positive is away from the main reflector."""
    is_coded: bool = False
    z_m: float | None = None
    """Of a near field."""
    radius_m: float | None = None
    """The probe's median distance from the origin, on a sphere or a track."""
    elevation_deg: float | None = None
    """At which a telescope measured it."""
    code: str | None = None
    """The name of its code's file, if that is one of its own."""
    note: str | None


class FilePhase(Document):
    """The result against the phase in the first pattern's file, which the solver never saw."""

    nse: float
    conjugated: bool
    """Whether the twin matched better."""
    offset_x_m: float
    """Of the antenna's centre from the file's phase reference."""
    offset_y_m: float
    offset_z_m: float


class Solutions(Document):
    """Of a row of elements, or a single cut."""

    count: int
    """Excitation sets that radiate this power, twins counted apart."""
    returned: int
    """In the result's `candidates`."""
    complete: bool
    """Whether those are all that the side information allows."""


class Assumption(Document):
    name: str
    """`smooth_source`, `smooth_illumination`, `random_errors` or `few_faults`."""
    held: bool
    """Whether the data bear it out."""


class Figure(Document):
    value: float | None
    """Null if the measurement does not give it."""
    sigma: float | None = None
    """One standard deviation."""
    lower: float | None = None
    upper: float | None = None


class Limit(Figure):
    """One limit of the job's `spec`. For the elements, or for a mask, the value is the worst one's."""

    name: str
    margin: float | None
    """From the value to the nearer limit; negative beyond it."""
    decision: Decision


class Conformance(Document):
    """Whether the unit meets its `spec`. The verdict is on the measurement, and this is on the unit."""

    decision: Decision
    explanation: str
    elements: list[int]
    """The flat indices of those that certainly fail."""
    limits: list[Limit]


class Report(Document):
    verdict: Verdict
    cause: str
    """Why, as a code for programs."""
    explanation: str
    """Why, in words."""
    advice: str | None
    """What to check or measure next, unless solved."""
    estimated_nse: float
    """Expected normalised square error of the field. Only a rough guide unless solved."""
    nse_bound: float | None = None
    """What the error seldom exceeds. `solved` rests on this. Null in a result that was stored before it was given."""
    estimated_snr_db: float
    twin_fits_equally: bool
    """Whether the conjugate field, from the mirrored and conjugated source, fits as well."""
    noise_kind: Literal["receiver", "detector"]
    residual_db: float
    """What the fit leaves unexplained, noise included, relative to the mean power."""
    model_error_db: float
    """The allowance on top of the noise."""
    seen_fraction: float
    """The share of the source's degrees of freedom that the measured directions see."""
    starts: int
    agreeing_starts: int
    budget_spent: bool
    """If true, the clock ended the search, and another run may differ."""
    phase_threshold_deg: float | None
    """The tree search's calibrated threshold, for method `tree`."""
    patterns: list[PatternReport]
    design: DesignReport | None
    beam: Beam
    elements: ElementFaults | None
    """For an array with a design."""
    surface: Surface | None
    """For an aperture."""
    plan: Plan | None
    """Unless solved."""
    file_phase: FilePhase | None
    readings: list[Reading]
    solutions: Solutions | None = None
    assumptions: list[Assumption] = Field(default=[])
    """What `auto` tried assuming of the source."""
    error_budget: list[ErrorTerm] = Field(default=[])
    """The terms of `estimated_nse`."""
    uncertainty: Uncertainty | None = None
    effects: list[FittedEffect] = Field(default=[])
    """Those of the range that were fitted."""
    trace_noise_db: float = 0.0
    """The RMS of the noise that is the same in dB for every sample."""
    scan_correlation: float = 0.0
    """Of the noise, between one sample and the next along the scan."""
    checks: list[Check] = Field(default=[])
    """The rules that were applied, in order. The first that is not passed gives the cause."""
    agreeing_kinds: list[Literal["random", "crossword", "design", "assumption"]] = Field(default=[])
    """Where each of the `agreeing_starts` came from."""
    rings: int | None = None
    """How many rings had words, or for `lines` how many curves. Null if no crossword was tried."""
    radiation: Radiation | None = None
    """Of the source without its codes, for a vector job or probes at any places."""
    far_field: FarFieldLimits | None = None
    """If a pattern states no distance."""
    method: str
    """The one that ran: `auto` may have picked another, and readings for many codes take `stepped`."""
    level_db: Figure | None = None
    """Of the median element against its design, on the scale of the readings."""
    conformance: Conformance | None = None
    """If the job has a `spec`."""
    rounding: Rounding | None = None
    """If the job states `phase_bits`."""
    device: Literal["cpu", "cuda"]
    device_note: str | None = None
    """Why the job ran on the CPU, although CuPy is installed and the device was `auto`."""
    seconds: float
    """The solve alone."""
    version: str
    """Of ringphase."""
    format_version: int
    """Of the result."""
    job: Job
    """With its defaults filled in."""
    inputs: list[InputFile]
