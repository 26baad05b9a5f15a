"""The noise on the measured power: one family, from receiver noise to detector noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ringphase.backend.arrays import NDArray, complex_normal, like, namespace

# In units of the mean power. The last is detector noise for all purposes.
OFFSETS = (0.0, 0.001, 0.01, 0.1, 1.0, 30.0)
OUTLIER = 12.0  # variances; a few misplaced nulls must not pass for detector noise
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
    xp = namespace(power)
    return [c for c in OFFSETS[:-1] if float(xp.mean(power + c < 0)) <= 1e-4] + [OFFSETS[-1]]


def estimate(power: NDArray, clean: NDArray, spare: float, present: Noise, floor: float) -> Noise:
    """The noise that best explains a fit's residual, when the fit leaves a share `spare` of it."""
    xp = namespace(power)
    power, clean = power.astype(np.float64), clean.astype(np.float64)

    def level_for(offset: float, largest: float | None = None) -> Noise:
        residual = (power + offset).clip(0, None) ** 0.5 - (clean + offset) ** 0.5
        noise = Noise(max(2 * (1 + offset) * float(xp.mean(residual**2)) / spare, floor), offset)
        for _ in range(3):
            surprise = ((power - clean - noise.bias) ** 2 / noise.spread(clean)).clip(0, largest)
            noise = noise.at(max(noise.level * (float(surprise.mean()) / spare) ** 0.8, floor))
        return noise

    def nats(offset: float) -> float:
        handicap = 0.0 if offset == present.offset else OFFSET_EVIDENCE + 5 / len(power)
        return 0.5 * float(xp.mean(xp.log(level_for(offset, OUTLIER).spread(clean)))) + handicap

    return level_for(min(allowed_offsets(power), key=nats))
