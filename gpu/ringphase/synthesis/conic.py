"""Convex programs, solved by Clarabel (Goulart and Chen, 2024)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
import scipy

from ringphase.backend.arrays import NDArray, abs2
from ringphase.fit.clock import Clock
from ringphase.synthesis.bounds import Bounds
from ringphase.synthesis.working_set import as_real

MOST_ELEMENTS = 256  # beyond, a step of the solver takes seconds
THRIFT = 1e-4  # the cost of the largest norm; among equal patterns it picks the one with the least drive
FIRST_CELLS_PER_LOBE = 1.0
CLOSE = 0.01  # nepers


def solve_cones(cost: NDArray, matrix: NDArray, offset: NDArray, cones: Sequence[Any], clock: Clock) -> Any:
    """The least cost·x with offset + matrix·x in the cones; None if there is none, or the time ran out."""
    settings, raised = clarabel.DefaultSettings(), list[BaseException]()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, 1, "faer"
    empty = scipy.sparse.csc_matrix((len(cost), len(cost)))
    solver = clarabel.DefaultSolver(empty, cost, scipy.sparse.csc_matrix(-matrix), offset, list(cones), settings)

    def stop(_: object) -> bool:
        try:
            return clock.spent()
        except BaseException as error:  # Clarabel would print it, and carry on
            raised.append(error)
            return True

    solver.set_termination_callback(stop)
    found = solver.solve()
    if raised:
        raise raised[0]
    # A solve that stalls just short of its tolerance is still of use, since every pattern is checked afterwards.
    usable = "Infeasible" not in str(found.status) and "Callback" not in str(found.status)
    return found if usable and np.isfinite(found.x).all() else None


@dataclass(frozen=True)
class Pinned:
    excitations: NDArray
    which: NDArray  # the points whose upper bounds were held
    weights: NDArray  # and their multipliers, by which `proof` weighs them


class PinnedProblem:
    """The lowest pattern against the upper bounds, when some sums of the excitations are real and at least one.

    With one sum, the field in a direction or along a polarisation, this is FOCO. With several, they are the control
    points at given phases. The working set of upper bounds is kept from one solve to the next.
    """

    def __init__(self, bounds: Bounds, drive_db: float, clock: Clock, near: NDArray) -> None:
        """The first working set is where the excitations `near` come close to the upper bounds."""
        self._bounds, self._clock, self._norm = bounds, clock, bounds.largest_norm(drive_db)
        self._unit = float(np.linalg.norm(bounds.plain_beam))
        over, under = bounds.misses(near)
        self._level, first = float(np.exp(over.max() + under.max())), bounds.thinned(FIRST_CELLS_PER_LOBE)
        first = np.append(first[np.isfinite(bounds.upper[first])], over.argmax())
        self._which = bounds.widened(first, over, slack=CLOSE)

    def _once(self, pins: NDArray) -> Pinned | None:
        """The unknowns are the excitations' two parts, the pattern's level over the bounds, and the norm's share."""
        bounds, which, count = self._bounds, self._which, self._bounds.source.elements
        level, share, size = 2 * count, 2 * count + 1, 1 + 2 * bounds.source.components
        caps = np.zeros((len(which), size, share + 1))
        caps[:, 0, level] = 1
        caps[:, 1:, :level] = as_real(bounds.source.rows(which) * (self._unit / bounds.upper[which, None, None]))
        norm = np.eye(share + 1)[[share, *range(level)]]
        norm[0] *= self._norm / self._unit
        real, imag = np.split(np.pad(as_real(pins * self._unit), ((0, 0), (0, 2))), 2)
        matrix = np.concatenate([imag, real, -np.eye(share + 1)[[share]], norm, caps.reshape(-1, share + 1)])
        offset, cost = np.zeros(len(matrix)), np.zeros(share + 1)
        offset[len(pins) : 2 * len(pins) + 1] = *[-1] * len(pins), 1
        cost[level], cost[share] = 1, THRIFT * min(self._level, 1)
        cones = [clarabel.ZeroConeT(len(pins)), clarabel.NonnegativeConeT(len(pins) + 1)]
        cones += [clarabel.SecondOrderConeT(len(norm)), *[clarabel.SecondOrderConeT(size)] * len(which)]
        if (found := solve_cones(cost, matrix, offset, cones, self._clock)) is None:
            return None
        x, duals = np.array(found.x), np.array(found.z)[len(matrix) - len(which) * size :: size]
        return Pinned((x[:count] + 1j * x[count:level]) * self._unit, which, duals.clip(0, None))

    def solve(self, pins: NDArray, rounds: int = 30) -> Pinned | None:
        """`pins[k, element]`. Each round takes in the points that the last one broke."""
        best = None
        for _ in range(rounds):
            found = self._once(pins)
            if found is None or not abs2(found.excitations).any():
                break
            best, over = found, self._bounds.misses(found.excitations)[0]
            self._which = self._bounds.widened(found.which, over)
            if len(self._which) == len(found.which):
                break
        return best
