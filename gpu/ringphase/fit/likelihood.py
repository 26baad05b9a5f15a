"""The likelihood of the samples as measured, and the fit that maximises it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, like, namespace
from ringphase.backend.rician import cost_and_gradient
from ringphase.fit.clock import Clock
from ringphase.fit.lbfgs import minimise
from ringphase.fit.noise import Noise
from ringphase.fit.priors import Prior
from ringphase.models.problem import Problem

# A fit ends when a window of steps gains less than this many nats per element, or this share of the cost.
SETTLED_NATS = 3e-4
SETTLED_SHARE = 2e-5
SAME_MINIMUM = 3.0  # nats; a cost that falls by less is at the same minimum, and only better converged


@dataclass(frozen=True)
class Fit:
    source: NDArray
    cost: float  # nats; comparable only under one `Likelihood`


class Likelihood:
    """Rician samples, and a prior on the source.

    log I0(x) is taken as the integral of x / (½ + √(x² + 9/4)), a bound on I1/I0 (Amos, 1974) that is
    exact at both ends. The cost is then smooth at the field's nulls, and needs no Bessel function.
    """

    def __init__(
        self, problem: Problem, noise: Noise, prior: Prior, power: NDArray | None = None, dtype: type = np.float32
    ) -> None:
        xp = problem.xp
        self.problem, self.noise, self.prior = problem, noise, prior
        power = problem.power if power is None else power
        shifted, weights = xp.maximum(power + noise.offset, 0), noise.weights(power)
        self._weights = None if weights is None else weights.astype(dtype)
        self._amplitude = (shifted**0.5).astype(dtype)
        self._gain = self._amplitude * (2 / noise.variance)
        self._pull = self._gain * self._amplitude
        self._normaliser = 1 / (0.5 + xp.sqrt(self._pull**2 + 2.25))
        if known := problem.known:
            weights = known.weights(noise.level / problem.samples)
            self._known = like(known.values, self._amplitude), like(weights, self._amplitude)

    def _prior_cost(self, source: NDArray) -> tuple[NDArray, NDArray]:
        """The cost and the gradient of the prior and the known values."""
        cost, pull = self.prior.cost(source)
        if known := self.problem.known:
            more, further = known.cost(source, *self._known)
            return cost + more, pull + further
        return cost, pull

    def _terms(self, field: NDArray) -> tuple[NDArray, NDArray]:
        """Each sample's cost, and the factor that turns its field into half the cost's gradient."""
        xp, noise = namespace(field), self.noise
        modulus = abs(field)
        if noise.pedestal:
            modulus = xp.sqrt(modulus**2 + noise.pedestal)
        x = self._gain * modulus
        root = xp.sqrt(x * x + 2.25)
        cost = (modulus - self._amplitude) ** 2 * (1 / noise.variance) - 2.25 / (root + x)
        root += 0.5
        cost += 0.5 * xp.log(root * self._normaliser)
        factor = 1 - self._pull / root
        return (cost, factor) if self._weights is None else (cost * self._weights, factor * self._weights)

    def sample_costs(self, source: NDArray) -> NDArray:
        return self._terms(self.problem.operator.forward(source))[0]

    def score(self, source: NDArray) -> Fit:
        return Fit(source, float(self.sample_costs(source).sum() + self._prior_cost(source)[0]))

    def objective(self, parameters: NDArray) -> tuple[float, NDArray]:
        """The cost and its gradient, by the prior's parameters."""
        source = self.prior.unpack(parameters)
        field = self.problem.operator.forward(source)
        noise, (penalty, pull) = self.noise, self._prior_cost(source)
        if field.dtype == np.complex64 and self._weights is None:
            cost, slope = cost_and_gradient(field, self._amplitude, self._normaliser, noise.variance, noise.pedestal)
        else:
            costs, factor = self._terms(field)
            cost, slope = costs.sum(dtype=np.float64), field * factor * (2 / noise.variance)
        return float(cost + penalty), self.prior.pull_back(source, self.problem.operator.adjoint(slope) + pull)

    def surprise(self, source: NDArray) -> NDArray:
        """Each sample's squared amplitude residual, over its mean under the noise."""
        noise = self.noise
        expected = (abs2(self.problem.operator.forward(source)) + (noise.pedestal + noise.variance / 2)) ** 0.5
        surprise = (self._amplitude - expected) ** 2 * (2 / noise.variance)
        return surprise if self._weights is None else surprise * self._weights

    def fit(self, start: NDArray, clock: Clock, steps: int = 300, care: float = 1.0) -> Fit:
        """The nearest minimum. A `care` below one stops sooner."""

        def settled(cost: float, gain: float) -> bool:
            enough = max(SETTLED_NATS * self.problem.elements, SETTLED_SHARE * abs(cost))
            return clock.spent() or gain * care < enough

        def precondition(gradient: NDArray) -> NDArray:
            return self.prior.precondition(gradient, self.noise.level)

        found, cost = minimise(
            self.objective, self.prior.pack(start), precondition=precondition, steps=steps, settled=settled
        )
        return Fit(self.prior.unpack(found), cost)
