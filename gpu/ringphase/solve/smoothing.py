"""Power is band-limited: it holds only the lags of the source's autocorrelation. The rest is noise."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, dot
from ringphase.models.cells import Cells
from ringphase.models.problem import Problem
from ringphase.solve.linear import conjugate_gradients
from ringphase.solve.noise import Noise, first_guess

SMOOTHING_STEPS = 24
WEIGHT_FLOOR = 0.1  # of the local mean power: nulls are weighted no more than this, so that the fit converges
WIDEST = 3.0  # times the stated antenna
LEAST_SPARE = 0.3  # share of the samples that a widened fit must leave for the noise


class Smoother:
    """Weighted least squares of per-sample values by any power pattern that a lattice could have.

    The unknowns are the pattern's values on `cells`, scaled so that each weighs about the same.
    """

    def __init__(self, problem: Problem, lattice: tuple[int, ...], cells: Cells) -> None:
        lags = tuple(2 * count - 1 for count in lattice)
        self.cells = cells
        self._to_samples = problem.sampling.operator(lags)
        self._to_cells = cells.operator(lags)

    def _lags(self, image: NDArray) -> NDArray:
        return self._to_cells.adjoint(image.astype(np.complex64)) / self.cells.size

    def at_samples(self, image: NDArray) -> NDArray:
        return self._to_samples.forward(self._lags(image)).real

    def _adjoint(self, values: NDArray) -> NDArray:
        return self._to_cells.forward(self._to_samples.adjoint(values.astype(np.complex64))).real / self.cells.size

    def fit(self, values: NDArray, weights: NDArray) -> NDArray:
        """The pattern on the cells."""
        cells, weights = self.cells, (weights / weights.mean()).astype(np.float32)
        crowding = cells.blur(cells.count, 1.0).clip(cells.density, None)
        scale = (cells.average(weights, 0.6) * crowding).clip(1e-12, None) ** -0.5
        return scale * conjugate_gradients(
            lambda x: scale * self._adjoint(weights * self.at_samples(scale * x)),
            scale * self._adjoint(weights * values.astype(np.float32)),
            SMOOTHING_STEPS,
        )


def denoise(problem: Problem) -> tuple[NDArray, NDArray, Noise]:
    """The power on the cells and at the samples, with its noise averaged down, and a rough guess of that noise."""
    cells, power = problem.cells, problem.power.astype(np.float32)
    smoother = Smoother(problem, problem.shape, cells)
    offset = first_guess(power, 0).offset
    envelope = cells.average(abs(power), 3.0)
    around = cells.at_samples(envelope).clip(1e-6, None)
    image, weights = envelope, 1 / (around + offset)
    for _ in range(2):
        image = image + smoother.fit(power - smoother.at_samples(image), weights)
        smooth = smoother.at_samples(image).clip(0, None)
        weights = 1 / (smooth + WEIGHT_FLOOR * around + offset)
    spare = max(1 - 1 / cells.density, 0.05)
    level = float((abs2(power - smooth) * weights).mean()) / (2 * spare) * (1 + offset)
    return image, (smooth if cells.density > 1.5 else power), Noise(level, offset)


def white_share(
    problem: Problem, residual: NDArray, spread: NDArray, rng: np.random.Generator, widest: float = WIDEST
) -> tuple[float, float]:
    """The white noise in a fit's `residual`, as a multiple of `spread`, and the degrees of freedom behind it.

    This is what is left once every band-limited pattern is taken out. The fit's own pattern is one of
    them, so the answer does not depend on how good the fit is. The band is widened as far as the samples
    allow: otherwise the signal of an antenna that is larger than stated would pass for noise.
    """
    axes = sum(count > 1 for count in problem.shape)
    widening = min(max(((1 - LEAST_SPARE) * problem.cells.density) ** (1 / axes), 1.0), widest)
    lattice = tuple(int(count * widening) if count > 1 else 1 for count in problem.shape)
    cells = problem.cells if lattice == problem.shape else Cells(lattice, problem.sampling, problem.xp)
    smoother = Smoother(problem, lattice, cells)
    weights = 1 / (spread + WEIGHT_FLOOR * cells.at_samples(cells.average(spread, 3.0)))

    def left(values: NDArray) -> float:
        rest = values - smoother.at_samples(smoother.fit(values, weights))
        return float(dot(rest, weights * rest))

    # Noise of known size, through the same filter, counts the degrees of freedom.
    probes = max(1, min(8, 20_000 // problem.samples))
    drawn = [spread**0.5 * problem.single(rng.choice([-1.0, 1.0], problem.samples)) for _ in range(probes)]
    expected = sum(map(left, drawn)) / probes
    return left(residual) / max(expected, 1e-30), expected / float((weights * spread).mean())
