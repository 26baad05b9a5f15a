"""The fit near one source, for small changes of the power that the source itself could largely imitate."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.fit.least_squares import conjugate_gradients
from ringphase.fit.noise import Noise
from ringphase.fit.priors import Prior
from ringphase.models.problem import Problem

STEPS = 24


class Linearised:
    """`residual`, and all slopes, are per sample and in standard deviations of the noise."""

    def __init__(self, problem: Problem, noise: Noise, source: NDArray, variance: NDArray | float) -> None:
        self._operator, self._plain, self._level = problem.operator, Prior(problem), noise.level
        self.field = problem.operator.forward(source)
        self.weight = noise.spread(abs2(self.field)) ** -0.5
        self._lever, self._ridge = 2 * self.field * self.weight, 2 / variance
        self.residual = ((problem.power - abs2(self.field) - noise.bias) * self.weight).astype(np.float32)

    def slope(self, of_field: NDArray) -> NDArray:
        return (self._lever.conj() * of_field).real

    def imitate(self, slope: NDArray) -> tuple[NDArray, NDArray]:
        """The change of the field that best imitates a slope, by one Gauss-Newton step; and what it leaves of it."""
        operator = self._operator
        step = conjugate_gradients(
            lambda step: operator.adjoint(self._lever * self.slope(operator.forward(step))) + self._ridge * step,
            operator.adjoint(self._lever * slope),
            STEPS,
            precondition=lambda pull: self._plain.precondition(pull, self._level),
        )
        change = operator.forward(step)
        return change, slope - self.slope(change)
