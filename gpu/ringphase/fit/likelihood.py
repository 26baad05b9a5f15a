"""The likelihood of the samples as measured, and the fit that maximises it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, like, namespace, on_gpu
from ringphase.backend.lazy import cached_property
from ringphase.backend.rician import costs_and_slopes, has_kernel_for
from ringphase.backend.threads import side_by_side
from ringphase.fit.clock import Clock
from ringphase.fit.device_batch import ROWS, Row, fit_on_device
from ringphase.fit.lbfgs import Stop
from ringphase.fit.lbfgs_device import DeviceMinimiser
from ringphase.fit.minimising import minimise
from ringphase.fit.noise import Noise
from ringphase.fit.priors import Prior
from ringphase.operators.operator import as_batch
from ringphase.problem.problem import Problem

# A fit ends when a window of steps gains less than this many nats per element, or this share of the cost.
SETTLED_NATS = 3e-4
SETTLED_SHARE = 2e-5
COUNTED_MODES = 100  # an enclosure's cost has long, shallow valleys, along which its field still changes
MOST_STEPS = 300
LARGEST_BATCH = 4  # of fits; more are split, so that two cores can share them
BATCH_SAMPLES = 2**17  # fits × samples in one batch; a larger one leaves the processor's cache
STREAMED_ENTRIES = 2**24  # of matrices that no cache holds, so that a batch gains most by reading them only once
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
        self._weights = xp.ones(power.shape, dtype) if weights is None else weights.astype(dtype)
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
        return cost * self._weights, factor * self._weights

    def sample_costs(self, source: NDArray) -> NDArray:
        field = self.problem.operator @ source
        return (self._by_kernel if on_gpu(field) and has_kernel_for(field) else self._terms)(field)[0]

    def _by_kernel(self, field: NDArray) -> tuple[NDArray, NDArray]:
        samples = self._amplitude, self._normaliser, self._weights
        return costs_and_slopes(field, samples, self.noise.variance, self.noise.pedestal)

    def score(self, source: NDArray) -> Fit:
        return Fit(source, float(self.sample_costs(source).sum() + self._prior_cost(source)[0]))

    def _data_cost(self, field: NDArray) -> tuple[NDArray, NDArray]:
        """The samples' whole cost, and its gradient by the field."""
        noise = self.noise
        if has_kernel_for(field):
            costs, slopes = self._by_kernel(field)
            return costs.sum(dtype=np.float64), slopes
        costs, factor = self._terms(field)
        return costs.sum(dtype=np.float64), field * factor * (2 / noise.variance)

    def surprise(self, source: NDArray) -> NDArray:
        """Each sample's squared amplitude residual, over its mean under the noise."""
        noise = self.noise
        expected = (abs2(self.problem.operator @ source) + (noise.pedestal + noise.variance / 2)) ** 0.5
        return (self._amplitude - expected) ** 2 * (2 / noise.variance) * self._weights

    @cached_property
    def _on_device(self) -> DeviceMinimiser:
        model = self.prior.pack(self.prior.mean.astype(np.result_type(self._amplitude.dtype, np.complex64)))
        return DeviceMinimiser(lambda point: costs_and_gradients([self], [point])[0], self._precondition, model)

    def _precondition(self, gradient: NDArray) -> NDArray:
        return self.prior.precondition(gradient, self.noise.level)

    @property
    def _suits_device_batch(self) -> bool:
        is_plain = self.prior.unknowns_per_element == 2 and self.prior.has_tables and not self.problem.known
        return self.problem.gpu is not None and is_plain and self._amplitude.dtype == np.float32

    def _as_row(self, start: NDArray) -> Row:
        samples, noise = np.stack([self._amplitude, self._normaliser, self._weights]), self.noise
        return Row(
            start, self.problem.table, samples, (1 / noise.variance, noise.pedestal), self.prior.tables(noise.level)
        )

    def fit(self, start: NDArray, clock: Clock, steps: int = MOST_STEPS, care: float = 1.0) -> Fit:
        """The nearest minimum. A `care` below one stops sooner."""
        return fit_together([self], [start], clock, steps, care)[0]


def costs_and_gradients(likelihoods: Sequence[Likelihood], points: Iterable[NDArray]) -> list[tuple[NDArray, NDArray]]:
    """Of each likelihood at its own prior's parameters. They share a problem, and one pass through its operator."""
    operator = likelihoods[0].problem.operator
    sources = [each.prior.unpack(point) for each, point in zip(likelihoods, points, strict=True)]
    fields = as_batch(operator, sources)
    costs, slopes = zip(*map(Likelihood._data_cost, likelihoods, fields), strict=True)
    answers = []
    for each, source, cost, pull in zip(likelihoods, sources, costs, as_batch(operator.H, slopes), strict=True):
        penalty, further = each._prior_cost(source)
        answers.append((cost + penalty, each.prior.pull_back(source, pull + further)))
    return answers


def fit_together(
    likelihoods: Sequence[Likelihood], starts: Sequence[NDArray], clock: Clock, steps: int = MOST_STEPS, care: float = 1
) -> list[Fit]:
    """Each likelihood's minimum nearest to its own start. They share a problem and a kind of prior."""
    if not len(starts):
        return []
    problem, count = likelihoods[0].problem, len(starts)
    are_rows = all(each._suits_device_batch for each in likelihoods)
    in_cache = count if problem.operator.entries > STREAMED_ENTRIES else max(BATCH_SAMPLES // problem.samples, 1)
    if count > (ROWS if are_rows else min(LARGEST_BATCH, in_cache)):
        fit_some = partial(fit_together, clock=clock, steps=steps, care=care)
        halves = ((each[: count // 2], each[count // 2 :]) for each in (likelihoods, starts))
        return [fit for half in side_by_side(fit_some, *halves) for fit in half]
    counted = problem.elements if problem.structure.has_elements else min(problem.elements, COUNTED_MODES)
    stop = Stop(steps, SETTLED_NATS * counted / care, SETTLED_SHARE / care, clock.spent)
    pairs = [(each, each.prior.pack(start)) for each, start in zip(likelihoods, starts, strict=True)]
    if are_rows:
        grid = sum(each.used.size for each in problem.stated.measurements)  # which all frequencies of a sweep share
        found = fit_on_device(problem.gpu, [each._as_row(point) for each, point in pairs], grid, stop)
    elif on_gpu(starts[0]):
        found = [each._on_device.minimise(point, stop) for each, point in pairs]
    else:
        found = minimise(
            lambda going, points: costs_and_gradients([likelihoods[index] for index in going], points),
            [each._precondition for each in likelihoods],
            [point for _, point in pairs],
            stop,
        )
    return [Fit(each.prior.unpack(point), float(cost)) for each, (point, cost) in zip(likelihoods, found, strict=True)]
