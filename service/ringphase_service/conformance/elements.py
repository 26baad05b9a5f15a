"""An array's elements against their limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ringphase.internal import NDArray
from ringphase_api.report import ElementFaults, Figure, Limit
from ringphase_api.spec import Spec
from ringphase_service.conformance.decision import as_limit, decided

DB_PER_NEPER = 20 / np.log(10)
MEDIAN_DRAWS, MOST_DRAWN = 64, 4096  # and elements, for the error of a median
FAINTEST = 1e-6  # of the median amplitude


def _median(values: NDArray, sigmas: NDArray) -> tuple[float, float]:
    """And its standard deviation, which depends on how the values crowd round it."""
    if not len(values):
        return 0.0, 0.0
    some = slice(None, None, -(-len(values) // MOST_DRAWN))
    drawn = values[some] + sigmas[some] * np.random.default_rng(0).standard_normal((MEDIAN_DRAWS, len(values[some])))
    return float(np.median(values)), float(np.mean((np.median(drawn, axis=1) - np.median(values[some])) ** 2) ** 0.5)


def _wrapped(degrees: NDArray) -> NDArray:
    return (degrees + 180) % 360 - 180


@dataclass(frozen=True)
class ElementErrors:
    """Of the elements that the design drives, against the median one."""

    index: NDArray
    gain: NDArray
    sigma: NDArray  # of each complex error's two parts, on the scale of `gain`
    phases_deg: NDArray  # `[reading, element]`: as measured; and without a smooth phase, which may be the range's
    phase_sigma_deg: float  # of the median
    is_dead: NDArray
    may_be_dead: NDArray
    level_db: Figure

    @classmethod
    def of(
        cls, arrays: Mapping[str, NDArray], faults: ElementFaults, design_sigma: NDArray | None, without_dead: bool
    ) -> ElementErrors:
        """`design_sigma` is the RMS error of a golden unit's excitations."""
        source = arrays["excitations"].ravel()
        index = np.flatnonzero(np.isfinite(arrays["gain_error_db"]))
        design = arrays["design"].ravel()[index] if "design" in arrays else np.ones(len(index))
        ratio, is_dead = source[index] / design, np.isin(index, faults.dead)
        sigma = arrays["source_sigma"].ravel()[index] / abs(design)
        sigma = (
            np.hypot(sigma, 0 if design_sigma is None else abs(ratio * design_sigma.ravel()[index] / design)) / 2**0.5
        )
        counted = ~is_dead if without_dead and not is_dead.all() else np.ones(len(index), bool)
        size, size_sigma = _median(abs(ratio[counted]), sigma[counted])
        size = max(size, FAINTEST * abs(ratio).max(), np.finfo(float).tiny)
        sigma, size_sigma = np.minimum(sigma, size / FAINTEST), min(size_sigma, size / FAINTEST)
        gain, sigma = np.maximum(abs(ratio) / size, FAINTEST), sigma / size
        bends = [np.zeros(len(index))]
        bends += [np.radians(arrays["smooth_phase_deg"].ravel()[index])] if "smooth_phase_deg" in arrays else []
        phases, phase_sigma = [], 0.0
        for turned in (ratio * np.exp(-1j * bend) for bend in bends):
            own = np.angle(turned * np.sum(turned * abs(design)).conj(), deg=True)
            middle, phase_sigma = _median(own[~is_dead], np.degrees(sigma / gain)[~is_dead].clip(0, 90))
            phases.append(_wrapped(own - middle))
        level = Figure(value=20 * np.log10(size), sigma=DB_PER_NEPER * size_sigma / size)
        return cls(
            index, gain, sigma, np.array(phases), phase_sigma, is_dead, np.isin(index, faults.undetermined), level
        )

    def _gain(self, limit_db: float, guard_band: float) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """Each one's value and standard deviation, and whether it passes and fails.

        The guard band is linear, since a dead element's level in dB has no useful uncertainty.
        """
        sigma = np.hypot(self.sigma, self.gain * (self.level_db.sigma or 0) / DB_PER_NEPER)
        margin = np.minimum(self.gain - 10 ** (-limit_db / 20), 10 ** (limit_db / 20) - self.gain)
        in_db = DB_PER_NEPER * np.log(self.gain), DB_PER_NEPER * np.minimum(sigma / self.gain, 1)
        return *in_db, margin >= guard_band * sigma, margin < -guard_band * sigma

    def _phase(self, limit_deg: float, guard_band: float) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        reach = guard_band * self.sigma / self.gain
        guard = np.where((reach < 1) & ~self.is_dead, np.degrees(np.arcsin(reach.clip(0, 1))), 180)
        guard, margin = np.hypot(guard, guard_band * self.phase_sigma_deg), limit_deg - abs(self.phases_deg)
        passes, fails = margin.min(axis=0) >= guard, margin.max(axis=0) < -guard
        return np.where(self.is_dead, 0, self.phases_deg[0]), guard / guard_band, passes, fails

    def judged(self, spec: Spec) -> tuple[list[Limit], NDArray]:
        """The limits, and the flat indices of the elements that certainly fail."""
        limits, failing, exempt = [], np.zeros(len(self.index), bool), self.is_dead & (spec.dead_elements is not None)
        for name, limit, judge in (("gain_db", spec.gain_db, self._gain), ("phase_deg", spec.phase_deg, self._phase)):
            if limit is not None:
                values, sigmas, passes, fails = judge(limit, spec.guard_band)
                passes, fails = passes | exempt, fails & ~exempt
                worst = np.lexsort((abs(values), ~passes, fails, ~exempt))[-1]
                figure = Figure(value=values[worst], sigma=sigmas[worst], lower=-limit, upper=limit)
                limits.append(as_limit(name, figure, decided(bool(passes.all()), bool(fails.any()))))
                failing |= fails
        if (most := spec.dead_elements) is not None:
            count = int(self.is_dead.sum())
            decision = decided(count + self.may_be_dead.sum() <= most, count > most)
            limits.append(as_limit("dead_elements", Figure(value=count, upper=most), decision))
            failing |= self.is_dead & (count > most)
        return limits, self.index[failing]
