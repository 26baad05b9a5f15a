"""The noise on the measured power: one family, from receiver noise to detector noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, complex_normal, dot, like, namespace

# In units of the mean power. The last is detector noise for all purposes.
OFFSETS = (0.0, 0.001, 0.01, 0.1, 1.0, 30.0)
OUTLIER = 12.0  # variances; a few misplaced nulls must not pass for detector noise
KIND_SAMPLES = 3000  # enough to tell the offsets apart
SINGLE_FLOOR = 1e-6  # the lowest noise level that single precision resolves
OFFSET_EVIDENCE = 0.02  # nats a sample that another offset must gain before it replaces the present one


@dataclass(frozen=True)
class Noise:
    """√(power + offset) is Rician, with a complex noise power of `variance`.

    Offset 0 is noise added to the field, as in a receiver. A large offset makes the variance of the
    power the same everywhere, as in a detector. An offset near `variance` is a subtracted background.
    `level` is the noise power that, added to the field, would disturb a sample of mean power as much.
    """

    level: float
    offset: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", float(self.level))  # a NumPy double would widen every array that it meets

    @property
    def variance(self) -> float:
        return self.level / (1 + self.offset)

    @property
    def pedestal(self) -> float:
        """What the offset adds to the noise-free power."""
        return max(self.offset - self.variance, 0.0)

    @property
    def bias(self) -> float:
        """Expected power less noise-free power."""
        return self.variance + self.pedestal - self.offset

    @property
    def kind(self) -> Literal["receiver", "detector"]:
        return "detector" if self.offset >= 1 else "receiver"

    def at(self, level: float) -> Noise:
        return replace(self, level=level)

    def spread(self, clean: NDArray) -> NDArray:
        """The variance of the measured power, where the noise-free power is `clean`."""
        return self.variance * (2 * (clean + self.pedestal) + self.variance)

    def snr_times_level(self, mean_power: float, mean_square_power: float) -> float:
        """SNR is mean power over noise power for a receiver, mean square power over variance for a detector."""
        return (mean_power + self.offset * mean_square_power / 2) / (1 + self.offset)

    def draw(self, clean: NDArray, rng: np.random.Generator) -> NDArray:
        """A simulated measurement of the noise-free power `clean`."""
        noise = like(complex_normal(rng, clean.shape), clean) * self.variance**0.5
        return abs((clean + self.pedestal) ** 0.5 + noise) ** 2 - self.offset


def allowed_offsets(power: NDArray) -> list[float]:
    """The offsets that make nearly every sample non-negative."""
    xp, least = namespace(power), float(power.min())
    return [c for c in OFFSETS[:-1] if least >= -c or float(xp.mean(power < -c)) <= 1e-4] + [OFFSETS[-1]]


def _fitting(
    power: NDArray, clean: NDArray, offset: float, spare: float, floor: float, largest: float | None = None
) -> Noise:
    xp, miss = namespace(power), power - clean
    residual = miss / (xp.sqrt(xp.maximum(power + offset, 0)) + xp.sqrt(clean + offset) + TINY**0.5)
    noise = Noise(max(2 * (1 + offset) * float(dot(residual, residual)) / (len(power) * spare), floor), offset)
    for _ in range(3):
        surprise = (miss - noise.bias) ** 2 / noise.spread(clean)
        surprise = surprise if largest is None else xp.minimum(surprise, largest)
        noise = noise.at(max(noise.level * (float(surprise.mean()) / spare) ** 0.8, floor))
    return noise


def estimate(power: NDArray, clean: NDArray, spare: float, present: Noise, floor: float) -> Noise:
    """The noise that best explains a fit's residual, when the fit leaves a share `spare` of it."""
    xp, dtype = namespace(power), np.float64 if floor < SINGLE_FLOOR or float(clean.max()) > 1e9 else np.float32
    power, clean = power.astype(dtype), clean.astype(dtype)
    stride = 1 if len(power) < 2 * KIND_SAMPLES else (len(power) // KIND_SAMPLES) | 1
    some = power[::stride].copy(), clean[::stride].copy()

    def nats(offset: float) -> float:
        handicap = 0.0 if offset == present.offset else OFFSET_EVIDENCE + 5 / len(some[0])
        return 0.5 * float(xp.mean(xp.log(_fitting(*some, offset, spare, floor, OUTLIER).spread(some[1])))) + handicap

    return _fitting(power, clean, min(allowed_offsets(power), key=nats), spare, floor)
