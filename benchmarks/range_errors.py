"""What real ranges add to a measurement, simulated with none of the product's own error models. Lengths are in λ.

Each function spoils one pattern of a job. `size` runs from 0.03 to 1, evenly in its logarithm.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import complex_normal

WAVES = 60  # plane waves that make up a smooth error


@dataclass
class Take:
    """One pattern as it is about to be measured. In the near field, `u` and `v` are x and y on the plane `z`."""

    index: int
    count: int  # of the job's patterns
    u: np.ndarray
    v: np.ndarray
    z: float | None
    lobe: float  # the size of the pattern's detail, in u and v
    x: np.ndarray  # of the elements
    y: np.ndarray
    source: np.ndarray
    drive: np.ndarray
    radiate: Callable[..., np.ndarray]  # (source, u, v, z) → field
    size: float
    rng: np.random.Generator
    common: np.random.Generator  # draws alike for all patterns of the job

    def __post_init__(self) -> None:
        self.field = self.radiate(self.source * self.drive, self.u, self.v, self.z)  # what is really there
        self.stray: np.ndarray | float = 0.0  # what else the probe receives
        self.gain: np.ndarray | float = 1.0
        self.floor = 0.0
        self.correlation = 0.0  # of the noise, from one sample to the next

    def smooth(self, lobes: float) -> np.ndarray:
        """A complex field of unit mean power, which is correlated over so many lobes."""
        slopes = self.rng.normal(0, 1 / (lobes * self.lobe), (2, WAVES))
        return np.exp(1j * np.c_[self.u, self.v] @ slopes) @ complex_normal(self.rng, (WAVES,)) / WAVES**0.5


def gain_drift(take: Take) -> None:
    """Up to 2 dB, from the first sample to the last of all patterns."""
    take.gain = 10 ** (0.2 * take.size * (take.index + np.linspace(-0.5, 0.5, len(take.u))) / take.count)


def pointing_error(take: Take) -> None:
    """Up to half a lobe, anew for each pattern. A near-field plane is up to λ/20 aside, and 3 % off in distance."""
    du, dv, dz = take.size * take.rng.uniform(-1, 1, 3) * [1, np.ptp(take.v) > 0, 1]
    reach, z = (0.05, take.z * (1 + 0.03 * dz)) if take.z else (0.5 * take.lobe, None)
    take.field = take.radiate(take.source * take.drive, take.u - reach * du, take.v - reach * dv, z)


def noise_floor(take: Take) -> None:
    """Up to a tenth of the mean power."""
    take.floor = 0.1 * take.size**2


def stray_signal(take: Take) -> None:
    """Up to −23 dB, and smooth over half a lobe to three."""
    take.stray = 0.07 * take.size * take.smooth(take.common.uniform(0.5, 3))


def gain_ripple(take: Take) -> None:
    """Up to 0.6 dB RMS, and smooth over one lobe to five."""
    take.gain = 10 ** (0.06 * take.size * 2**0.5 * take.smooth(take.common.uniform(1, 5)).real)


def echo(take: Take) -> None:
    """Up to −25 dB. A wall mirrors the pattern; in the near field, the wave bounces off probe and antenna once."""
    path, turn = take.common.uniform(-3, 3, 2) / take.lobe, np.exp(2j * np.pi * take.common.random())
    if take.z:
        again = take.radiate(take.source, take.u, take.v, 3 * take.z) * take.field / abs(take.field).max()
    else:
        again = take.radiate(take.source * take.drive, -take.u, take.v, None)
        again = again * np.exp(2j * np.pi * np.c_[take.u, take.v] @ path)
    take.stray = 0.056 * take.size * turn * again * np.linalg.norm(take.field) / np.linalg.norm(again)


def coupling(take: Take) -> None:
    """Up to −17 dB between elements half a wavelength apart, and falling with the square of their distance."""
    apart = np.hypot(take.x[:, None] - take.x, take.y[:, None] - take.y) + 1e9 * np.eye(len(take.x))
    between = 0.14 * take.size * np.exp(2j * np.pi * (take.common.random() - apart)) / (2 * apart) ** 2
    driven = take.source * take.drive
    take.field = take.radiate(driven + between @ driven, take.u, take.v, take.z)


def code_error(take: Take) -> None:
    """Up to 0.8 dB and 6° RMS, on each element that a code switches."""
    errors = take.size * (0.09 * take.rng.normal(size=take.x.shape) + 0.105j * take.rng.normal(size=take.x.shape))
    take.field = take.radiate(take.source * take.drive * np.exp(errors * (take.drive != 1)), take.u, take.v, take.z)


def element_pattern(take: Take) -> None:
    """Up to cos θ, which the job does not state."""
    take.field = take.field * (1.01 - take.u**2 - take.v**2) ** (take.size / 2)


def trace_noise(take: Take) -> None:
    """Up to 0.5 dB RMS, anew for each sample."""
    take.gain = 10 ** (0.05 * take.size * take.rng.normal(size=take.u.shape))


def correlated_noise(take: Take) -> None:
    """By 0.3 to 0.8, as a detector that is slow against the scan makes it."""
    take.correlation = take.common.uniform(0.3, 0.8)
