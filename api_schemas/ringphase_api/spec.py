"""Limits on a unit, and the decision on them."""

from __future__ import annotations

from typing import Self

from pydantic import Field, model_validator

from ringphase_api.strict import Strict, Whole


class Bounds(Strict):
    """One of the two is enough."""

    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        ends = [each for each in (self.min, self.max) if each is not None]
        if not ends or ends != sorted(ends):
            raise ValueError("needs a min, a max, or both with the min below the max")
        return self


class MaskBand(Strict):
    """Limits on the pattern, against its peak, between two angles from the aim."""

    from_deg: float = Field(ge=0, le=90)
    to_deg: float = Field(ge=0, le=90)
    upper_db: float | None = Field(default=None, ge=-300, le=0)
    lower_db: float | None = Field(default=None, ge=-300, le=0)

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if self.from_deg > self.to_deg or (self.upper_db is None and self.lower_db is None):
            raise ValueError("needs from_deg at or below to_deg, and an upper_db or a lower_db")
        return self


class Spec(Strict):
    """What a unit must meet. Any of the limits may be left out."""

    gain_db: float | None = Field(default=None, gt=0, le=100)
    """How far any element may be from its design, after the median gain is taken out."""
    phase_deg: float | None = Field(default=None, gt=0, le=180)
    """Likewise, after the median phase."""
    dead_elements: Whole | None = Field(default=None, ge=0)
    """How many may be dead. The two limits above then hold for the others."""
    level_db: float | None = Field(default=None, gt=0, le=1000)
    """How far the median element's level may be from a golden unit's, plus `nominal_level_db`."""
    nominal_level_db: float = Field(default=0, ge=-1000, le=1000)
    """For a design that is on another scale than the readings: the level that a good unit has against it."""
    eirp_dbm: Bounds | None = None
    pointing_deg: float | None = Field(default=None, gt=0, le=180)
    """How far the beam may be from the aim."""
    aim_theta_deg: float = Field(default=0, ge=0, le=180)
    aim_phi_deg: float = Field(default=0, ge=-360, le=360)
    beamwidth_u_deg: Bounds | None = None
    beamwidth_v_deg: Bounds | None = None
    sidelobe_db: float | None = Field(default=None, ge=-300, le=0)
    """The highest that the peak sidelobe may be."""
    mask: list[MaskBand] = Field(default=[], max_length=16)
    surface_rms_mm: float | None = Field(default=None, gt=0, le=1e6)
    calibration_db: float = Field(default=0, ge=0, le=100)
    """One standard deviation of the rig's own calibration, which counts for the level and the EIRP."""
    guard_band: float = Field(default=3, ge=1, le=10)
    """The standard deviations by which a value must lie within its limit to pass, or beyond it to fail."""

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        settings = {"nominal_level_db", "aim_theta_deg", "aim_phi_deg", "calibration_db", "guard_band"}
        if not self.model_dump(exclude_defaults=True, exclude=settings):
            raise ValueError("holds no limit; give one, such as gain_db, or leave it out")
        return self
