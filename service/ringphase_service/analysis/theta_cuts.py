"""The antenna's own far field along θ, at any φ."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy

from ringphase import InputError
from ringphase_api.views import Cut
from ringphase_service.formats.csv_table import csv_table
from ringphase_service.formats.json_text import from_array
from ringphase_service.formats.result import FAR_PREFIX, AnyResult

POINTS = 721, 8193  # the fewest and the most
PRINCIPAL_PLANES = 0.0, 90.0


def theta_cut(result: AnyResult, phi_deg: float) -> Cut:
    """As far as the scan reaches, in dB against the peak of the whole pattern. A negative θ lies at φ + 180°."""
    if (field := result.arrays.get(f"{FAR_PREFIX}field")) is None:
        raise InputError("phi", "needs a retrieval's far field, which this result does not hold; run the job again")
    if not abs(phi_deg) <= 360:
        raise InputError("phi", f"must be from −360 to 360 degrees, not {phi_deg:g}")
    axes, way = [result.arrays[FAR_PREFIX + name] for name in "vu"], np.exp(1j * np.radians(phi_deg))
    reach = np.arcsin(min(np.hypot(*(abs(axis).max() for axis in axes)), 1))
    theta = np.linspace(-reach, reach, int(np.clip(4 * max(field.shape), *POINTS)) | 1)
    cosines = np.outer([way.imag, way.real], np.sin(theta))
    inside = np.all(
        [(axis[0] - 1e-9 <= c) & (c <= axis[-1] + 1e-9) for axis, c in zip(axes, cosines, strict=True)], axis=0
    )
    places = [np.interp(c[inside], axis, np.arange(len(axis))) for axis, c in zip(axes, cosines, strict=True)]
    values = scipy.ndimage.map_coordinates(np.nan_to_num(field).astype(complex), places, mode="nearest")
    values[scipy.ndimage.map_coordinates(np.isnan(field) * 1.0, places, order=1) > 0] = np.nan
    peak = max(np.nanmax(abs(field)), np.nanmax(abs(values), initial=0))
    return Cut(
        label="θ (degrees)",
        at=phi_deg,
        position=np.degrees(theta[inside]).tolist(),
        fitted_db=from_array((20 * np.log10(abs(values) / peak + 1e-10)).round(3)),
        phase_deg=from_array(np.angle(values, deg=True).round(2)),
    )


def cut_table(cuts: Sequence[Cut]) -> bytes:
    names = {"theta_deg": "position", "power_db": "fitted_db", "phase_deg": "phase_deg"}
    columns = {name: [value for cut in cuts for value in getattr(cut, field)] for name, field in names.items()}
    return csv_table({"phi_deg": [cut.at for cut in cuts for _ in cut.position], **columns})
