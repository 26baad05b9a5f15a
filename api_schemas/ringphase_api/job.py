"""The job: what was measured, and how to retrieve it. Values are checked for sense by the engine."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Method = Literal["auto", "rings"]


class Strict(BaseModel):
    """A misspelt field or a value of the wrong type is an error, never a default."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, use_attribute_docstrings=True
    )


class ArrayAntenna(Strict):
    """Elements on a rectangular lattice, centred on the origin."""

    kind: Literal["array"]
    nx: int
    """Elements along x."""
    ny: int
    """Elements along y."""
    dx_m: float
    """Spacing along x, in metres."""
    dy_m: float
    """Spacing along y, in metres."""


class Job(Strict):
    frequency_hz: float | None = None
    """May be left out if the pattern file states it."""
    antenna: ArrayAntenna
    method: Method = "auto"
    """`auto` is the best the product can do; `rings` is the published tree search alone."""
    snr_db: float | None = None
    """Mean power over noise power. Estimated from the data if left out."""
    model_error_db: float | None = None
    """How far the fit may miss the data beyond their noise, relative to the mean power."""
    seed: int = 0
    """The same job, files and seed give the same result."""
    time_budget_s: float | None = None
    """When it is spent, the best field so far is returned. 120 by default, and up to 480 for large problems."""
    known_field: list[Any] = Field(default=[], exclude=True)
    """Reserved; must be empty."""
    known_excitations: list[Any] = Field(default=[], exclude=True)
    """Reserved; must be empty."""
    real_positive: bool = Field(default=False, exclude=True)
    """Reserved; must be false."""

    @field_validator("known_field", "known_excitations", "real_positive")
    @classmethod
    def _reserved(cls, value: Any) -> Any:
        if value:
            raise ValueError("is not supported by this version; leave it out")
        return value
