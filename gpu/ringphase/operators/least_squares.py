"""Linear least squares against the namespace."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, dot, namespace
from ringphase.backend.replay import Replay
from ringphase.operators.operator import Operator

Map = Callable[[NDArray], NDArray]

STEPS_PER_CHECK = 8  # a check reads one scalar back from the device
TOLERANCE = 1e-5  # of the right-hand side, which is about what single precision reaches


def conjugate_gradients(
    apply: Map, right: NDArray, steps: int, tolerance: float = TOLERANCE, precondition: Map = lambda miss: miss
) -> NDArray:
    """Solve apply(x) = right from x = 0, for a positive semi-definite map. Its null space stays empty."""
    xp = namespace(right)
    size = abs(right).max() + TINY
    residual = right * (1 / size)
    direction = precondition(residual).copy()
    solution = xp.zeros_like(right)
    energy = xp.asarray(dot(residual, direction))
    goal = tolerance**2 * energy

    def step() -> None:
        nonlocal solution, residual, direction
        image = apply(direction)
        # Past the goal a step would only amplify rounding error, so its length is zero.
        length = (energy > goal) * energy / (abs(dot(direction, image)) + TINY)
        solution += length * direction
        residual -= length * image
        left = dot(residual, way := precondition(residual))
        direction *= (energy > goal) * left / (energy + TINY)
        direction += way
        energy[...] = left

    advance = Replay(xp if steps > STEPS_PER_CHECK else np, step)  # a few steps are not worth recording
    for done in range(0, steps, STEPS_PER_CHECK):
        if done and not bool(energy > goal):
            break
        advance(min(STEPS_PER_CHECK, steps - done))
    return solution * size


def least_squares(
    operator: Operator, field: NDArray, ridge: float, steps: int, tolerance: float = TOLERANCE
) -> NDArray:
    """The source that minimises ‖forward(source) − field‖² + ridge·‖source‖²."""
    return conjugate_gradients(lambda x: operator.H @ (operator @ x) + ridge * x, operator.H @ field, steps, tolerance)
