"""A one-dimensional problem: a pattern that is a polynomial in one phase step. Small, dense, and on the host."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, to_host
from ringphase.search.model import Model


class Row:
    """Coefficients `c` radiate `matrix @ c`, and stand for the source `c @ basis`. Costs are in nats."""

    def __init__(self, model: Model, basis: NDArray, source: NDArray, level: float) -> None:
        problem = self.problem = model.problem
        self.basis, self.level, self._noise = basis, level, model.noise.at(level)
        self.matrix = np.stack([to_host(problem.operator @ self.source(c)) for c in np.eye(len(basis))], axis=1)
        self.start = np.linalg.lstsq(basis.T, to_host(source).ravel())[0]
        self.power = to_host(problem.power) - self._noise.bias
        self.sigma = self._noise.spread(abs2(self.matrix @ self.start)) ** 0.5
        self._variance = level / problem.samples * float(abs2(self.start @ basis).sum()) * problem.elements / len(basis)

    def source(self, c: NDArray) -> NDArray:
        return self.problem.xp.asarray((c @ self.basis).reshape(self.problem.shape) + 0j)

    def distances(self, cs: NDArray, c: NDArray) -> NDArray:
        """The NSE of each one's field from that of `c`."""
        fields, field = cs @ self.matrix.T, self.matrix @ c
        turned = np.exp(1j * np.angle(fields @ field.conj()))[:, None] * field
        return abs2(fields - turned).sum(axis=1) / (abs2(field).sum() + TINY)

    def turned(self, cs: NDArray) -> NDArray:
        """At the phase that the side information asks for."""
        sources, known = cs @ self.basis, self.problem.known
        toward = np.ones(len(cs))
        if self.problem.real_positive:
            toward = sources.sum(axis=1)
        elif known:
            toward = sources @ (known.values.conj() * known.weights(self._variance) @ known.rows)
        return cs * np.exp(-1j * np.angle(toward))[:, None]

    def _side(self, c: NDArray) -> tuple[NDArray, NDArray]:
        """The side information's residuals, and their slopes by the real and imaginary parts of `c`."""
        moves, source = np.concatenate([self.basis, 1j * self.basis]), c @ self.basis
        residuals, slopes = [np.zeros(0)], [np.zeros((0, len(moves)))]
        if known := self.problem.known:
            weights = (2 * known.weights(self._variance)) ** 0.5
            miss, slope = weights * (known.rows @ source - known.values), weights[:, None] * (known.rows @ moves.T)
            residuals += [miss.real, miss.imag]
            slopes += [slope.real, slope.imag]
        if self.problem.real_positive:
            weight, negative = (20 / self._variance) ** 0.5, source.real < 0
            residuals += [weight * source.imag, weight * source.real * negative]
            slopes += [weight * moves.T.imag, weight * moves.T.real * negative[:, None]]
        return np.concatenate(residuals), np.concatenate(slopes)

    def side_misses(self, cs: NDArray) -> NDArray:
        """What the side information would cost for each, before any refit."""
        sources, known = self.turned(cs) @ self.basis, self.problem.known
        misses = known.misses(sources, known.weights(self._variance)) if known else np.zeros(len(cs))
        if self.problem.real_positive:
            misses = misses + 10 / self._variance * abs2(sources - sources.real.clip(0, None)).sum(axis=1)
        return misses

    def cost(self, c: NDArray, with_side: bool = True) -> float:
        miss = (abs2(self.matrix @ c) - self.power) / self.sigma
        return float(miss @ miss + (self._side(c)[0] ** 2).sum() * with_side) / 2

    def fit(self, c: NDArray, with_side: bool = True, steps: int = 25) -> tuple[NDArray, float]:
        """Levenberg-Marquardt, to the nearest minimum."""
        cost, damping, count = self.cost(c, with_side), 1e-9, len(c)
        for _ in range(steps):
            field = self.matrix @ c
            slope = 2 * field.conj()[:, None] * self.matrix / self.sigma[:, None]
            miss, slopes = (abs2(field) - self.power) / self.sigma, np.concatenate([slope.real, -slope.imag], axis=1)
            if with_side:
                miss, slopes = (np.concatenate(pair) for pair in zip((miss, slopes), self._side(c), strict=True))
            normal, pull = slopes.T @ slopes, slopes.T @ miss
            for _ in range(8):
                step = np.linalg.solve(normal + (damping * normal.trace() / count + TINY) * np.eye(2 * count), pull)
                moved = c - step[:count] - 1j * step[count:]
                if (new := self.cost(moved, with_side)) < cost:
                    break
                damping *= 30
            else:
                break
            c, cost, gain, damping = moved, new, cost - new, max(damping / 10, 1e-13)
            if gain < 0.02 + 1e-3 * cost * (cost > 10 * len(miss)):
                break
        return c, cost
