"""The antenna and its measurements, as stated or as corrected for the effects of a range. All on the host."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.lazy import cached_property
from ringphase.coupling.chart import NO_BAND, Band
from ringphase.coupling.couple import band_of, couple, covers, probe_nse, radiate, seen_directions
from ringphase.coupling.coverage import Coverage
from ringphase.coupling.direct import direct_matrix
from ringphase.operators.dense import Coded
from ringphase.operators.operator import Operator
from ringphase.operators.parts import Select
from ringphase.sampling.far_field import HEMISPHERE, FarField
from ringphase.sampling.poses import Poses, Sampling
from ringphase.sampling.space import Probes
from ringphase.sources.patterns import VectorTable
from ringphase.sources.radiator import Radiator

MOST_VOTES = 16  # patterns whose probes settle which directions are determined
MOST_CHANNELS = 32  # poses of a fixed probe that may each have a gain of their own


@dataclass(frozen=True, eq=False)
class Measurement:
    """One pattern: power = gain·|F|² + background, where `drive` multiplied the source while it was measured.

    `gain` is one number, or one for each sample that is `used`.
    """

    sampling: Sampling
    power: NDArray
    used: NDArray
    drive: NDArray
    focus: NDArray | None = None  # the part of the drive's phase, in radians, that a stated defocus gave
    gain: NDArray | float = 1.0
    background: float = 0.0
    codes: NDArray | None = None  # `[code, …]`: further factors, one set for each index of the power's first axis
    component: str | None = None  # the probe's channel, if it has a name
    second_field: float = 0.0  # the share of a total power that may be the other polarisation's

    @property
    def mean_power(self) -> float:
        power = self.power[self.used]
        return float(power.max() * (power / power.max()).mean())  # a plain sum could overflow

    def thinned(self, kept: NDArray) -> Measurement:
        """With only these of the samples that it uses."""
        used = self.used.copy()
        used[self.used] = kept
        return replace(self, used=used, gain=np.broadcast_to(self.gain, kept.shape)[kept])

    def probe_matrix(self, radiator: Radiator) -> NDArray:
        """`[pose, element]`, for the few poses that all codes share."""
        first = np.zeros(self.used.shape, bool)
        first[0] = True
        return np.nan_to_num(direct_matrix(radiator, self.sampling.select(first)))

    def operator(self, radiator: Radiator) -> Operator:
        """The driven source → its field at the samples that are used."""
        if self.codes is None:
            return couple(radiator, self.sampling, self.used)
        return Select(self.used.reshape(len(self.codes), -1)) @ Coded(self.codes, self.probe_matrix(radiator))

    def field(self, radiator: Radiator, driven: NDArray) -> NDArray:
        """At all its samples, measured or not; NaN where the model does not cover them."""
        if self.codes is None:
            return radiate(radiator, driven, self.sampling)
        field = Coded(self.codes, self.probe_matrix(radiator)) @ driven
        return np.where(covers(radiator, self.sampling), field.reshape(self.used.shape), np.nan)

    def drift_shapes(self) -> NDArray:
        """`[shape, sample]`: the ways in which a gain may change meanwhile. Each is zero in the middle.

        A scan has two ramps: from its first sample to its last, and from a grid's first column to its last.
        Codes come in one known order, and have the first three powers of the time.
        """
        if self.codes is not None:
            time = np.linspace(-1, 1, len(self.codes))[np.nonzero(self.used)[0]]
            return np.stack([time, time**2, time**3]) / 2
        used = self.used
        across = np.linspace(-0.5, 0.5, used.shape[-1]) * (used.ndim == 2 and min(used.shape) > 1) + 0 * used
        return np.stack([np.linspace(-0.5, 0.5, used.sum()), across[used]])

    def settings(self) -> NDArray:
        """A number for each sample that is used, which is the same for readings of one code in one pose."""
        if self.codes is None:
            return np.arange(self.used.sum())
        seen: dict[int, int] = {}
        firsts = [seen.setdefault(hash((code + 0).tobytes()), at) for at, code in enumerate(self.codes)]
        numbers = np.arange(self.used.size).reshape(self.used.shape)[firsts]
        return np.unique(numbers[self.used], return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Setup:
    """All its measurements are of one kind: far, near or in space, and scans or readings for many codes."""

    radiator: Radiator
    measurements: tuple[Measurement, ...]
    band: Band

    @classmethod
    def of(cls, radiator: Radiator, measurements: Sequence[Measurement]) -> Setup:
        if measurements[0].codes is not None:
            return cls(radiator, tuple(measurements), NO_BAND)
        band = band_of(radiator, [(each.sampling, np.isfinite(each.power)) for each in measurements])
        return cls(radiator, tuple(measurements), band)

    @property
    def has_different_drives(self) -> bool:
        first, *others = (each.drive for each in self.measurements)
        return not all(np.allclose(first, each) for each in others)

    @property
    def probes(self) -> list[Probes]:
        """Each pattern's, as a list of those that are used; none for planar measurements."""
        return [each.sampling.select(each.used) for each in self.measurements if isinstance(each.sampling, Probes)]

    @cached_property
    def coverage(self) -> Coverage | None:
        """Of a scan in space. A fixed probe has one only if the elements' patterns carry its readings further."""
        is_fixed = self.band is NO_BAND and not isinstance(self.radiator.vector_patterns, VectorTable)
        if is_fixed or not isinstance(self.measurements[0].sampling, Probes):
            return None
        return Coverage.of(self.radiator, self.probes[:MOST_VOTES])

    def yardstick(self) -> Operator | None:
        """What an NSE is of, where that is not the measured field: the far field, or a fixed probe's excitations."""
        if self.coverage:
            return self.coverage.yardstick(self.radiator)
        return Select(self.radiator.support) if self.band is NO_BAND else None

    @property
    def mean_power(self) -> float:
        """The first pattern's. In space that may be a cross-polar one, and so all count."""
        counted = self.measurements[: None if isinstance(self.measurements[0].sampling, Probes) else 1]
        return sum(each.mean_power / len(counted) for each in counted)

    def surfaces(self) -> list[int]:
        """A number for each pattern in space, which is the same for patterns with the same places."""
        seen: dict[bytes, int] = {}
        places = (each.sampling.place_m for each in self.measurements if isinstance(each.sampling, Probes))
        return [seen.setdefault(each.tobytes(), len(seen)) for each in places]

    def far_directions(self) -> list[FarField]:
        """Those that the patterns say something about."""
        if self.coverage:
            reach = np.sin(np.radians(np.clip(self.coverage.cone_deg, 1, 90)))
            return [FarField.from_cosines(reach * HEMISPHERE.u, reach * HEMISPHERE.v)]
        if self.band is NO_BAND:
            return [HEMISPHERE]
        return seen_directions(self.radiator, [(each.sampling, each.used) for each in self.measurements])

    def probe_nse(self, source: NDArray) -> float:
        return probe_nse(self.radiator, source, [(each.sampling, each.used) for each in self.measurements])

    def channels(self) -> list[NDArray]:
        """For each pattern's samples, the number of their gain. A fixed probe has one for each of a few poses."""
        poses = [np.nonzero(each.used.reshape(len(each.used), -1))[1] for each in self.measurements]
        if self.band is not NO_BAND or sum(each.max() + 1 for each in poses) > MOST_CHANNELS:
            return [np.full(len(each), index) for index, each in enumerate(poses)]
        own = [np.unique(each, return_inverse=True)[1] for each in poses]
        firsts = np.cumsum([0, *(each.max() + 1 for each in own[:-1])])
        return [first + each for first, each in zip(firsts, own, strict=True)]

    def with_pattern(self, index: int, **changes: Any) -> Setup:
        measurements = list(self.measurements)
        measurements[index] = replace(measurements[index], **changes)
        return replace(self, measurements=tuple(measurements))

    def posed(self, index: int, shift_m: NDArray, tilt: NDArray) -> Setup:
        """With one pattern's probe moved against the antenna, and its beam moved by (Δu, Δv)."""
        each = self.measurements[index]
        sampling = each.sampling.moved(shift_m) if shift_m.any() else each.sampling
        drive = each.drive * self.radiator.tilt(tuple(tilt)) if tilt.any() else each.drive
        return self.with_pattern(index, sampling=sampling, drive=drive)

    def stretched(self, along_x: float, along_y: float) -> Setup:
        is_near = isinstance(self.measurements[0].sampling, Poses)  # whose band is set by the scan's own size
        band = self.band if is_near else self.band.stretched(along_x, along_y)
        return Setup(self.radiator.stretched(along_x, along_y), self.measurements, band)
