"""Patterns and results at the size of a screen, for dashboards."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from ringphase_api.problem import Problem
from ringphase_api.report import Document
from ringphase_api.status import WorkerStatus
from ringphase_api.synthesis import MaskOptions

Values = list[float | None]
Scale = Literal["power", "amplitude", "phase", "signed"]


class Image(Document):
    name: str
    title: str
    unit: str
    scale: Scale
    """What kind of colour map suits it."""
    span: tuple[float, float]
    values: list[Values]
    """`[y][x]` on a grid; otherwise one row, with a value for each point."""


class Maps(Document):
    """Images over the same points. In a reduced one, a value is the largest of its block, or for a phase the middle."""

    x_label: str
    y_label: str
    x: list[float]
    y: list[float]
    gridded: bool
    """Whether `x` and `y` are a grid's axes, or the coordinates of points."""
    equal_axes: bool
    reduced: bool
    images: list[Image]


class Cut(Document):
    label: str
    at: float
    """The other coordinate."""
    position: list[float]
    measured_db: Values = Field(default=[])
    fitted_db: Values
    """Or a synthesis's pattern."""
    phase_deg: Values = Field(default=[])
    lower_db: Values = Field(default=[])
    """Of a synthesis's mask."""
    upper_db: Values = Field(default=[])


class Cuts(Document):
    along_x: Cut
    along_y: Cut


class History(Document):
    """The search, step by step."""

    misfit_db: list[float]
    """Of the amplitudes, relative to the mean power."""
    start: list[int]
    """Which start each step belongs to, from 1."""


class ElementRow(Document):
    index: int
    x_m: float
    y_m: float
    status: str
    gain_error_db: float | None
    gain_sigma_db: float | None
    phase_error_deg: float | None
    phase_sigma_deg: float | None
    correction_db: float | None
    correction_deg: float | None
    correction_steps: int | None = None
    """To add to the phase shifter, if the job states `phase_bits`."""


class Contents(Document):
    """What can be shown and downloaded of one result."""

    formats: list[str]
    patterns: list[str] = Field(default=[])
    """A label for each pattern whose maps it holds."""
    has_far_field: bool = False
    """Whether it holds the antenna's own far field, for cuts at any φ."""
    summary: list[tuple[str, str]] = Field(default=[])
    """The report in words, as the command prints it: labels, and what stands beside them."""
    beams: list[list[str]] = Field(default=[])
    """Of a codebook: the titles, and a row of figures for each beam."""
    design_mask: MaskOptions | None = None
    """Of an array: a mask that its design meets, to start a repair from."""


class DataSetSummary(Document):
    frequency_hz: float | None
    defocus_m: float | None
    label: str


class TableHead(Document):
    """A table's first rows, as they are written."""

    titles: list[str]
    """Empty if it has none."""
    rows: list[list[str]]
    meanings: list[str]
    """What is understood of each column, as the option `columns` would say it."""
    leading: int | None = None
    """Of a matrix: its columns before the labels. `meanings` then has those, the first row's and the values'."""


class Inspection(Document):
    """What a pattern file holds. A file that cannot be read is an answer too: then there is only `problem`."""

    problem: Problem | None = None
    format: str | None = None
    sets: list[DataSetSummary] = Field(default=[])
    is_one_measurement: bool = False
    """Whether its sets together are the patterns of one job, as a dish's defocused maps are."""
    set: int | None = None
    """The one that the rest describes."""
    components: list[str] = Field(default=[])
    component: str | None = None
    has_phase: bool = False
    near_field: bool = False
    radius_m: float | None = None
    """The probe's median distance from the origin, if the file gives it."""
    is_stepped: bool = False
    """Whether it holds readings for many codes, from a fixed probe."""
    grid: str | None = None
    levels: str | None = None
    notes: list[str] = Field(default=[])
    """Which of its rows, columns or variables are not used, and what is assumed in reading it."""
    preview: Maps | None = None
    table: TableHead | None = None
    is_doubtful: bool = False
    """Whether a table was refused, or read with a guess or with columns left over."""


class ExampleSummary(Document):
    name: str
    title: str
    description: str


class ServiceInfo(Document):
    version: str
    needs_key: bool
    """Whether keys are in use."""
    caller: str | None
    """The name of the request's key; empty without keys, and null if it needs one and has none."""
    max_upload_mb: float
    workers: list[WorkerStatus]
    """Empty for a request without a valid key."""
