"""Simulated measurements with a known answer, for the demo and the API reference."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ringphase.internal import LatticeGrid, NDArray, complex_normal, units

FREQUENCY_HZ = 10e9
SPACING_M = 0.0212  # 0.707 wavelengths, at which one whole period of the pattern is visible
COSECANT_JOB = {
    "frequency_hz": FREQUENCY_HZ,
    "antenna": {"kind": "array", "nx": 20, "ny": 1, "dx_m": 0.015, "dy_m": 0.015},
    "mask": {"regions": [{"shape": "cosecant", "start": 0.1, "stop": 0.7}], "ripple_db": 1.0, "sidelobe_db": -30.0},
}


@dataclass(frozen=True)
class Example:
    job: dict[str, Any]
    pattern: dict[str, NDArray]
    field: NDArray
    excitations: NDArray


def random_array(side: int, snr_db: float, seed: int, oversampling: int = 4) -> Example:
    """The array of Battaglia et al. (2023), section IV.C, here with the noise added to the field."""
    rng = np.random.default_rng(seed)
    excitations = rng.uniform(-1, 1, (side, side)) + 1j * rng.uniform(-1, 1, (side, side))
    steps = np.linspace(-np.pi, np.pi, oversampling * side, endpoint=False)
    axis = steps * units.SPEED_OF_LIGHT / (2 * np.pi * FREQUENCY_HZ * SPACING_M)
    field = LatticeGrid((side, side), steps, steps).forward(excitations)
    noise = np.linalg.norm(excitations) * 10 ** (-snr_db / 20) * complex_normal(rng, field.shape)
    antenna = {"kind": "array", "nx": side, "ny": side, "dx_m": SPACING_M, "dy_m": SPACING_M}
    pattern = {"power": abs(field + noise) ** 2, "u": axis, "v": axis}
    return Example({"frequency_hz": FREQUENCY_HZ, "antenna": antenna}, pattern, field, excitations)


def match(example: Example, field: NDArray, excitations: NDArray) -> tuple[NDArray, NDArray, float]:
    """A result turned to the truth's twin and constant phase, and its field's NSE."""
    if abs(np.vdot(field.conj(), example.field)) > abs(np.vdot(field, example.field)):
        field, excitations = field.conj(), np.flip(excitations).conj()
    turn = np.exp(1j * np.angle(np.vdot(field, example.field)))
    error = np.sum(abs(field * turn - example.field) ** 2) / np.sum(abs(example.field) ** 2)
    return field * turn, excitations * turn, float(error)
