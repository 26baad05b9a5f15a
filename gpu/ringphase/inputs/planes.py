"""The planes of a near-field scan, checked against the antenna."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ringphase.coupling.planes import MOST_OFFSETS, plane_band, separates
from ringphase.errors import InputError
from ringphase.inputs import units
from ringphase.inputs.antennas import Antenna, Design
from ringphase.inputs.geometry import build_radiator
from ringphase.inputs.limits import MAX_DENSE_ENTRIES, MAX_LAYOUT_LOBES
from ringphase.inputs.probes import Probe, probe_pattern
from ringphase.sampling.poses import Poses, Sampling
from ringphase.sources.radiator import Radiator

DEPTH = 0.5, 1e5  # wavelengths; nearer than that, a real element is no point source
WIDEST_SCAN, WIDEST_ANTENNA = MOST_OFFSETS // 8, MOST_OFFSETS // 12  # wavelengths from the axis, and across


def _aside_m(plane: Poses) -> float:
    return float(max(abs(plane.x_m).max(), abs(plane.y_m).max()))


def checked_planes(samplings: Mapping[str, Sampling], wavelength: float, probe: Probe | None) -> list[Poses]:
    planes, pattern = [], None if probe is None else probe_pattern(probe, wavelength)
    for field, plane in samplings.items():
        if not isinstance(plane, Poses):
            raise InputError(field, "is a far field, and another pattern a near field; a job takes one kind")
        units.check_length(f"{field}.z_m", plane.depth_m, wavelength, DEPTH)
        if _aside_m(plane) > min(WIDEST_SCAN * wavelength, 100 * plane.depth_m):
            raise InputError(
                f"{field}.x_m",
                f"and y_m reach {_aside_m(plane) / wavelength:.0f} wavelengths from the axis, past the limit of "
                f"{WIDEST_SCAN} or of 100 times z_m; they must be in metres",
            )
        planes.append(replace(plane, probe=pattern))
    return planes


def near_radiator(antenna: Antenna, wavelength: float, planes: Sequence[Poses], design: Design | None) -> Radiator:
    size = getattr(antenna, "diameter_m", 0.0)
    reach = max(math.sin(math.atan2(_aside_m(plane) + size / 2, plane.depth_m)) for plane in planes)
    radiator = build_radiator(antenna, wavelength, reach, design)
    entries = sum(plane.x_m.size * radiator.support.size for plane in planes if not separates(radiator, plane))
    if entries > MAX_DENSE_ENTRIES:
        raise InputError(
            "pattern",
            f"samples × elements is {entries:,}, past the limit of {MAX_DENSE_ENTRIES:,} for a near field that is "
            "not a grid before an array or aperture",
        )
    if (
        max(radiator.extent_m) > WIDEST_ANTENNA * wavelength
        or math.prod(plane_band(radiator, planes).shape) > MAX_LAYOUT_LOBES
    ):
        raise InputError("antenna", f"is too large for a near field: the limit is {WIDEST_ANTENNA} wavelengths")
    return radiator
