"""The planes of a near-field scan, checked against the antenna."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ringphase.errors import InputError
from ringphase.inputs import units
from ringphase.inputs.antennas import Antenna, Design
from ringphase.inputs.geometry import build_radiator
from ringphase.inputs.limits import MAX_DENSE_ENTRIES, MAX_LAYOUT_LOBES
from ringphase.models.directions import Directions
from ringphase.models.near_field import MOST_OFFSETS, NearRadiator

DEPTH = 0.5, 1e5  # wavelengths; nearer than that, a real element is no point source
WIDEST_SCAN, WIDEST_ANTENNA = MOST_OFFSETS // 8, MOST_OFFSETS // 12  # wavelengths from the axis, and across


def near_radiator(
    antenna: Antenna, wavelength: float, planes: Mapping[str, Directions], design: Design | None
) -> NearRadiator:
    reach, size = 0.0, getattr(antenna, "diameter_m", 0.0)
    for field, plane in planes.items():
        if plane.z_m is None:
            raise InputError(field, "is a far field, and another pattern a near field; a job takes one kind")
        units.check_length(f"{field}.z_m", plane.z_m, wavelength, DEPTH)
        aside = max(abs(plane.u).max(), abs(plane.v).max())
        if aside > min(WIDEST_SCAN * wavelength, 100 * plane.z_m):
            raise InputError(
                f"{field}.x_m",
                f"and y_m reach {aside / wavelength:.0f} wavelengths from the axis, past the limit of "
                f"{WIDEST_SCAN} or of 100 times z_m; they must be in metres",
            )
        reach = max(reach, math.sin(math.atan2(aside + size / 2, plane.z_m)))
    radiator = NearRadiator.before(build_radiator(antenna, wavelength, reach, design), list(planes.values()))
    entries = sum(plane.u.size * radiator.support.size for plane in planes.values() if not radiator.separates(plane))
    if entries > MAX_DENSE_ENTRIES:
        raise InputError(
            "pattern",
            f"samples × elements is {entries:,}, past the limit of {MAX_DENSE_ENTRIES:,} for a near field that is "
            "not a grid before an array or aperture",
        )
    if max(radiator.extent_m) > WIDEST_ANTENNA * wavelength or math.prod(radiator.lattice) > MAX_LAYOUT_LOBES:
        raise InputError("antenna", f"is too large for a near field: the limit is {WIDEST_ANTENNA} wavelengths")
    return radiator
