"""Descent on the worst miss, for any antenna: quick, but only to the nearest minimum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray, abs2, complex_normal
from ringphase.fit.clock import Clock
from ringphase.fit.lbfgs import Stop
from ringphase.fit.minimising import minimise
from ringphase.operators.least_squares import Map
from ringphase.synthesis.bounds import FAINT, NEPER_DB, TOLERANCE_DB, Bounds
from ringphase.synthesis.lagrangian import STIFFNESS, Lagrangian, Objective
from ringphase.synthesis.proof import Weights
from ringphase.synthesis.working_set import as_real

Cost = Callable[[NDArray], tuple[float, NDArray]]

AMPLE_DB = 0.05  # inside the mask, at which meeting it needs no more work
ALL_POINTS = 600_000  # points × elements up to which none are left out
PROJECTIONS = 60
ROUNDS, STEPS = 40, 100
SETTLED = 1e-7  # of the cost, which a window of steps must gain
NEWTON_ELEMENTS = 500  # up to which the curvature is worth its cost
RENEWALS, RENEWED_STEPS = 4, 12  # of the curvature in a round, and the steps with each
DAMPING = 1.0  # of a step, by how far it moves the pattern; tuned on flat tops
PROOF_ROUNDS, PROOF_STIFFNESS = 10, 0.1  # a proof needs steady multipliers more than an exact maximum
SLACK = 0.002  # nepers; points this near the worst are held before they become it
PATIENCE, PROGRESS_DB = 5, 0.002


@dataclass(frozen=True)
class Found:
    excitations: NDArray
    excess_db: float
    figure_db: float  # what the objective asks to be least

    @property
    def met(self) -> bool:
        return self.excess_db <= TOLERANCE_DB

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.met, self.figure_db if self.met else self.excess_db


def dynamic_range_db(commands: NDArray) -> NDArray:
    """Along the last axis."""
    return NEPER_DB * np.ptp(np.log(abs(commands) + 1e-15 * abs(commands).max()), axis=-1)


class Descent:
    """`gains` are the elements' own, by which their excitations differ from their commands."""

    def __init__(self, bounds: Bounds, gains: NDArray, drive_db: float, clock: Clock) -> None:
        self.bounds, self.gains, self._clock, self._norm = bounds, gains, clock, bounds.largest_norm(drive_db)
        few = len(bounds.lower) * bounds.source.elements <= ALL_POINTS
        self.first = bounds.at(np.arange(len(bounds.lower)) if few else bounds.thinned())
        self._gram = self.first.gram() if self.first.is_dense else None
        self._whitener = None if self._gram is None else np.linalg.inv(self._gram)

    def _minimise(self, cost: Cost, start: NDArray, steps: int, precondition: Map | None = None) -> NDArray:
        def whiten(slope: NDArray) -> NDArray:
            return slope if self._whitener is None else self._whitener @ slope

        if precondition is None:
            scale = 3e-3 * np.linalg.norm(start) / (np.linalg.norm(whiten(cost(start)[1])) + FAINT)
        preconditioner = precondition or (lambda slope: scale * whiten(slope))
        stop = Stop(steps, SETTLED, 0.0, self._clock.spent)
        return minimise(lambda _, points: [cost(points[0])], [preconditioner], [start], stop)[0][0]

    def _round(self, cost: Lagrangian, columns: NDArray, renewals: int = RENEWALS) -> NDArray:
        if self._gram is None or len(columns) > NEWTON_ELEMENTS:
            return self._minimise(cost, columns, STEPS)
        for _ in range(renewals):
            damping = DAMPING / np.vdot(columns, self._gram @ columns).real
            hessian = cost.curvature(columns) + damping * as_real(self._gram)
            factor = scipy.linalg.cho_factor(
                hessian + 1e-13 * np.trace(hessian) * np.eye(len(hessian)), check_finite=False
            )

            def inverse(slope: NDArray, factor: tuple[NDArray, bool] = factor) -> NDArray:
                real, imag = np.split(
                    scipy.linalg.cho_solve(factor, np.r_[slope.real, slope.imag], check_finite=False), 2
                )
                return real + 1j * imag

            columns = self._minimise(cost, columns, RENEWED_STEPS, inverse)
        return columns

    def _rated(self, excitations: NDArray, objective: Objective, over: NDArray, under: NDArray) -> Found:
        figure = excess = NEPER_DB * (over.max() + under.max())
        if objective == "ripple":
            figure = NEPER_DB * np.ptp(under[self.bounds.beam])
        elif objective == "dynamic_range":
            figure = dynamic_range_db(excitations / self.gains)
        return Found(excitations, float(excess), float(figure))

    def rate(self, excitations: NDArray, objective: Objective = "mask") -> Found:
        return self._rated(excitations, objective, *self.bounds.misses(excitations))

    def from_phases(self, phases: NDArray) -> NDArray:
        """Excitations near the mask, whose beam starts out with these phases at the points of `first`."""
        points = self.first
        lower, upper = points.lower[:, None], points.upper[:, None] * max((points.lower / points.upper).max(), 1)
        wanted = lower * np.exp(1j * phases[:, None])
        if self.bounds.source.components > 1:
            plain = points.forward(self.bounds.plain_beam[:, None])
            wanted = wanted * plain / (np.linalg.norm(plain, axis=1, keepdims=True) + FAINT)
        start = points.adjoint(wanted) + 1e-9 * self.bounds.plain_beam[:, None]
        start *= np.linalg.norm(lower) / (np.linalg.norm(points.forward(start)[points.held]) + FAINT)
        weight = 1 / np.minimum(upper, lower.max())

        def cost(columns: NDArray) -> tuple[float, NDArray]:
            field = points.forward(columns)
            size = abs2(field).sum(axis=1, keepdims=True) ** 0.5 + FAINT
            miss = size - size.clip(lower, upper)
            return float((weight * miss**2).sum()), points.adjoint(2 * weight * miss / size * field)

        return self._minimise(cost, start, PROJECTIONS)[:, 0]

    def _lagrangian(self, objective: Objective) -> Lagrangian:
        return Lagrangian(self.first, len(self.bounds.lower), self._norm, self.gains, objective)

    def improve(
        self, start: NDArray, objective: Objective = "mask", rival_db: float = np.inf, enough_db: float = -AMPLE_DB
    ) -> Found:
        """Never worse than the start. It ends at an excess of `enough_db`, or once `rival_db` is out of reach."""
        bounds, cost, figures = self.bounds, self._lagrangian(objective), list[float]()
        over, under = bounds.misses(start)
        best = self._rated(start, objective, over, under)
        columns = start[:, None] * np.exp((under.max() - over.max()) / 2 + 0j)
        for _ in range(ROUNDS):
            if self._clock.spent() or (objective == "mask" and best.excess_db <= enough_db):
                break
            cost.excess = min(best.excess_db / NEPER_DB, over[cost.points.which].max() + under[cost.points.which].max())
            columns = self._round(cost, columns)
            cost.next_round(columns)
            over, under = bounds.misses(columns[:, 0])
            found, which = self._rated(columns[:, 0], objective, over, under), cost.points.which
            best = min(best, found, key=lambda each: each.rank)
            figures.append(
                NEPER_DB * (over[which].max() + under[which].max()) if objective == "mask" else found.figure_db
            )
            if len(figures) > PATIENCE + 2:
                moved = np.ptp(figures[-PATIENCE:])
                exact = found.excess_db < figures[-1] + PROGRESS_DB if objective == "mask" else found.met
                if (moved < PROGRESS_DB and exact) or figures[-1] - 2 * moved > rival_db:
                    break
            peaks = [np.where(bounds.lower > 0, -under, -np.inf)] * (objective == "ripple")
            if len(wider := bounds.widened(which, over, under, *peaks, slack=SLACK)) > len(which):
                cost.points = bounds.at(wider)
        if objective != "mask" and figures and not found.met and found.figure_db < best.figure_db:
            cost = self._lagrangian("mask")  # too stiff to go further than just into the mask
            cost.points, cost.stiffness = bounds.at(which), STIFFNESS[2]
            best = min(best, self.rate(self._round(cost, columns, 1)[:, 0], objective), key=lambda each: each.rank)
        return best

    def weights(self, start: NDArray, rng: np.random.Generator, mixed: int) -> Weights:
        """For a proof: the multipliers at the best mixture of patterns, which has no false minima."""
        cost = self._lagrangian("mask")
        columns = complex_normal(rng, (len(start), mixed))
        columns *= 0.1 * np.linalg.norm(start) / np.linalg.norm(columns)
        columns[:, 0] += start
        for _ in range(PROOF_ROUNDS):
            columns = self._minimise(cost, columns, 2 * STEPS)
            cost.next_round(columns)
            cost.stiffness = min(cost.stiffness, PROOF_STIFFNESS)
            if self._clock.spent() or cost(columns)[0] < 0:
                break
        which = cost.points.which
        return Weights(which, cost.held["over"][which], cost.held["under"][which])
