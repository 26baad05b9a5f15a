"""The L-BFGS of `lbfgs.py` for a GPU, where each look at a number would stall the device.

All its numbers stay there. One step tries one point, and takes it or shortens the step by `where` and not by a branch,
so that all steps are the same work and can be replayed. The host only asks now and then whether it is done.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, dot, namespace
from ringphase.backend.replay import Replay
from ringphase.fit.lbfgs import BACKTRACK_FACTOR, BACKTRACKS, MEMORY, SUFFICIENT_DECREASE, WINDOW, Stop, flat
from ringphase.fit.least_squares import Map

STEPS_PER_LOOK = 8


def _times(matrix: NDArray, vector: NDArray) -> NDArray:
    """Without cuBLAS, whose calls cannot be recorded."""
    return (matrix * vector).sum(axis=1)


class DeviceMinimiser:
    """For one objective, which leaves its cost on the device. Its graph serves all the searches on it."""

    def __init__(
        self, objective: Callable[[NDArray], tuple[NDArray, NDArray]], precondition: Map, model: NDArray
    ) -> None:
        """`model` has the shape and the type of a point."""
        self._xp = xp = namespace(model)
        self._objective, self._precondition, real = objective, precondition, model.real.dtype
        self.point, self.gradient, self.step = xp.zeros((3, *model.shape), model.dtype)
        self.costs, self.limits = xp.zeros(WINDOW + 1), xp.zeros(2)
        self.history = xp.zeros((2, MEMORY, len(flat(model))), real)  # steps and changes, the newest last
        self.inverse, self.bends = xp.zeros((MEMORY, MEMORY), real), xp.zeros(MEMORY, real)
        self.scale, self.failures = xp.ones(1, real), xp.zeros(1, np.int32)
        self._advance = Replay(xp, self._try_step)

    def minimise(self, start: NDArray, stop: Stop) -> tuple[NDArray, float]:
        """The point that the search reaches, and its cost. Its first try is the start itself, which any cost passes."""
        for forgotten in (self.step, self.gradient, self.history, self.inverse, self.failures):
            forgotten[...] = 0
        self.point[...], self.scale[...], self.costs[...] = start, 1, np.finfo(float).max
        self.limits[...] = self._xp.asarray(np.array([stop.gain, stop.share]))
        self._advance(1)
        for _ in range(0, stop.steps, STEPS_PER_LOOK):
            self._advance(STEPS_PER_LOOK)
            if int(self.failures[0]) >= BACKTRACKS or stop.is_called_off():
                break
        return self.point.copy(), float(self.costs[-1])

    def _set(self, is_wanted: NDArray, target: NDArray, values: NDArray) -> None:
        target[...] = self._xp.where(is_wanted, values, target)

    def _remember(self, is_taken: NDArray, change: NDArray) -> None:
        xp, bend = self._xp, dot(self.step, change)
        is_kept, bend = is_taken & (bend > TINY), abs(bend) + TINY
        newest = xp.stack([flat(self.step), flat(change)])[:, None]
        self._set(is_kept, self.history, xp.concatenate([self.history[:, 1:], newest], axis=1))
        inverse = xp.zeros_like(self.inverse)
        inverse[:-1, :-1] = self.inverse[1:, 1:]
        inverse[:, -1] = _times(inverse, _times(self.history[0], flat(change))) / -bend
        inverse[-1, -1] = 1 / bend
        self._set(is_kept, self.inverse, inverse)
        self._set(is_kept, self.bends, xp.concatenate([self.bends[1:], bend.reshape(1)]))
        self._set(is_kept, self.scale, bend / (dot(change, self._precondition(change)) + TINY))

    def _direction(self) -> NDArray:
        (steps, changes), gradient = self.history, self.gradient

        def mixed(shares: NDArray, rows: NDArray) -> NDArray:
            return (shares[:, None] * rows).sum(axis=0).view(gradient.dtype).reshape(gradient.shape)

        shares = _times(self.inverse, _times(steps, flat(gradient)))
        way = self.scale * self._precondition(mixed(shares, changes) - gradient)
        return way - mixed(_times(self.inverse.T, self.bends * shares + _times(changes, flat(way))), steps)

    def _try_step(self) -> None:
        """`failures` reaches `BACKTRACKS` when the search is done, for whatever reason."""
        xp, moved = self._xp, self.point + self.step
        cost, gradient = self._objective(moved)
        wanted = self.costs[-1] + SUFFICIENT_DECREASE * xp.minimum(dot(self.gradient, self.step), 0)
        is_taken = (cost < wanted) & (self.failures < BACKTRACKS)
        self._remember(is_taken, gradient - self.gradient)
        self._set(is_taken, self.point, moved)
        self._set(is_taken, self.gradient, gradient)
        self._set(is_taken, self.costs, xp.concatenate([self.costs[1:], cost.reshape(1)]))
        self.step[...] = xp.where(is_taken, self._direction(), self.step / BACKTRACK_FACTOR)
        is_settled = self.costs[0] - self.costs[-1] < xp.maximum(self.limits[1] * abs(self.costs[-1]), self.limits[0])
        self.failures[...] = xp.where(is_taken, is_settled * BACKTRACKS, self.failures + 1)
