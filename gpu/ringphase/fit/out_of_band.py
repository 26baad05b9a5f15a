"""The noise, measured where no antenna can radiate, and so without trusting the fit.

What is left of a residual once every band-limited pattern is taken out does not depend on how good the fit is, since
the fit's own pattern is one of them. Simulated noise goes through the same filter, and the two are compared.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.fft import prev_fast_len

from ringphase.backend.arrays import TINY, NDArray, to_host
from ringphase.backend.threads import side_by_side
from ringphase.fit.denoising import WEIGHT_FLOOR, Smoother
from ringphase.fit.noise import TRACE_SHARES, Noise, scan_order
from ringphase.problem.cells import ENVELOPE, Cells
from ringphase.problem.problem import Problem
from ringphase.problem.scan import Scan

WIDEST = 3.0  # times the stated antenna; the signal of an antenna that is larger than stated must not pass for noise
NOISE_SHARE = 0.3  # share of the samples that a widened fit must leave for the noise
UNWRAPPED = 1.15  # periods a scan, for a lattice whose pattern need not repeat within it
MOST_CELLS = 2**21
PROBE_SAMPLES, MOST_PROBES = 20_000, 7  # of simulated noise: in all, and the most series of it
LEAST_FREEDOM = 20, 0.003  # degrees of freedom for an estimate to count: in all, and for each sample
SCATTER = 3.5  # standard deviations that an estimate may be too low
SLACK = 0.1  # of the noise level: what the approximate count of a fit's unknowns may add to its residual
EVIDENT = 5.0  # standard deviations, for noise to count as trace noise or as correlated
CORRELATIONS = 0.3, 0.55, 0.7, 0.85
LEAST_CORRELATION = 0.08  # beyond the simulated noise's; less changes the error by under a fifth


@dataclass(frozen=True)
class MeasuredNoise:
    """`level` is that of the noise which was assumed. `trace` and `correlation` say what kind fits better."""

    level: float
    freedom: float
    trace: float = 0.0
    correlation: tuple[float, float] = (0.0, 0.0)

    def ceiling(self, slack: float = SLACK) -> float:
        """The highest residual level that this noise can explain."""
        return self.level * (1 + slack + SCATTER * (2 / self.freedom) ** 0.5)


class _Sums(NamedTuple):
    """Over what the filter leaves of one series, in standard deviations."""

    energy: float
    strong: float  # the part of it at samples above the mean power
    along: float  # products of neighbours in the order of the samples
    across: float  # and in a grid's columns


def _widened(problem: Problem, scan: Scan, widest: float) -> Smoother:
    """For a larger antenna than stated. Where the scan is wider than a period, also for one with a finer lattice.

    A wrong spacing or element pattern makes the periods differ, and that is no noise.
    """
    stated, chart, cells = problem.structure.band, scan.chart, scan.cells
    spans = [float(np.ptp(axis)) / (2 * np.pi) for axis in chart.points()]
    finer = [UNWRAPPED * span if span > 1 and count > 1 else 1 for span, count in zip(spans, stated, strict=True)]
    lattice = tuple(math.ceil(count * factor) for count, factor in zip(stated, finer, strict=True))
    if lattice != stated and math.prod(2 * count for count in lattice) <= MOST_CELLS:
        unwrapped = replace(chart, pitch=(chart.pitch[0] / finer[0], chart.pitch[1] / finer[1]))
        if (own := Cells(lattice, unwrapped.points(), problem.xp)).density > 1 / (1 - NOISE_SHARE):
            stated, chart, cells = lattice, unwrapped, own
    room = min((1 - NOISE_SHARE) * cells.density, MOST_CELLS / cells.size)
    widening = min(max(room ** (1 / max(sum(count > 1 for count in stated), 1)), 1.0), widest)
    lattice = tuple(max(prev_fast_len(int(count * widening), real=True), count) if count > 1 else 1 for count in stated)
    return Smoother(scan, lattice, cells if lattice == stated else Cells(lattice, chart.points(), problem.xp), chart)


class _Filter:
    """Takes all band-limited patterns out of one scan's series."""

    def __init__(self, problem: Problem, scan: Scan, clean: NDArray, noise: Noise, widest: float) -> None:
        self._problem, self._smoother, spread = problem, _widened(problem, scan, widest), noise.spread(clean)
        cells = self._smoother.cells
        self._weights = 1 / (spread + WEIGHT_FLOOR * cells.at_samples(cells.average(spread, ENVELOPE)).clip(0, None))
        self._sigma = spread**0.5
        self._scale = (self._weights / (self._weights * spread).mean()) ** 0.5
        self._strong, self._columns = to_host(clean > 1), scan_order(scan.used, by_column=True)

    def sums(self, one: NDArray, other: NDArray) -> list[_Sums]:
        """For two host series in standard deviations. The filter is real, so they go through it as one complex one."""
        values = self._sigma * self._problem.single(one + 1j * other)
        rest = to_host((values - self._smoother.at_samples(self._smoother.fit(values, self._weights))) * self._scale)
        return [self._summed(part.astype(float)) for part in (rest.real, rest.imag)]

    def _summed(self, rest: NDArray) -> _Sums:
        strong, by_column = rest[self._strong], rest[self._columns]
        sums = rest @ rest, strong @ strong, rest[1:] @ rest[:-1], by_column[1:] @ by_column[:-1]
        return _Sums(*map(float, sums))


