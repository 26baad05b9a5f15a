"""Recognising values in the wrong unit, before they waste a solve."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.errors import InputError
from ringphase.inputs import values

SPEED_OF_LIGHT = 299_792_458.0

LOWEST_FREQUENCY_HZ = 1e6  # 1 THz in MHz; nobody scans a far field below it
SPACING = (0.01, 100.0)  # wavelengths
DIAMETER = (0.5, 200_000.0)
ENCLOSURE = (0.05, 100.0)
LARGEST_COSINE = 2.5  # a simulated array factor may run past the visible range, but not this far


def wavelength_m(frequency_hz: float) -> float:
    values.positive("frequency_hz", frequency_hz)
    if frequency_hz < LOWEST_FREQUENCY_HZ:
        raise InputError(
            "frequency_hz", f"{frequency_hz:g} Hz is below 1 MHz, so it looks like GHz or MHz; 10 GHz is 10e9"
        )
    return SPEED_OF_LIGHT / frequency_hz


def check_length(field: str, length_m: float, wavelength: float, limits: tuple[float, float]) -> None:
    low, high = limits
    if not low <= length_m / wavelength <= high:
        raise InputError(
            field,
            f"{length_m:g} m is {length_m / wavelength:.3g} wavelengths, outside {low:g} to {high:g}; "
            "give lengths in metres, not mm, and frequency_hz in Hz, not GHz or MHz",
        )


def check_cosine(field: str, cosine: NDArray) -> None:
    if (largest := abs(cosine).max()) > LARGEST_COSINE:
        raise InputError(
            field,
            f"reaches {largest:g}, so it looks like degrees; "
            "u = sin θ·cos φ and v = sin θ·sin φ are direction cosines, from −1 to 1",
        )


def check_angle(field: str, angle_deg: NDArray) -> None:
    if (largest := abs(angle_deg).max()) > 720:
        raise InputError(field, f"reaches {largest:g}, which is no angle in degrees")


def check_degrees(field: str, theta_deg: NDArray, phi_deg: NDArray) -> None:
    """A scan of a 3° to 6° sector of φ, next to the pole, is far rarer than a scan in radians."""
    if (
        theta_deg.size
        and phi_deg.size
        and abs(theta_deg).max() < 3.15
        and abs(phi_deg).max() < 6.29
        and np.ptp(phi_deg) > 2.5
    ):
        raise InputError(field, "and phi_deg stay within π and 2π, so they look like radians; give degrees")


def _roughness(image: NDArray) -> float:
    """The share of an image's variance at the finest scale. An oversampled pattern has little but noise there."""
    steps = np.concatenate([np.diff(image, 6, axis=axis).ravel() for axis in range(image.ndim)])
    steps = steps[np.isfinite(steps)]
    return float(np.mean(steps**2) / (924 * np.nanvar(image))) if len(steps) >= 20 else np.nan


def _looks_like_db(power: NDArray) -> bool:
    measured = power[np.isfinite(power)]
    low, high = measured.min(), measured.max()
    # Noise around a subtracted background is as often positive as negative, and small against the peak.
    if low < 0 and (high <= -low or (measured / high).mean() <= 0):
        return True
    if not 10 < high - low < 400 or high > 400:
        return False
    if abs(np.median(measured)) < 0.05 * high:  # a beam over a floor at zero
        return False
    if np.quantile(measured, 0.9) - low < (high - low) / 4 < 5:  # in dB, this would be one spike on a flat pattern
        return False
    if _roughness(10 ** ((power - high) / 10)) < 0.4 * _roughness(power):
        return True
    # Too coarse or too noisy for that test. Lobes in dB have a long tail of nulls, and in power one of peaks.
    scaled = (measured - measured.mean()) / measured.std()
    tail = np.mean(scaled**3) < -0.6 and 3 < measured.std() < 9 and len(measured) >= 200 and abs(low) > 0.002 * high
    return bool(tail and not _roughness(power) < 0.02)


def check_linear(field: str, power: NDArray) -> None:
    if _looks_like_db(power):
        raise InputError(
            field,
            f"runs from {np.nanmin(power):.4g} to {np.nanmax(power):.4g} and looks like dB; "
            "give linear power, 10**(dB/10)",
        )
