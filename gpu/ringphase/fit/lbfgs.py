"""L-BFGS on the host's complex arrays, for several searches in one batch.

The two loops are products with the whole history, and small triangular systems (Byrd, Nocedal and
Schnabel, 1994): five products a step, in place of a hundred small operations.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, dot, namespace
from ringphase.fit.least_squares import Map

Objective = Callable[[NDArray], tuple[float, NDArray]]
# One minimisation, which yields each point that it wants to try, is sent that point's cost and gradient, and returns
# the point that it has reached with its cost. Several can so be evaluated as one batch.
Minimisation = Generator[NDArray, tuple[float, NDArray], tuple[NDArray, float]]
BatchObjective = Callable[[list[int], list[NDArray]], Sequence[tuple[float, NDArray]]]

MEMORY = 8
WINDOW = 8  # steps over which progress is judged
SUFFICIENT_DECREASE = 1e-4
BACKTRACKS, BACKTRACK_FACTOR = 8, 4


class Stop(NamedTuple):
    """A search is settled when `WINDOW` steps gain less than `gain`, or than this `share` of the cost."""

    steps: int
    gain: float
    share: float
    is_called_off: Callable[[], bool]

    def is_settled(self, cost: float, gained: float) -> bool:
        return self.is_called_off() or gained < max(self.gain, self.share * abs(cost))


def flat(array: NDArray) -> NDArray:
    return namespace(array).ascontiguousarray(array).reshape(-1).view(array.real.dtype)


class _History:
    """The last steps and the gradient's changes over them, in a ring of rows."""

    def __init__(self, model: NDArray, precondition: Map) -> None:
        self._precondition, numbers = precondition, flat(model)
        self._steps, self._changes = np.zeros((2, MEMORY, len(numbers)), numbers.dtype)
        # The inverse of R[i, j] = step i · change j, for i no later than j; and R's diagonal.
        self._inverse, self._bends = np.zeros((MEMORY, MEMORY)), np.zeros(MEMORY)
        self._scale, self._next = 1.0, 0

    def add(self, step: NDArray, change: NDArray) -> None:
        if not (bend := float(dot(step, change))) > TINY:
            return
        row, self._next = self._next, (self._next + 1) % MEMORY
        self._steps[row], self._changes[row] = flat(step), flat(change)
        self._inverse[row] = self._inverse[:, row] = 0
        self._inverse[:, row] = self._inverse @ (self._steps @ self._changes[row]) / -bend
        self._inverse[row, row], self._bends[row] = 1 / bend, bend
        self._scale = bend / dot(change, self._precondition(change))

    def direction(self, gradient: NDArray) -> NDArray:
        def mixed(shares: NDArray, rows: NDArray) -> NDArray:
            return (shares.astype(rows.dtype) @ rows).view(gradient.dtype).reshape(gradient.shape)

        shares = self._inverse @ (self._steps @ flat(gradient))
        way = self._scale * self._precondition(mixed(shares, self._changes) - gradient)
        return way - mixed((self._bends * shares + (self._changes @ flat(way))) @ self._inverse, self._steps)


def lbfgs(start: NDArray, precondition: Map, steps: int, settled: Callable[[float, float], bool]) -> Minimisation:
    """`precondition` applies a guess of the inverse Hessian.

    The search ends when `settled(cost, decrease over the last WINDOW steps)`, or when no step lowers the cost.
    """
    point = start
    cost, gradient = yield point
    assert gradient.dtype == point.dtype
    history, costs = _History(gradient, precondition), deque([cost], maxlen=WINDOW + 1)
    for _ in range(steps):
        step = history.direction(gradient)
        slope = float(dot(gradient, step))
        for _ in range(BACKTRACKS):
            new_cost, new_gradient = yield (moved := point + step)
            if new_cost < cost + SUFFICIENT_DECREASE * min(slope, 0):
                break
            step, slope = step / BACKTRACK_FACTOR, slope / BACKTRACK_FACTOR
        else:
            break
        history.add(step, new_gradient - gradient)
        point, cost, gradient = moved, new_cost, new_gradient
        costs.append(cost)
        if len(costs) > WINDOW and settled(cost, costs[0] - cost):
            break
    return point, cost


def minimise_together(objective: BatchObjective, searches: Sequence[Minimisation]) -> list[tuple[NDArray, float]]:
    """Each one's result. `objective(indices, points)` evaluates those that are still going."""
    going, ended = {index: next(search) for index, search in enumerate(searches)}, {}
    while indices := list(going):
        for index, answer in zip(indices, objective(indices, list(going.values())), strict=True):
            try:
                going[index] = searches[index].send(answer)
            except StopIteration as end:
                ended[index] = end.value
                del going[index]
    return [ended[index] for index in range(len(searches))]


def minimise(
    objective: Objective, start: NDArray, *, precondition: Map, steps: int, settled: Callable[[float, float], bool]
) -> tuple[NDArray, float]:
    """The point that one search reaches, and its cost."""
    return minimise_together(lambda _, points: [objective(*points)], [lbfgs(start, precondition, steps, settled)])[0]