def _trace_share(noise: Noise, clean: NDArray, own: _Sums, simulated: _Sums) -> float:
    """The share that explains how much noisier the strong samples are than the weak ones."""
    strong, weak = simulated.strong, simulated.energy - simulated.strong
    if min(strong, weak) < LEAST_FREEDOM[0]:
        return noise.trace
    excess = np.log((own.strong + TINY) / strong / ((own.energy - own.strong + TINY) / weak))
    if abs(excess) < EVIDENT * (2 / strong + 2 / weak) ** 0.5:
        return noise.trace

    def miss(share: float) -> float:
        ratio = replace(noise, trace=share).spread(clean) / noise.spread(clean)
        return abs(np.log(ratio[clean > 1].mean() / ratio[clean <= 1].mean()) - excess)

    return min(TRACE_SHARES, key=miss)


def measure_noise(
    problem: Problem, noise: Noise, clean: NDArray, rng: np.random.Generator, widest: float = WIDEST
) -> MeasuredNoise | None:
    """From a fit's noise-free power `clean`. None if the sampling leaves no room beyond the antenna's band."""
    parts, count = problem.operator.parts, max(1, min(MOST_PROBES, PROBE_SAMPLES // problem.samples)) | 1
    filters = side_by_side(lambda scan, part: _Filter(problem, scan, clean[part], noise, widest), problem.scans, parts)
    residual = to_host((problem.power - clean - noise.bias) * noise.spread(clean) ** -0.5)
    size = float(np.mean(residual**2)) + TINY  # at which it would drown its partner in the filter, or be drowned
    probes = rng.choice([-1.0, 1.0], (count, problem.samples))

    def compared(correlation: tuple[float, float]) -> tuple[_Sums, _Sums]:
        series = [residual / size**0.5, *replace(noise, correlation=correlation).correlated(problem, probes)]
        pairs = list(zip(series[::2], series[1::2], strict=True))
        sums = side_by_side(lambda each, part: [each.sums(a[part], b[part]) for a, b in pairs], filters, parts)
        own, *simulated = np.sum(sums, axis=0).reshape(len(series), -1)
        return _Sums(*(own * size).tolist()), _Sums(*np.mean(simulated, axis=0).tolist())

    def surplus(own: _Sums, simulated: _Sums) -> NDArray:
        """By how much the residual's neighbours correlate more, along the samples and along the columns."""
        return np.array(own[2:]) / (own.energy + TINY) - np.array(simulated[2:]) / (simulated.energy + TINY)

    own, simulated = compared((0.0, 0.0))
    freedom, more = simulated.energy, surplus(own, simulated)
    if freedom <= max(LEAST_FREEDOM[0], LEAST_FREEDOM[1] * problem.samples):
        return None
    trace, correlation = _trace_share(noise, to_host(clean), own, simulated), (0.0, 0.0)
    # What is correlated both ways alike was not made along the scan, and is no noise. A list has one order only.
    way, is_list = int(more.argmax()), more[0] == more[1]
    if more[way] > max(EVIDENT / freedom**0.5, LEAST_CORRELATION) and (is_list or more[way] > 2 * more[1 - way]):
        for factor in CORRELATIONS:
            trial = (0.0, factor) if way else (factor, 0.0)
            candidate = compared(trial)[1]
            if abs(left := surplus(own, candidate)[way]) >= abs(more[way]):
                break
            correlation, simulated, more[way] = trial, candidate, left
    return MeasuredNoise(noise.level * own.energy / simulated.energy, freedom, trace, correlation)
