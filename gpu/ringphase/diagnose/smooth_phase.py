"""A tilt or a curvature of the whole array's phase against its design. A range causes those, and no element does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.diagnose.reference import ACROSS, best_slopes
from ringphase.sources.radiator import Radiator

FEWEST_ELEMENTS = 12  # among fewer, three terms would explain single elements' faults
NOTABLE_DEG = 6.0  # RMS
EVIDENT = 30.0  # times what one term explains by chance
COHERENT = 0.7  # of the elements' summed weight, which must be in phase once it is taken out


@dataclass(frozen=True)
class SmoothPhase:
    rms_deg: float
    tilt_deg: float  # by which it turns the beam
    distance_m: float | None  # of a probe that would cause its curvature; None where it curves the other way


def find_smooth_phase(radiator: Radiator, ratio: NDArray, weights: NDArray) -> tuple[SmoothPhase | None, NDArray]:
    """Of the excitations over their design, weighted by how sure each is; and its radians at each."""
    used, none = weights > 0, (None, np.zeros(ratio.shape))
    if used.sum() < FEWEST_ELEMENTS:
        return none
    product = weights[used] / weights[used].sum() * np.exp(1j * np.angle(ratio[used]))
    if 2 * (1 - abs(product.sum())) < np.radians(NOTABLE_DEG) ** 2:
        return none
    terms = radiator.wavenumber * np.stack([radiator.x_m, radiator.y_m, -(radiator.x_m**2 + radiator.y_m**2) / 2])
    terms -= np.average(terms[:, used], axis=1, weights=weights[used]).reshape(3, *[1] * ratio.ndim)
    spans = np.where((extents := np.ptp(terms[:, used], axis=1)) > 0, extents, 1.0) / np.pi
    # A steeper tilt than half a turn from one element to the next is only an alias.
    across = min(2 * max(len(np.unique(axis[used])) for axis in terms[:2]) + 2, ACROSS)
    coherence, slopes = best_slopes(product, terms[:, used] / spans[:, None], across)
    phase = np.tensordot(sizes := slopes / spans, terms, 1)
    rms_deg = float(np.degrees(np.average(phase[used] ** 2, weights=weights[used]) ** 0.5))
    is_evident = (coherence - abs(product.sum())) * used.sum() > EVIDENT * (1 - coherence)
    if not (is_evident and coherence > COHERENT and rms_deg > NOTABLE_DEG):
        return none
    tilt_deg = float(np.degrees(np.arcsin(min(np.hypot(*sizes[:2]), 1))))
    is_curved = sizes[2] * extents[2] > np.radians(NOTABLE_DEG)
    return SmoothPhase(rms_deg, tilt_deg, float(1 / sizes[2]) if is_curved else None), phase
