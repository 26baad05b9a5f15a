"""The noise on the measured power: one family, from receiver noise to detector noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from ringphase.backend.arrays import TINY, NDArray, complex_normal, dot, like, namespace, to_host
from ringphase.problem.problem import Problem

# In units of the mean power. The last is detector noise for all purposes.
OFFSETS = (0.0, 0.001, 0.01, 0.1, 1.0, 30.0)
TRACE_SHARES = 0.0, 0.02, 0.05, 0.12, 0.25, 0.5, 0.75, 0.9
OUTLIER = 12.0  # variances; a few misplaced nulls must not pass for detector noise
KIND_SAMPLES = 3000  # enough to tell the offsets apart
SINGLE_FLOOR = 1e-6  # the lowest noise level that single precision resolves
DOUBLE_FLOOR = 1e-24  # and double precision
OFFSET_EVIDENCE = 0.02  # nats a sample that another offset must gain before it replaces the present one
OFFSET_NATS = 5.0  # and so many in all
NEGATIVE_SHARE = 1e-4  # of the samples, which an offset may leave below zero
LEAST_SPARE = 0.05  # the share of the noise that any fit is taken to leave in its residual
LEVEL_STEPS, LEVEL_DAMPING = 3, 0.8  # of the fixed-point iteration for a level; trace noise needs twice the steps
SINGLE_PEAK = 1e9  # of the mean power; the square of a higher peak could overflow single precision


@dataclass(frozen=True)
class Noise:
    """√(power + offset) is Rician, with a complex noise power of `variance`.

    Offset 0 is noise added to the field, as in a receiver. A large offset makes the variance of the
    power the same everywhere, as in a detector. An offset near `variance` is a subtracted background.
    `level` is the noise power that, added to the field, would disturb a sample of mean power as much.

    At that power, the share `trace` of the level is trace noise, which is the same in dB for every sample.
    `correlation` is that between neighbours in the order of the samples, and between neighbours in a grid's column.
    """

    level: float
    offset: float = 0.0
    trace: float = 0.0
    correlation: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", float(self.level))  # a NumPy double would widen every array that it meets

    @property
    def variance(self) -> float:
        return self.level * (1 - self.trace) / (1 + self.offset)

    @property
    def trace_variance(self) -> float:
        """Of the measured power over the true one."""
        return 2 * self.level * self.trace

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
        spread = self.variance * (2 * (clean + self.pedestal) + self.variance)
        return spread + self.trace_variance * clean**2 if self.trace else spread

    def weights(self, power: NDArray) -> NDArray | None:
        """The factor by which trace noise lowers each sample's weight in a fit; None without trace noise."""
        power = power.clip(0, None)
        return 1 - self.trace_variance * power**2 / self.spread(power) if self.trace else None

    def correlated(self, problem: Problem, white: NDArray) -> NDArray:
        """White series `[…, sample]` on the host, filtered to a first-order autoregression along each scan."""
        if not any(self.correlation):
            return white

        by_column, factor, parts = self.correlation[1] > 0, max(self.correlation), []
        for scan, part in zip(problem.scans, problem.operator.parts, strict=True):
            order = scan_order(scan.used, by_column)
            series = white[..., part][..., order].reshape(-1, len(order)) * (1 - factor**2) ** 0.5
            # Each value less `factor` times the one before is white, which is a system with two diagonals.
            filtered = scipy.linalg.solve_banded((1, 0), np.outer([1, -factor], np.ones(len(order))), series.T).T
            parts.append(filtered[:, np.argsort(order)].reshape(*white.shape[:-1], -1))
        return np.concatenate(parts, axis=-1).astype(white.dtype)

    def snr_times_level(self, mean_power: float, mean_square_power: float) -> float:
        """SNR is mean power over noise power for a receiver, mean square power over variance for a detector."""
        return (mean_power + self.offset * mean_square_power / 2) / (1 + self.offset)

    def draw(self, problem: Problem, clean: NDArray, rng: np.random.Generator) -> NDArray:
        """A simulated measurement of the noise-free power `clean`."""
        if self.trace:
            clean = clean * like(np.exp(self.trace_variance**0.5 * rng.standard_normal(clean.shape)), clean)
        noise = like(self.correlated(problem, complex_normal(rng, clean.shape)), clean) * self.variance**0.5
        return abs((clean + self.pedestal) ** 0.5 + noise) ** 2 - self.offset


def scan_order(used: NDArray, by_column: bool) -> NDArray:
    """The indices of a pattern's used samples, as they are listed or column by column."""
    return np.argsort(np.nonzero(used)[-1], kind="stable") if by_column else np.arange(used.sum())


def allowed_offsets(power: NDArray) -> list[float]:
    """The offsets that make nearly every sample non-negative."""
    xp, least = namespace(power), float(power.min())
    return [c for c in OFFSETS[:-1] if least >= -c or float(xp.mean(power < -c)) <= NEGATIVE_SHARE] + [OFFSETS[-1]]


def _fitting(
    power: NDArray, clean: NDArray, kind: Noise, spare: float, floor: float, largest: float | None = None
) -> Noise:
    """The noise of this kind, at the level that explains the residual."""
    xp, miss, offset = namespace(power), power - clean, kind.offset
    residual = miss / (xp.sqrt(xp.maximum(power + offset, 0)) + xp.sqrt(clean + offset) + TINY**0.5)
    noise = kind.at(max(2 * (1 + offset) * float(dot(residual, residual)) / (len(power) * spare), floor))
    for _ in range(LEVEL_STEPS * (2 if kind.trace else 1)):
        surprise = (miss - noise.bias) ** 2 / noise.spread(clean)
        surprise = surprise if largest is None else xp.minimum(surprise, largest)
        noise = noise.at(max(noise.level * (float(surprise.mean()) / spare) ** LEVEL_DAMPING, floor))
    return noise


def estimate(power: NDArray, clean: NDArray, spare: float, present: Noise, floor: float) -> Noise:
    """The noise that best explains a fit's residual, when the fit leaves a share `spare` of it."""
    is_single = floor >= SINGLE_FLOOR and float(clean.max()) <= SINGLE_PEAK
    dtype = np.float32 if is_single else np.float64
    power, clean = power.astype(dtype), clean.astype(dtype)
    stride = 1 if len(power) < 2 * KIND_SAMPLES else (len(power) // KIND_SAMPLES) | 1
    some = to_host(power[::stride].copy()), to_host(clean[::stride].copy())

    def nats(offset: float) -> float:
        handicap = 0.0 if offset == present.offset else OFFSET_EVIDENCE + OFFSET_NATS / len(some[0])
        noise = _fitting(*some, replace(present, offset=offset), spare, floor, OUTLIER)
        return 0.5 * float(np.mean(np.log(noise.spread(some[1])))) + handicap

    return _fitting(power, clean, replace(present, offset=min(allowed_offsets(power), key=nats)), spare, floor)


def likeliest_trace(power: NDArray, clean: NDArray, spare: float, present: Noise) -> float:
    """The share of trace noise that best explains a fit's residual, where nothing else can measure it."""
    stride = (len(power) // KIND_SAMPLES) | 1
    some = to_host(power[::stride].copy()), to_host(clean[::stride].copy())

    def nats(share: float) -> float:
        noise = _fitting(*some, replace(present, trace=share), spare, SINGLE_FLOOR, OUTLIER)
        return 0.5 * float(np.mean(np.log(noise.spread(some[1])))) + OFFSET_EVIDENCE / 2 * (share != present.trace)

    return min(TRACE_SHARES, key=nats)
