"""Each element of an array against its design."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.diagnose.smooth_phase import SmoothPhase, find_smooth_phase
from ringphase.sources.radiator import Radiator

DEAD = 10 ** (-15 / 20)  # of the designed amplitude
WEAK = 10 ** (-3 / 20)
MISPHASED_DEG = 45.0
SURE = 3.0  # standard deviations


@dataclass(frozen=True)
class ElementFaults:
    """Indices count the flattened excitations. The RMS errors are over the elements in none of the lists."""

    dead: list[int]
    weak: list[int]
    misphased: list[int]  # live, and more than 45° off; such an element may be weak too
    undetermined: list[int]  # driven so weakly, against the noise, that dead cannot be told from working
    gain_error_rms_db: float | None
    phase_error_rms_deg: float | None
    smooth_phase: SmoothPhase | None = None  # which `misphased` and the RMS leave out


def diagnose_elements(
    source: NDArray, design: NDArray, variance: NDArray, radiator: Radiator | None = None
) -> tuple[ElementFaults, dict[str, NDArray]]:
    """The summary, and maps in the source's shape: NaN where the design drives no element.

    Errors are relative to the typical element, since power fixes neither a common gain nor a common phase.
    """
    design = design / abs(design).max()
    driven = abs(design) > 1e-9
    ratio = np.divide(source, design, out=np.full(source.shape, np.nan + 0j), where=driven)
    sizes, weights = abs(ratio[driven]), abs(design[driven])
    # The median of those that radiate, so that it holds with half the array dead.
    alive = sizes >= DEAD * np.quantile(sizes, 0.9, weights=weights, method="inverted_cdf")
    size = np.quantile(sizes[alive], 0.5, weights=weights[alive], method="inverted_cdf")
    size = size or 1.0  # nothing radiates
    ratio /= size * np.exp(1j * np.angle(np.vdot(design, source)))
    gain = np.maximum(abs(ratio), 1e-6)
    sigma = (variance / 2) ** 0.5 / (size * np.where(driven, abs(design), np.nan))

    gain_db, phase_deg, phase_sigma_deg = 20 * np.log10(gain), np.angle(ratio, deg=True), np.degrees(sigma / gain)
    live = gain >= np.maximum(DEAD, SURE * sigma)
    weights = np.where(live, abs(design), 0)
    smooth, bent = find_smooth_phase(radiator, ratio, weights) if radiator else (None, 0 * weights)
    own = ratio * np.exp(-1j * bent)
    own_deg = np.angle(own / np.sum((weights * own)[live]), deg=True) if smooth else phase_deg
    misphased = live & (abs(own_deg) > np.maximum(MISPHASED_DEG, SURE * phase_sigma_deg))
    dead = ~live & (gain < 1 - SURE * sigma)
    undetermined = (2 * SURE * sigma > 1) & ~misphased & ~dead
    weak = (gain + sigma < WEAK) & ~dead & ~undetermined
    good = driven & ~(dead | weak | misphased | undetermined)
    correctable = driven & ~dead & ~undetermined
    maps = {
        "gain_error_db": gain_db,
        "gain_sigma_db": 20 / np.log(10) * sigma / gain,
        "phase_error_deg": np.where(dead, np.nan, phase_deg),
        "phase_sigma_deg": np.where(dead, np.nan, phase_sigma_deg.clip(0, 180)),
        "correction": np.divide(1, ratio, out=np.full(source.shape, np.nan + 1j * np.nan), where=correctable),
    }

    if smooth:
        maps["smooth_phase_deg"] = np.where(driven, np.degrees(bent), np.nan)

    def rms(errors: NDArray) -> float | None:
        return float(np.mean(errors[good] ** 2) ** 0.5) if good.any() else None

    lists = [np.flatnonzero(which).tolist() for which in (dead, weak, misphased, undetermined)]
    return ElementFaults(lists[0], lists[1], lists[2], lists[3], rms(gain_db), rms(own_deg), smooth), maps
