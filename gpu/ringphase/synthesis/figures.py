"""What an engineer asks of a finished pattern: ripple, peak sidelobe and directivity."""

from __future__ import annotations

import numpy as np
import scipy
from scipy.special import roots_legendre

from ringphase.backend.arrays import NDArray, abs2
from ringphase.coupling.couple import radiate
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Radiator
from ringphase.synthesis.bounds import NEPER_DB, Bounds

SIDELOBES_BELOW = 10 ** (-1 / 20)  # of the beam next to them
MOST_DIRECTIONS = 2_000_000


def ripple_db(bounds: Bounds, amplitude: NDArray) -> float | None:
    """Peak to trough, about the shape of the lower bound."""
    beam = bounds.beam
    return float(NEPER_DB * np.ptp(np.log(amplitude[beam] / bounds.lower[beam]))) if len(beam) > 1 else None


def peak_sidelobe_db(bounds: Bounds, amplitude: NDArray, beam_level: NDArray) -> float | None:
    """Against the beam's peak, wherever the upper bound is clearly under the `beam_level` of the nearest beam."""
    places, beam, level = bounds.source.places, bounds.beam, beam_level.min()
    if places is not None and np.ptp(beam_level) > 0:
        step = len(beam) // 5000 + 1
        level = beam_level[::step][scipy.spatial.KDTree(places[beam[::step]]).query(places)[1]]
    sidelobes = (bounds.lower == 0) & (bounds.upper < SIDELOBES_BELOW * level)
    return float(NEPER_DB * np.log(amplitude[sidelobes].max() / amplitude[beam].max())) if sidelobes.any() else None


def directivity_db(radiator: Radiator, source: NDArray, peak: float, one_sided: bool) -> float | None:
    """For the amplitude `peak`. None if the element patterns leave a gap, or the antenna is too large to sum over."""
    size = radiator.wavenumber * float(np.hypot(*radiator.extent_m))
    rows, columns = int(size / 2) + 24, int(size) + 48
    if rows * columns > MOST_DIRECTIONS:
        return None
    nodes, weights = roots_legendre(rows)
    theta, phi = np.meshgrid(45 * (nodes + 1), np.arange(columns) * 360 / columns, indexing="ij")
    power = abs2(radiate(radiator, source, FarField.from_theta_phi(theta, phi))).mean(axis=1)
    share = (weights * np.sin(np.radians(theta[:, 0])) * np.pi / 4) @ power / (2 if one_sided else 1)
    return float(10 * np.log10(peak**2 / share)) if np.isfinite(share) else None
