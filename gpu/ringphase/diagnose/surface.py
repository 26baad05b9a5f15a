"""A dish's surface, pointing and focus, from its aperture phase."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.diagnose.unwrapping import unwrap
from ringphase.diagnose.zernike import noll_terms, zernike
from ringphase.inputs.antennas import Aperture
from ringphase.inputs.geometry import focus_path
from ringphase.sources.radiator import Radiator

# A sample's phase is noise unless its amplitude stands this many standard deviations above its error. The limit is kept
# between these shares of the peak amplitude, of which the higher is a strong edge taper of −14 dB.
SURE, LIT = 3.0, (0.05, 0.2)
BRIDGE = 3  # samples; narrower shadows do not cut the map apart
ZERNIKE_DEGREE = 5


@dataclass(frozen=True)
class ZernikeTerm:
    noll: int
    n: int
    m: int
    rms_mm: float


@dataclass(frozen=True)
class Surface:
    """What remains once pointing and focus are removed. Without a focal length, there is no surface or focus."""

    pointing_u: float
    pointing_v: float
    defocus_m: float | None
    phase_rms_deg: float
    ruze_efficiency: float
    rms_mm: float | None
    zernike: list[ZernikeTerm]


def surface_per_radian(antenna: Aperture, radiator: Radiator) -> NDArray:
    """Metres along the normal, towards the focus, that advance the aperture phase by a radian.

    A ray meets the surface at γ from its normal, with tan γ = ρ/2f, and a bump ε shortens it by 2ε·cos γ.
    """
    assert antenna.focal_length_m is not None
    return np.hypot(1, np.hypot(radiator.x_m, radiator.y_m) / (2 * antenna.focal_length_m)) / (2 * radiator.wavenumber)


def _unwrap(field: NDArray, lit: NDArray) -> NDArray:
    distance, nearest = scipy.ndimage.distance_transform_edt(~lit, return_indices=True)
    return unwrap(np.angle(field[tuple(nearest)]), distance <= BRIDGE)


def _fit(basis: list[NDArray], values: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
    """The coefficients, and what they leave."""
    matrix, root = np.stack(basis, axis=1), weights**0.5
    coefficients = np.linalg.lstsq(matrix * root[:, None], values * root)[0]
    return coefficients, values - matrix @ coefficients


def _lit_samples(antenna: Aperture, radiator: Radiator, field: NDArray, variance: float) -> NDArray:
    """Where the aperture's phase means something. `variance` is that of each sample's complex error."""
    lit = abs(field) > np.clip(SURE * (variance / 2) ** 0.5, *np.multiply(LIT, abs(field).max()))
    if antenna.mask is not None:
        return lit
    # Samples just past the rim only serve to model its edge.
    on_dish = np.hypot(radiator.x_m, radiator.y_m) <= antenna.diameter_m / 2 * (1 + 1e-9)
    return lit & on_dish if (lit & on_dish).any() else lit


def diagnose_surface(
    antenna: Aperture, radiator: Radiator, field: NDArray, design: NDArray | None, errors: NDArray
) -> tuple[Surface, dict[str, NDArray], float | None]:
    """The summary; maps that are NaN where the aperture is dark; and the standard deviation of the surface's RMS.

    Phase counts from the design's, or from flat. `errors[draw, y, x]` are draws of the field's error.
    """
    lit = _lit_samples(antenna, radiator, field, float(np.mean(abs(errors[:, radiator.support]) ** 2)))
    weights, k = abs(field[lit]) / abs(field[lit]).sum(), radiator.wavenumber
    phase = _unwrap(field if design is None else field * np.exp(-1j * np.angle(design)), lit)[lit]
    x, y = radiator.x_m[lit], radiator.y_m[lit]
    focus = [-k * focus_path(antenna, radiator)[lit]] if antenna.focal_length_m else []
    alignment = [np.ones(len(x)), -k * x, -k * y, *focus]
    removed, phase = _fit(alignment, phase, weights)

    def as_map(values: NDArray) -> NDArray:
        image = np.full(field.shape, np.nan)
        image[lit] = values
        return image

    maps, rms_mm, sigma_mm, terms = {"phase_error_deg": as_map(np.degrees(phase))}, None, None, []
    # The errors are added to the unwrapped phase, since unwrapping each draw anew could add whole turns.
    turns = np.array([_fit(alignment, np.angle(1 + each[lit] / field[lit]), weights)[1] for each in errors])
    maps["phase_sigma_deg"] = as_map(np.degrees(np.mean(turns**2, axis=0) ** 0.5))
    if focus:
        mm_per_radian = 1e3 * surface_per_radian(antenna, radiator)[lit]
        surface = phase * mm_per_radian
        maps["surface_error_mm"], rms_mm = as_map(surface), float(weights @ surface**2) ** 0.5
        maps["surface_sigma_mm"] = as_map(np.mean(turns**2, axis=0) ** 0.5 * mm_per_radian)
        sigma_mm = float(np.mean((((surface + turns * mm_per_radian) ** 2 @ weights) ** 0.5 - rms_mm) ** 2) ** 0.5)
        orders, place = noll_terms(ZERNIKE_DEGREE), (x + 1j * y) / (antenna.diameter_m / 2)
        sizes = _fit([zernike(n, m, place) for n, m in orders], surface, np.ones(len(x)))[0]
        terms = [ZernikeTerm(j + 1, *orders[j], float(size)) for j, size in enumerate(sizes)]
    variance = float(weights @ phase**2)
    summary = Surface(
        pointing_u=float(removed[1]),
        pointing_v=float(removed[2]),
        defocus_m=float(removed[3]) if focus else None,
        phase_rms_deg=float(np.degrees(variance**0.5)),
        ruze_efficiency=float(np.exp(-variance)),
        rms_mm=rms_mm,
        zernike=terms,
    )
    return summary, maps, sigma_mm
