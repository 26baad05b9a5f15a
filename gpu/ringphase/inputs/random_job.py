"""A job with a known answer, for warming up, checking and timing a device."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ringphase.backend.arrays import NDArray, complex_normal
from ringphase.inputs.antennas import Array
from ringphase.inputs.pattern import Pattern
from ringphase.inputs.units import SPEED_OF_LIGHT
from ringphase.operators.grid import LatticeGrid, period

PITCH = 0.75  # wavelengths
SAMPLES_PER_LOBE = 4
NOISE = 0.01  # of the field's RMS, which is an SNR of 40 dB


class RandomJob(NamedTuple):
    pattern: Pattern
    antenna: Array
    frequency_hz: float
    true_field: NDArray


def random_job(shape: tuple[int, int], rng: np.random.Generator) -> RandomJob:
    """Random excitations, measured over one period of their pattern."""
    y, x = (period(SAMPLES_PER_LOBE * count, -np.pi) for count in shape)
    field = LatticeGrid(shape, y, x) @ complex_normal(rng, shape)
    power = abs(field + NOISE * field.std() * complex_normal(rng, field.shape)) ** 2
    pattern = Pattern(power, x / (2 * np.pi * PITCH), y / (2 * np.pi * PITCH))
    return RandomJob(pattern, Array(shape[1], shape[0], PITCH, PITCH), SPEED_OF_LIGHT, field)
