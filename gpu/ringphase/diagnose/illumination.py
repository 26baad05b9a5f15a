"""A dish's illumination, as the Gaussian that fits its aperture's amplitude."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, NDArray

LEAST_TAPER_DB = 0.5  # a flatter illumination has no centre
FEWEST_SAMPLES = 12


@dataclass(frozen=True)
class Illumination:
    taper_db: float  # one radius from its centre, against that centre
    taper_sigma_db: float
    offset_x_m: float | None
    offset_y_m: float | None
    offset_sigma_m: float | None


def fit_illumination(places: NDArray, radius_m: float, amplitudes: NDArray) -> Illumination | None:
    """At x + jy in metres. The first of `amplitudes[draw, sample]` is the aperture's; the others add its errors."""
    if len(places) < FEWEST_SAMPLES:
        return None
    place, weights = places / radius_m, amplitudes[0]  # the error of a level in dB falls with the amplitude
    terms = np.stack([np.ones(len(place)), place.real, place.imag, abs(place) ** 2], axis=1)
    _, along_x, along_y, taper = np.linalg.lstsq(
        terms * weights[:, None], (20 * np.log10(amplitudes + TINY) * weights).T
    )[0]
    sigma = float(np.mean((taper[1:] - taper[0]) ** 2) ** 0.5)
    if taper[0] > -max(LEAST_TAPER_DB, 3 * sigma):
        return Illumination(float(taper[0]), sigma, None, None, None)
    centre = -radius_m * (along_x + 1j * along_y) / (2 * taper)
    doubt = float(np.mean(abs(centre[1:] - centre[0]) ** 2 / 2) ** 0.5)
    return Illumination(float(taper[0]), sigma, float(centre[0].real), float(centre[0].imag), doubt)
