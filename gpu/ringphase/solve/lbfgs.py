"""L-BFGS on complex arrays, written against the namespace because CuPy has no optimiser."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from ringphase.backend.arrays import TINY, NDArray, dot
from ringphase.solve.linear import Map

Objective = Callable[[NDArray], tuple[float, NDArray]]

MEMORY = 8
WINDOW = 8  # steps over which progress is judged
SUFFICIENT_DECREASE = 1e-4
BACKTRACKS = 8


def _direction(
    gradient: NDArray, history: deque[tuple[NDArray, NDArray, NDArray]], scale: NDArray, precondition: Map
) -> NDArray:
    direction, shares = -gradient, []
    for step, change, curvature in reversed(history):
        shares.append(dot(step, direction) / curvature)
        direction -= shares[-1] * change
    direction = scale * precondition(direction)
    for step, change, curvature in history:
        direction += (shares.pop() - dot(change, direction) / curvature) * step
    return direction


def minimise(
    objective: Objective,
    start: NDArray,
    *,
    precondition: Map,
    steps: int,
    settled: Callable[[float, float], bool],
) -> tuple[NDArray, float]:
    """The point reached and its cost.

    `precondition` applies a guess of the inverse Hessian. The search ends when
    `settled(cost, decrease over the last WINDOW steps)`, or when no step lowers the cost.
    """
    point = start
    cost, gradient = objective(point)
    history: deque[tuple[NDArray, NDArray, NDArray]] = deque(maxlen=MEMORY)
    costs = deque([cost], maxlen=WINDOW + 1)
    scale = 1.0
    for _ in range(steps):
        step = _direction(gradient, history, scale, precondition)
        slope = float(dot(gradient, step))
        for _ in range(BACKTRACKS):
            new_cost, new_gradient = objective(point + step)
            if new_cost < cost + SUFFICIENT_DECREASE * min(slope, 0):
                break
            step, slope = step / 4, slope / 4
        else:
            break
        change = new_gradient - gradient
        bend = dot(step, change)
        if float(bend) > TINY:
            history.append((step, change, bend))
            scale = bend / dot(change, precondition(change))
        point, cost, gradient = point + step, new_cost, new_gradient
        costs.append(cost)
        if len(costs) > WINDOW and settled(cost, costs[0] - cost):
            break
    return point, cost
