"""The antenna and its measurements, as stated or as corrected for the effects of a range. All on the host."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.models.directions import Directions
from ringphase.models.radiator import Radiator


@dataclass(frozen=True, eq=False)
class Measurement:
    """One pattern: power = gain·|F|² + background, where `drive` multiplied the source while it was measured.

    `gain` is one number, or one for each sample that is `used`.
    """

    directions: Directions
    power: NDArray
    used: NDArray
    drive: NDArray
    focus: NDArray | None = None  # the part of the drive's phase, in radians, that a stated defocus gave
    gain: NDArray | float = 1.0
    background: float = 0.0
    codes: NDArray | None = None  # `[code, …]`: further factors, one set for each index of the power's first axis

    @property
    def mean_power(self) -> float:
        power = self.power[self.used]
        return float(power.max() * (power / power.max()).mean())  # a plain sum could overflow

    def thinned(self, kept: NDArray) -> Measurement:
        """With only these of the samples that it uses."""
        used = self.used.copy()
        used[self.used] = kept
        return replace(self, used=used, gain=np.broadcast_to(self.gain, kept.shape)[kept])


@dataclass(frozen=True, eq=False)
class Setup:
    radiator: Radiator
    measurements: tuple[Measurement, ...]

    @property
    def is_near_field(self) -> bool:
        return self.radiator is not self.radiator.far_field

    @property
    def has_different_drives(self) -> bool:
        first, *others = (each.drive / self.radiator.chirp(each.directions) for each in self.measurements)
        return not all(np.allclose(first, each) for each in others)

    def with_pattern(self, index: int, **changes: Any) -> Setup:
        measurements = list(self.measurements)
        measurements[index] = replace(measurements[index], **changes)
        return replace(self, measurements=tuple(measurements))

    def with_directions(self, index: int, directions: Directions) -> Setup:
        old, chirp = self.measurements[index], self.radiator.chirp
        drive = old.drive * chirp(directions) / chirp(old.directions)
        return self.with_pattern(index, directions=directions, drive=drive)

    def with_radiator(self, radiator: Radiator) -> Setup:
        measurements = (
            replace(each, drive=each.drive * radiator.chirp(each.directions) / self.radiator.chirp(each.directions))
            for each in self.measurements
        )
        return Setup(radiator, tuple(measurements))
