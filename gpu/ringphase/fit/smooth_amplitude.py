"""The prior of an aperture whose illumination is stated to be smooth. It says nothing of the phase."""

from __future__ import annotations

import copy

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, Table, complex_normal, dot
from ringphase.fit.priors import Prior
from ringphase.problem.problem import Problem

RIPPLE = 0.01  # of the RMS amplitude, by which a smooth illumination may leave the terms below
DEGREE, RADIAL_DEGREE = 4, 8  # of the polynomials in x and y, and of those in the radius alone
RIM_BANDS, ON_THE_RIM = (-0.25, 0.0, 0.25, 0.5), 0.25  # sample steps inside it; and the weight of those samples
INDEPENDENT = 1e-6  # of the largest singular value; a term with less is made up of the others


class Roughness:
    """What of an amplitude is not a sum of a few polynomials, and of a few rings along a round rim.

    Samples on that rim count for less, and those on the edge of a shadow or a mask for nothing.
    """

    def __init__(self, problem: Problem) -> None:
        radiator = problem.radiator
        assert radiator.rim_steps is not None
        steps, size = radiator.rim_steps.ravel(), max(radiator.extent_m) / 2
        x, y = radiator.x_m.ravel() / size, radiator.y_m.ravel() / size
        terms = [x**i * y**j for i in range(DEGREE + 1) for j in range(DEGREE + 1 - i)]
        terms += [np.hypot(x, y) ** power for power in range(DEGREE + 2, RADIAL_DEGREE + 1, 2)]
        terms += [(steps < band).astype(float) for band in RIM_BANDS]
        weights = np.where(steps < RIM_BANDS[-1], ON_THE_RIM, np.isfinite(steps))
        _, sizes, rows = np.linalg.svd(np.array(terms) * weights, full_matrices=False)
        self._terms, self._weights = Table(rows[sizes > INDEPENDENT * sizes[0]] * weights), Table(weights**2)

    def __call__(self, amplitude: NDArray) -> NDArray:
        """Half the gradient of its weighted sum of squares. It takes a batch too."""
        flat, terms = amplitude.reshape(*amplitude.shape[:-2], -1), self._terms.like(amplitude)
        return (flat * self._weights.like(amplitude) - flat @ terms.T @ terms).reshape(amplitude.shape)


class SmoothAmplitude(Prior):
    """Another prior, and a Gaussian one on the amplitude's roughness."""

    shrinks = True
    has_tables = False

    def __init__(self, inner: Prior, rough: Roughness) -> None:
        super().__init__(problem := inner.problem)
        self._inner, self.rough, self.mean, self.variance = inner, rough, inner.mean, inner.variance
        self._stiffness = problem.elements / RIPPLE**2
        self._expected, self._direction = 0 * abs(self.mean), self.mean

    def _split(self, source: NDArray) -> tuple[NDArray, NDArray]:
        """The amplitude beyond what is expected, and the direction in which it grows."""
        size = abs(source)
        return size - self._expected, source / (size + TINY**0.5)

    def cost(self, source: NDArray) -> tuple[NDArray, NDArray]:
        (cost, pull), (size, direction) = self._inner.cost(source), self._split(source)
        slope = self._stiffness * self.rough(size)
        return cost + dot(slope, size) / 2, pull + slope * direction

    def about(self, source: NDArray) -> Prior:
        near = copy.copy(self)
        near._direction = self._split(source)[1]
        return near

    def curvature(self, step: NDArray) -> NDArray:
        along = self.rough((step * self._direction.conj()).real.copy())
        return self._inner.curvature(step) + self._stiffness * along * self._direction

    def shrink(self, source: NDArray) -> NDArray:
        size, direction = self._split(source := self._inner.shrink(source))
        return source - self.rough(size) * direction

    def draw(self, rng: np.random.Generator) -> NDArray:
        if self._inner.shrinks:
            return self._inner.draw(rng)
        problem = self.problem
        return problem.single(
            complex_normal(rng, problem.shape) * problem.radiator.support * (2 / self._stiffness) ** 0.5
        )

    def moved(self, mean: NDArray) -> Prior:
        other = SmoothAmplitude(self._inner.moved(mean), self.rough)
        other._expected = abs(mean)
        return other

    def precondition(self, gradient: NDArray, level: float) -> NDArray:
        return self._inner.precondition(gradient, level)
