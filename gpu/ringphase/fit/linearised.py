"""The fit near one source: how it responds to a small error of the power, and what it leaves of it. On the host."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from ringphase.backend.arrays import TINY, NDArray, abs2, to_host
from ringphase.backend.lazy import cached_property
from ringphase.backend.threads import side_by_side
from ringphase.effects.effect import FittedField, Slope
from ringphase.fit.clock import Clock
from ringphase.fit.noise import Noise
from ringphase.fit.normal_matrix import is_affordable, normal_matrix
from ringphase.fit.priors import Prior
from ringphase.operators.least_squares import Map, conjugate_gradients

STEPS, TOLERANCE = 64, 3e-3  # of the conjugate gradients, for a problem that is too large for a matrix
MODE_ROWS = 6
HURRIED_STEPS = 2  # once the time is spent, and no verdict can be `solved` any more
ROUNDING = 1e-10  # of the normal matrix's mean diagonal; keeps it positive where the prior is next to nothing
OUTLIER = 6.0  # standard deviations; a few misplaced nulls must not pass for evidence of anything


class Response(NamedTuple):
    """To several errors at once. Each array has one row for each."""

    steps: NDArray  # of the source, by which the fit imitates the error
    field: NDArray  # what those steps do to the field that an NSE is of
    left: NDArray  # what stays in the residual


class Linearised:
    """`residual`, and all errors, are per sample and in standard deviations of the noise."""

    def __init__(self, at: FittedField, noise: Noise, prior: Prior, clock: Clock) -> None:
        self.at, self.problem, self.noise, self._clock = at, at.problem, noise, clock
        self._source = at.problem.single(at.source)
        self._prior = prior.about(self._source)
        self._judged = at.judged(at.source, at.field)
        self._weight = noise.spread(at.power) ** -0.5
        self.lever = 2 * at.field * self._weight  # the change of a sample, for a change of its field along itself
        residual = (to_host(at.problem.power) - at.power - noise.bias) * self._weight
        self.residual = residual.clip(-OUTLIER, OUTLIER).astype(np.float32)

    def error_of(self, slope: Slope) -> NDArray:
        return ((self.lever.conj() * slope.field).real + slope.power * self._weight).astype(np.float32)

    def respond(self, errors: NDArray) -> Response:
        """By one Gauss-Newton step for each row."""
        if not len(errors):
            return Response(np.zeros((0, *self.problem.shape)), np.zeros((0, len(self._judged))), errors)
        return self._respond_directly(errors) if is_affordable(self.problem) else self._respond_iteratively(errors)

    def costs(self, changes: NDArray) -> NDArray:
        """The matrix whose quadratic form is the NSE of a mix of changes to the field that is judged."""
        field = self._judged
        energy = float(abs2(field).sum()) + TINY
        changes = changes.astype(complex)
        turns = (changes @ field.conj()).imag / energy  # a constant phase is no error
        return (changes @ changes.conj().T).real / energy - np.outer(turns, turns)

    def _allowed(self, step: NDArray) -> NDArray:
        return self._prior.allowed(step, self._source)

    @cached_property
    def _known_weights(self) -> NDArray:
        assert self.problem.known
        return self.problem.single(self.problem.known.weights(self.noise.level / self.problem.samples))

    def _curvature(self, steps: NDArray) -> NDArray:
        """Of the prior and the known values."""
        bends, known = self._prior.curvature(steps), self.problem.known
        if known:
            flat = steps.reshape(-1, self.problem.radiator.support.size)
            return bends + known.curvature(flat, self._known_weights).reshape(steps.shape)
        return bends

    def _in_parts(self, sources: NDArray) -> NDArray:
        """`[row, …]` → on the host, the real and then the imaginary parts of the support's elements."""
        values = to_host(sources)[:, self.problem.radiator.support]
        return np.concatenate([values.real, values.imag], axis=1, dtype=float)

    @cached_property
    def _solver(self) -> Map:
        """For the normal equations, with a right-hand side in each row."""

        xp, units, allowed = self.problem.xp, self.problem.unit_sources(), None
        bends = self._curvature(xp.concatenate([units, 1j * units]))
        normal = normal_matrix(self.problem, self.lever) + self._in_parts(bends)
        if self._prior.unknowns_per_element == 1:
            allowed = self._in_parts(xp.stack([self._allowed(turn * unit) for turn in (1, 1j) for unit in units]))
            # No error pulls along the steps that are not allowed, so any stiffness there keeps the matrix regular.
            normal = allowed @ normal @ allowed + (np.eye(len(allowed)) - allowed) * normal.diagonal().mean()
        normal[np.diag_indices_from(normal)] += ROUNDING * normal.diagonal().mean()
        factor = scipy.linalg.cho_factor(normal.T, overwrite_a=True, check_finite=False)
        return lambda rows: (
            scipy.linalg.cho_solve(factor, (rows if allowed is None else rows @ allowed).T, check_finite=False).T
        )

    def _respond_directly(self, errors: NDArray) -> Response:
        problem, lever = self.problem, self.lever.astype(np.complex64)
        parts = self._solver(self._in_parts(problem.operator.H @ problem.single(lever * errors)))
        steps = np.zeros((len(errors), *problem.shape), complex)
        steps[:, problem.radiator.support] = parts[:, : problem.elements] + 1j * parts[:, problem.elements :]
        fields = to_host(problem.operator @ problem.single(steps))
        return Response(steps, self.at.judged(steps, fields), errors - (lever.conj() * fields).real)

    def _respond_iteratively(self, errors: NDArray) -> Response:
        problem, operator, lever = self.problem, self.problem.operator, self.problem.single(self.lever)
        conjugate = lever.conj()

        def normal(step: NDArray) -> NDArray:
            pull = operator.H @ (lever * (conjugate * (operator @ step)).real)
            return self._allowed(pull + self._curvature(step))

        def precondition(pull: NDArray) -> NDArray:
            return self._allowed(Prior.precondition(self._prior, pull, self.noise.level))

        def respond(errors: NDArray) -> list[NDArray]:
            """Several rows are one system, in which each has the same weight."""
            sizes = np.linalg.norm(errors, axis=-1, keepdims=True) + TINY
            pull = self._allowed(operator.H @ (lever * problem.single(errors / sizes)))
            step = conjugate_gradients(
                normal, pull, HURRIED_STEPS if self._clock.spent() else STEPS, TOLERANCE, precondition
            )
            field = to_host(operator @ step) * sizes
            return [(to_host(step).T * sizes.T).T, field, errors - (self.lever.conj().astype(field.dtype) * field).real]

        if problem.structure.has_elements:
            steps, fields, left = map(np.array, zip(*side_by_side(respond, errors), strict=True))
        else:  # the blocks of spherical modes take little longer for several rows than for one
            batches = np.array_split(errors, min(2 * math.ceil(len(errors) / (2 * MODE_ROWS)), len(errors)))
            steps, fields, left = map(np.concatenate, zip(*side_by_side(respond, batches), strict=True))
        return Response(steps, self.at.judged(steps, fields), left)
