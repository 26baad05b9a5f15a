"""The fit near one source: how it responds to a small error of the power, and what it leaves of it. On the host."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ringphase.backend.arrays import TINY, NDArray, abs2, to_host
from ringphase.backend.threads import side_by_side
from ringphase.effects.effect import FittedField, Slope
from ringphase.fit.clock import Clock
from ringphase.fit.least_squares import Map, conjugate_gradients
from ringphase.fit.noise import Noise
from ringphase.fit.priors import Prior

STEPS, TOLERANCE = 64, 3e-3  # of the conjugate gradients, for a problem that is too large for a matrix
HURRIED_STEPS = 2  # once the time is spent, and no verdict can be `solved` any more
ROUNDING = 1e-10  # of the normal matrix's mean diagonal; keeps it positive where the prior is next to nothing
CHUNK_SAMPLES = 2048  # of the Jacobian, that are in double precision at a time
OUTLIER = 6.0  # standard deviations; a few misplaced nulls must not pass for evidence of anything


class Response(NamedTuple):
    """To several errors at once. Each array has one row for each."""

    steps: NDArray  # of the source, by which the fit imitates the error
    field: NDArray  # what those steps do to the first pattern's field
    left: NDArray  # what stays in the residual


class Linearised:
    """`residual`, and all errors, are per sample and in standard deviations of the noise."""

    def __init__(self, at: FittedField, noise: Noise, prior: Prior, clock: Clock) -> None:
        self.at, self.problem, self.noise, self._prior, self._clock = at, at.problem, noise, prior, clock
        self._source = at.problem.single(at.source)
        self._weight = noise.spread(at.power) ** -0.5
        self.lever = 2 * at.field * self._weight  # the change of a sample, for a change of its field along itself
        residual = (to_host(at.problem.power) - at.power - noise.bias) * self._weight
        self.residual = residual.clip(-OUTLIER, OUTLIER).astype(np.float32)

    def error_of(self, slope: Slope) -> NDArray:
        return ((self.lever.conj() * slope.field).real + slope.power * self._weight).astype(np.float32)

    def respond(self, errors: NDArray) -> Response:
        """By one Gauss-Newton step for each row."""
        if not len(errors):
            return Response(np.zeros((0, *self.problem.shape)), errors[:, self.problem.operator.parts[0]], errors)
        return self._respond_densely(errors) if self.problem.is_small else self._respond_iteratively(errors)

    def costs(self, changes: NDArray) -> NDArray:
        """The matrix whose quadratic form is the NSE of a mix of changes to the first pattern's field."""
        field = self.at.field[self.problem.operator.parts[0]]
        energy = float(abs2(field).sum()) + TINY
        changes = changes.astype(complex)
        turns = (changes @ field.conj()).imag / energy  # a constant phase is no error
        return (changes @ changes.conj().T).real / energy - np.outer(turns, turns)

    def _allowed(self, step: NDArray) -> NDArray:
        return self._prior.allowed(step, self._source)

    def _as_matrix(self, linear_map: Map) -> NDArray:
        """A symmetric map of sources, on their real and imaginary parts."""
        problem, units = self.problem, self.problem.unit_sources()
        images = to_host(problem.xp.stack([linear_map(turn * unit) for turn in (1, 1j) for unit in units]))
        return np.concatenate([part[:, problem.radiator.support] for part in (images.real, images.imag)], axis=1)

    @cached_property
    def _normal_equations(self) -> tuple[NDArray, tuple[NDArray, bool]]:
        """The Jacobian by the real and the imaginary parts of the source, and the factored normal matrix."""
        matrix, lever, ridge = self.problem.matrix, self.lever.conj(), self._as_matrix(self._prior.curvature)
        jacobian = np.empty((2, *matrix.shape), np.float32)

        def fill(part: slice) -> NDArray:
            product = matrix[:, part] * lever[part].astype(np.complex64)
            jacobian[0, :, part], jacobian[1, :, part] = product.real, -product.imag
            double = jacobian[..., part].astype(float).reshape(len(ridge), -1)
            return double @ double.T

        chunks = [slice(at, at + CHUNK_SAMPLES) for at in range(0, len(lever), CHUNK_SAMPLES)]
        normal, jacobian = sum(side_by_side(fill, chunks), ridge), jacobian.reshape(len(ridge), -1)
        if self._prior.unknowns_per_element == 1:
            allowed = self._as_matrix(self._allowed).astype(float)
            # No error pulls along the steps that are not allowed, so any stiffness there keeps the matrix regular.
            blocked = (np.eye(len(allowed)) - allowed) * normal.diagonal().mean()
            jacobian, normal = allowed.astype(np.float32) @ jacobian, allowed @ normal @ allowed + blocked
        normal[np.diag_indices_from(normal)] += ROUNDING * normal.diagonal().mean()
        return jacobian, cho_factor(normal, check_finite=False)

    def _respond_densely(self, errors: NDArray) -> Response:
        problem, (jacobian, factor) = self.problem, self._normal_equations
        parts = cho_solve(factor, jacobian @ errors.T.astype(np.float32), check_finite=False).T.astype(np.float32)
        moved = parts[:, : problem.elements] + 1j * parts[:, problem.elements :]
        steps = np.zeros((len(errors), *problem.shape), complex)
        steps[:, problem.radiator.support] = moved
        return Response(steps, moved @ problem.matrix[:, problem.operator.parts[0]], errors - parts @ jacobian)

    def _respond_iteratively(self, errors: NDArray) -> Response:
        problem, operator, lever = self.problem, self.problem.operator, self.problem.single(self.lever)
        conjugate = lever.conj()

        def normal(step: NDArray) -> NDArray:
            pull = operator.adjoint(lever * (conjugate * operator.forward(step)).real)
            return self._allowed(pull + self._prior.curvature(step))

        def precondition(pull: NDArray) -> NDArray:
            return self._allowed(Prior.precondition(self._prior, pull, self.noise.level))

        def respond(error: NDArray) -> list[NDArray]:
            steps = HURRIED_STEPS if self._clock.spent() else STEPS
            step = conjugate_gradients(
                normal, self._allowed(operator.adjoint(lever * error)), steps, TOLERANCE, precondition
            )
            field = operator.forward(step)
            return [to_host(each) for each in (step, field[operator.parts[0]], error - (conjugate * field).real)]

        rows = side_by_side(respond, map(problem.single, errors))
        return Response(*map(np.array, zip(*rows, strict=True)))
