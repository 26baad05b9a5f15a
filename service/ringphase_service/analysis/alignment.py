"""Power fixes neither a constant phase nor always the twin. Two results are compared only once those agree."""

from __future__ import annotations

import numpy as np
import scipy

from ringphase.internal import NDArray
from ringphase_service.formats.result import Result


def twin_of(result: Result) -> NDArray | None:
    """The other source, if it fits equally. An older result does not hold it, but a lattice's is its mirror image."""
    if not result.report.twin_fits_equally:
        return None
    return result.arrays.get("twin_source", np.flip(result.source).conj() if result.source.ndim == 2 else None)


def on_grid_of(values: NDArray, result: Result, other: Result) -> NDArray:
    """An aperture's samples follow its wavelength and its scan. NaN beyond them."""
    if result.aperture_field is None or all(np.array_equal(result.arrays[n], other.arrays[n]) for n in ("x_m", "y_m")):
        return values
    between = scipy.interpolate.RegularGridInterpolator((result.y_m, result.x_m), values, bounds_error=False)
    return between(other.positions()[::-1])


def aligned(result: Result, reference: NDArray, grid: Result) -> tuple[NDArray, bool]:
    """The source at the twin and the phase that match a `reference` on another's grid; and whether it is the twin."""
    choices = [each for each in (result.source, twin_of(result)) if each is not None]
    overlaps = [np.vdot(np.nan_to_num(on_grid_of(each, result, grid)), reference) for each in choices]
    best = int(np.argmax(np.abs(overlaps)))
    return choices[best] * np.exp(1j * np.angle(overlaps[best])), best > 0
