"""A dish's surface, pointing and focus, from its aperture phase."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.diagnose.illumination import Illumination, fit_illumination
from ringphase.diagnose.unwrapping import unwrap
from ringphase.diagnose.zernike import covariance_about_axis, noll_terms, zernike
from ringphase.inputs.antennas import Aperture
from ringphase.inputs.geometry import focus_path
from ringphase.sources.radiator import Radiator

# A sample's phase is noise unless its amplitude stands this many standard deviations above its error. The limit is kept
# between these shares of the peak amplitude, of which the higher is a strong edge taper of −14 dB.
SURE, LIT = 3.0, (0.05, 0.2)
BRIDGE = 3  # samples; narrower shadows do not cut the map apart
RIM = 0.85  # of the radius; beyond it, the scan's resolution blurs the rim into the illumination


@dataclass(frozen=True)
class ZernikeTerm:
    noll: int
    n: int
    m: int
    rms_mm: float
    sigma_mm: float | None = None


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
    zernike_covariance_mm2: list[list[float]] | None = None
    defocus_sigma_m: float | None = None
    illumination: Illumination | None = None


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


def _illumination(
    antenna: Aperture, radiator: Radiator, field: NDArray, errors: NDArray, lit: NDArray
) -> Illumination | None:
    """Away from the rim and from the stated shadows."""
    if antenna.mask is not None or radiator.rim_steps is None:
        return None
    places, radius = radiator.x_m + 1j * radiator.y_m, antenna.diameter_m / 2
    shadows = np.isnan(radiator.rim_steps) & (abs(places) < RIM * radius)
    clear = lit & (abs(places) < RIM * radius) & ~scipy.ndimage.binary_dilation(shadows)
    return fit_illumination(places[clear], radius, abs(np.vstack([field[clear], field[clear] + errors[:, clear]])))


def _blur_turns(smooth: NDArray, lit: NDArray, blur: Callable[[NDArray], NDArray]) -> NDArray:
    """The phase that the scan's resolution would add to this field, had it a sharp rim and sharp shadows."""
    nearest = scipy.ndimage.distance_transform_edt(
        ~scipy.ndimage.binary_erosion(lit), return_distances=False, return_indices=True
    )
    sharp = np.exp(1j * np.angle(smooth)) * abs(smooth)[tuple(nearest)] * lit
    return np.angle(blur(sharp[None])[0][lit] * sharp[lit].conj())


def diagnose_surface(
    antenna: Aperture,
    radiator: Radiator,
    fields: NDArray,
    design: NDArray | None,
    order: int,
    blur: Callable[[NDArray], NDArray] | None = None,
) -> tuple[Surface, dict[str, NDArray], float | None]:
    """The summary; maps that are NaN where the aperture is dark; and the standard deviation of the surface's RMS.

    `fields[0]` is the aperture's field and the others are draws of its error, all to be shown through `blur`. Phase
    counts from the design's, or from flat.
    """
    field, errors = (shown := blur(fields) if blur else fields)[0], shown[1:]
    lit = _lit_samples(antenna, radiator, field, float(np.mean(abs(errors[:, radiator.support]) ** 2)))
    weights, k = abs(field[lit]) / abs(field[lit]).sum(), radiator.wavenumber
    phase = _unwrap(field if design is None else field * np.exp(-1j * np.angle(design)), lit)[lit]
    x, y = radiator.x_m[lit], radiator.y_m[lit]
    focus = [-k * focus_path(antenna, radiator)[lit]] if antenna.focal_length_m else []
    alignment = [np.ones(len(x)), -k * x, -k * y, *focus]
    whole, (removed, phase) = phase, _fit(alignment, phase, weights)

    def as_map(values: NDArray) -> NDArray:
        image = np.full(field.shape, np.nan)
        image[lit] = values
        return image

    maps, rms_mm, sigma_mm, terms = {"phase_error_deg": as_map(np.degrees(phase))}, None, None, []
    # The errors are added to the unwrapped phase, since unwrapping each draw anew could add whole turns.
    fits = [_fit(alignment, np.angle(1 + each[lit] / field[lit]), weights) for each in errors]
    (misaligned, turns), covariance = map(np.array, zip(*fits, strict=True)), None
    maps["phase_sigma_deg"] = as_map(np.degrees(np.mean(turns**2, axis=0) ** 0.5))
    misfocus = float(np.mean(misaligned[:, -1] ** 2))
    if focus:
        mm_per_radian = 1e3 * surface_per_radian(antenna, radiator)[lit]
        surface = phase * mm_per_radian
        maps["surface_error_mm"], rms_mm = as_map(surface), float(weights @ surface**2) ** 0.5
        maps["surface_sigma_mm"] = as_map(np.mean(turns**2, axis=0) ** 0.5 * mm_per_radian)
        sigma_mm = float(np.mean((((surface + turns * mm_per_radian) ** 2 @ weights) ** 0.5 - rms_mm) ** 2) ** 0.5)
        orders, place = noll_terms(order), (x + 1j * y) / (antenna.diameter_m / 2)
        basis = np.stack([zernike(n, m, place) for n, m in orders], axis=1)
        sizes, *wrong = np.linalg.lstsq(basis, np.vstack([surface, turns * mm_per_radian]).T)[0].T
        covariance = covariance_about_axis(orders, np.array(wrong))
        if blur:  # The blur draws the phase at the rim towards that further in, which no draw of the noise shows.
            smooth = np.zeros(field.shape, complex)
            smooth[lit] = abs(field[lit]) * np.exp(1j * (whole - phase + basis @ sizes / mm_per_radian))
            moved, rest = _fit(alignment, _blur_turns(smooth, lit, blur), weights)
            bias = np.linalg.lstsq(basis, rest * mm_per_radian)[0]
            covariance, misfocus = covariance + np.outer(bias, bias), misfocus + float(moved[-1]) ** 2
        terms = [
            ZernikeTerm(j + 1, *orders[j], float(size), float(covariance[j, j] ** 0.5)) for j, size in enumerate(sizes)
        ]
    variance = float(weights @ phase**2)
    summary = Surface(
        pointing_u=float(removed[1]),
        pointing_v=float(removed[2]),
        defocus_m=float(removed[3]) if focus else None,
        phase_rms_deg=float(np.degrees(variance**0.5)),
        ruze_efficiency=float(np.exp(-variance)),
        rms_mm=rms_mm,
        zernike=terms,
        zernike_covariance_mm2=None if covariance is None else covariance.tolist(),
        defocus_sigma_m=misfocus**0.5 if focus else None,
        illumination=_illumination(antenna, radiator, field, errors, lit),
    )
    return summary, maps, sigma_mm
