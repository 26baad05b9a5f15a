"""The report that comes with every result."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict

from ringphase_api.job import Job


class Document(BaseModel):
    """What the service writes. Later versions may add fields."""

    model_config = ConfigDict(use_attribute_docstrings=True)


class InputFile(Document):
    role: str
    name: str
    size_bytes: int
    sha256: str


class Report(Document):
    verdict: Literal["solved", "ambiguous", "poor_fit"]
    cause: str
    """Why, as a code for programs."""
    explanation: str
    """Why, in words."""
    advice: str | None
    """What to check or measure next, unless solved."""
    estimated_nse: float
    """Expected normalised square error of the field. Only a rough guide unless solved."""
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
    """The tree search's calibrated threshold, for method `rings`."""
    method: str
    device: Literal["cpu", "cuda"]
    seconds: float
    """The solve alone."""
    version: str
    """Of ringphase."""
    format_version: int
    """Of the result."""
    job: Job
    """With its defaults filled in."""
    inputs: list[InputFile]
