"""Power is band-limited: it holds only the lags of the source's autocorrelation. The rest is noise."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import prev_fast_len

from ringphase.backend.arrays import TINY, NDArray, abs2
from ringphase.fit.least_squares import conjugate_gradients
from ringphase.fit.noise import Noise, allowed_offsets
from ringphase.models.cells import Cells
from ringphase.models.problem import FAINT, Problem, Scan
from ringphase.models.sampling import Sampling

SMOOTHING_STEPS = 24
MOST_ROUNDS, ROUND_GAIN = 6, 0.7  # another round of those steps follows one that lowers the miss to this share
WEIGHT_FLOOR = 0.1  # of the local mean power: nulls are weighted no more than this, so that the fit converges
RIDGE = 1e-6  # keeps rounding error out of the patterns that no sample sees
WIDEST = 3.0  # times the stated antenna
LEAST_SPARE = 0.3  # share of the samples that a widened fit must leave for the noise
UNWRAPPED = 1.15  # periods a scan, for a lattice whose pattern need not repeat within it
MOST_CELLS = 2**21


def _complex(array: NDArray) -> NDArray:
    return array.astype(np.complex64)


class Smoother:
    """Weighted least squares of a scan's values by any power pattern that a lattice could have.

    The unknowns are the array factor's power on `cells`, scaled so that each weighs about the same. The map is real,
    so complex values are two real problems for the price of one.
    """

    def __init__(self, scan: Scan, lattice: tuple[int, ...], cells: Cells, sampling: Sampling | None = None) -> None:
        lags = tuple(2 * count - 1 for count in lattice)
        self.cells, self._shading = cells, scan.shading
        self._to_samples = (sampling or scan.sampling).operator(lags)
        self._to_cells = cells.operator(lags)

    def at_samples(self, image: NDArray) -> NDArray:
        lags = self._to_cells.adjoint(_complex(image / self.cells.size))
        return self._to_samples.forward(lags) * self._shading

    def cleaned(self, image: NDArray) -> NDArray:
        """The cells hold one lag more than a pattern can, and no sample sees what lies there."""
        return self._to_cells.forward(self._to_cells.adjoint(_complex(image / self.cells.size))).real

    def fit(self, values: NDArray, weights: NDArray) -> NDArray:
        """The image on the cells."""
        cells, weights, shading = self.cells, (weights / weights.mean()).astype(np.float32), self._shading
        crowding = cells.crowding(1.0).clip(cells.density, None)
        scale = (cells.average(weights * (shading + FAINT) ** 2, 0.6) * crowding).clip(1e-12, None) ** -0.5
        outer, inner = _complex(scale / cells.size), _complex(weights * shading**2)

        def back(samples: NDArray) -> NDArray:
            image = self._to_cells.forward(self._to_samples.adjoint(samples))
            image *= outer
            return image

        def normal(image: NDArray) -> NDArray:
            samples = self._to_samples.forward(self._to_cells.adjoint(outer * image))
            samples *= inner
            return back(samples) + RIDGE * image

        return scale * conjugate_gradients(normal, back(_complex(weights * shading * values)), SMOOTHING_STEPS)


@dataclass(frozen=True)
class Denoised:
    """A scan with its noise averaged down, and a rough guess of that noise."""

    image: NDArray  # the array factor's power on the scan's cells
    samples: NDArray
    noise: Noise


def denoise(scan: Scan, power: NDArray, lattice: tuple[int, ...]) -> Denoised:
    cells, power = scan.cells, power.astype(np.float32)
    smoother = Smoother(scan, lattice, cells)
    offset = allowed_offsets(power)[0]
    envelope = cells.average(abs(power), 3.0)
    around = cells.at_samples(envelope).clip(1e-6, None)
    image, weights = envelope / cells.average(scan.shading, 3.0).clip(FAINT, None), 1 / (around + offset)

    def miss(guess: NDArray) -> float:
        return float((abs2(power - guess) * weights).mean())

    # Without weights the fit converges at once, but spreads a beam's noise over its sidelobes. With them it is slow.
    plain = smoother.fit(power, 0 * power + 1).real
    starts = [(each, smoother.at_samples(each).real) for each in (image, plain)]
    image, smooth = min(starts, key=lambda pair: miss(pair[1]))
    for done in range(MOST_ROUNDS):
        if done or image is plain:
            weights = 1 / (smooth.clip(0, None) + WEIGHT_FLOOR * around + offset)
        before, image = miss(smooth), image + smoother.fit(power - smooth, weights).real
        smooth = smoother.at_samples(image).real
        if not 1e-10 < miss(smooth) < ROUND_GAIN * before:
            break
    smooth = smooth.clip(0, None)
    weights = 1 / (smooth + WEIGHT_FLOOR * around + offset)
    spare = max(1 - 1 / cells.density, 0.05)
    level = float((abs2(power - smooth) * weights).mean()) / (2 * spare) * (1 + offset)
    return Denoised(
        smoother.cleaned(image) / scan.shading_peak, smooth if cells.typical_count >= 2 else power, Noise(level, offset)
    )


def _widened(problem: Problem, scan: Scan, widest: float) -> Smoother:
    """For a larger antenna than stated. Where the scan is wider than a period, also for one with a finer lattice.

    A wrong spacing or element pattern makes the periods differ, and that is no noise.
    """
    stated, sampling, cells = problem.radiator.lattice, scan.sampling, scan.cells
    spans = [float(np.ptp(axis)) / (2 * np.pi) for axis in sampling.points()]
    finer = [UNWRAPPED * span if span > 1 and count > 1 else 1 for span, count in zip(spans, stated, strict=True)]
    lattice = tuple(math.ceil(count * factor) for count, factor in zip(stated, finer, strict=True))
    if lattice != stated and 4 * math.prod(lattice) <= MOST_CELLS:
        unwrapped = replace(sampling, pitch=(sampling.pitch[0] / finer[0], sampling.pitch[1] / finer[1]))
        if (own := Cells(lattice, unwrapped.points(), problem.xp)).density > 1 / (1 - LEAST_SPARE):
            stated, sampling, cells = lattice, unwrapped, own  # type: ignore[assignment]
    room = min((1 - LEAST_SPARE) * cells.density, MOST_CELLS / cells.size)
    widening = min(max(room ** (1 / max(sum(count > 1 for count in stated), 1)), 1.0), widest)
    lattice = tuple(max(prev_fast_len(int(count * widening), real=True), count) if count > 1 else 1 for count in stated)
    return Smoother(
        scan, lattice, cells if lattice == stated else Cells(lattice, sampling.points(), problem.xp), sampling
    )


def _white_sums(
    problem: Problem, scan: Scan, residual: NDArray, spread: NDArray, rng: np.random.Generator, widest: float
) -> NDArray:
    smoother = _widened(problem, scan, widest)
    cells = smoother.cells
    weights = 1 / (spread + WEIGHT_FLOOR * cells.at_samples(cells.average(spread, 3.0)).clip(0, None))

    def left(one: NDArray, other: NDArray) -> list[float]:
        values = one + 1j * other
        rest = values - smoother.at_samples(smoother.fit(values, weights))
        return [float((weights * part**2).sum()) for part in (rest.real, rest.imag)]

    # Noise of known size, through the same filter, counts the degrees of freedom.
    probes = max(1, min(7, 20_000 // problem.samples)) | 1
    drawn = [spread**0.5 * problem.single(rng.choice([-1.0, 1.0], len(spread))) for _ in range(probes)]
    # At the size of its partner, which it would otherwise drown.
    size = float((weights * residual**2).sum() / (weights * spread).sum()) + TINY
    series = [(residual / size**0.5).astype(np.float32), *drawn]
    own, *known = (each for pair in zip(series[::2], series[1::2], strict=True) for each in left(*pair))
    return np.array([own * size, sum(known) / probes]) / float((weights * spread).mean())


def white_share(
    problem: Problem, residual: NDArray, spread: NDArray, rng: np.random.Generator, widest: float = WIDEST
) -> tuple[float, float]:
    """The white noise in a fit's `residual`, as a multiple of `spread`, and the degrees of freedom behind it.

    This is what is left once every band-limited pattern is taken out. The fit's own pattern is one of
    them, so the answer does not depend on how good the fit is. The band is widened as far as the samples
    allow: otherwise the signal of an antenna that is larger than stated would pass for noise.
    """
    left, freedom = np.sum(
        [
            _white_sums(problem, scan, residual[part], spread[part], rng, widest)
            for scan, part in zip(problem.scans, problem.operator.parts, strict=True)
        ],
        axis=0,
    )
    return float(left / (freedom + TINY)), float(freedom)
