"""L-BFGS for many searches at once, on either device. Each search is one row of every array, and never sees another.

The two loops are products with the whole history, and small triangular systems (Byrd, Nocedal and Schnabel, 1994).
A step tries one point in each row, and takes it or shortens the step by a mask and not by a branch. All steps are
therefore the same work, which a GPU can replay without a word to the host.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ringphase.backend.arrays import TINY, Namespace, NDArray, namespace, on_gpu
from ringphase.backend.cpu.lbfgs import BACKTRACK_FACTOR, BACKTRACKS, RING, SUFFICIENT_DECREASE, WINDOW

UNTRIED = 1e300  # the cost before the first try, which is the start itself


class Stop(NamedTuple):
    """A search is settled when `WINDOW` steps gain less than `gain`, or than this `share` of the cost."""

    steps: int
    gain: float
    share: float
    is_called_off: Callable[[], bool]


def flat(array: NDArray) -> NDArray:
    """Its real numbers in one row."""
    return namespace(array).ascontiguousarray(array).reshape(-1).view(array.real.dtype)


def _times(matrices: NDArray, vectors: NDArray) -> NDArray:
    """Each row's matrix times its vector. A GPU does without cuBLAS, whose calls cannot be recorded."""
    if on_gpu(vectors):
        return (matrices * vectors[:, None]).sum(axis=2)
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _mixed(shares: NDArray, matrices: NDArray) -> NDArray:
    """Each row's vector times its matrix."""
    return (shares[:, :, None] * matrices).sum(axis=1) if on_gpu(shares) else (shares[:, None] @ matrices)[:, 0]


class Searches(NamedTuple):
    """With s for a step, y for the gradient's change over it, and P for the preconditioner."""

    point: NDArray  # `[row, real number]`
    step: NDArray
    slopes: NDArray  # `[row, 2, real number]`: the gradient, and P times it
    history: NDArray  # `[row, 2·RING, real number]`: a ring of s, and then one of P·y
    spare: NDArray  # the place in the ring that does not count
    inverse: NDArray  # of R[i, j] = s[i]·y[j], for i no later than j
    bends: NDArray  # R's diagonal
    overlaps: NDArray  # y[i]·P·y[j]
    scale: NDArray  # of P
    costs: NDArray  # of the last points that were taken, the newest last
    limits: NDArray  # `[row, 3]`: the steps that are left, the least gain and the least share
    tries: NDArray  # that the present step has left; none in a row that has ended, or is not in use

    @classmethod
    def unused(cls, xp: Namespace, rows: int, size: int, dtype: DTypeLike) -> Searches:
        point, step, slopes, history = (xp.zeros((rows, *axes, size), dtype) for axes in ((), (), (2,), (2 * RING,)))
        spare, tries = (xp.zeros(rows, np.int64) for _ in range(2))
        shapes = (RING, RING), (RING,), (RING, RING), (1,), (WINDOW + 1,), (3,)
        inverse, bends, overlaps, scale, costs, limits = (xp.zeros((rows, *shape)) for shape in shapes)
        return cls(point, step, slopes, history, spare, inverse, bends, overlaps, scale, costs, limits, tries)

    def begin(self, rows: NDArray | slice, starts: NDArray, stop: Stop) -> None:
        for forgotten in (self.step, self.slopes, self.history, self.spare, self.inverse, self.bends, self.overlaps):
            forgotten[rows] = 0
        self.point[rows], self.scale[rows], self.costs[rows], self.tries[rows] = starts, 1, UNTRIED, 1
        self.limits[rows] = namespace(starts).asarray(np.array([stop.steps + 1.0, stop.gain, stop.share]))

    def call_off(self, rows: NDArray | slice) -> None:
        """They end as soon as they have taken a window of steps."""
        self.limits[rows, 1] = UNTRIED / 2

    def _remember(self, changes: NDArray) -> None:
        """`changes` are those of `slopes` over the present step, and zero in a row that has not taken it."""
        xp, spare = namespace(changes), self.spare
        rows = xp.arange(len(spare))
        self.history[rows, spare], self.history[rows, spare + RING] = self.step, changes[:, 1]
        products = _times(self.history, changes[:, 0]).astype(float).reshape(-1, 2, RING)
        own = products[rows, :, spare]
        is_kept = own.min(axis=1, keepdims=True) > TINY
        own = xp.where(is_kept, own, 1.0)
        column = -_times(self.inverse, products[:, 0])
        column[rows, spare] = xp.ones(1)  # CuPy would send a plain number from the host, which no graph can do
        self.inverse[rows, :, spare] = column * (is_kept / own[:, :1])
        self.overlaps[rows, :, spare] = self.overlaps[rows, spare] = products[:, 1]
        self.bends[rows, spare] = own[:, 0]
        xp.copyto(self.scale, own[:, :1] / own[:, 1:], where=is_kept)
        spare[...] = (spare + is_kept[:, 0]) % RING
        self.inverse[rows, spare] = xp.zeros(1)

    def _direction(self) -> NDArray:
        xp, real = namespace(self.point), self.point.dtype
        products = _times(self.history, self.slopes[:, 0]).astype(float)
        first = _times(self.inverse, products[:, :RING])
        left = self.scale * (products[:, RING:] - _times(self.overlaps, first)) - self.bends * first
        shares = xp.concatenate([_mixed(left, self.inverse), self.scale * first], axis=1)
        return _mixed(shares.astype(real), self.history) - self.scale.astype(real) * self.slopes[:, 1]

    def advance(self, tried: NDArray, costs: NDArray, slopes: NDArray) -> None:
        """From the costs and the slopes at `tried`, which is `point` + `step`."""
        xp, limits = namespace(tried), self.limits
        descent = xp.minimum(_times(self.slopes[:, :1], self.step)[:, 0], 0)
        is_taken = (costs < self.costs[:, -1] + SUFFICIENT_DECREASE * descent) & (self.tries > 0)

        def take(target: NDArray, values: NDArray) -> None:
            xp.copyto(target, values, where=is_taken.reshape(-1, *[1] * (target.ndim - 1)))

        before = self.slopes.copy()
        take(self.slopes, slopes)
        take(self.point, tried)
        take(self.costs, xp.concatenate([self.costs[:, 1:], costs[:, None]], axis=1))
        self._remember(self.slopes - before)
        self.step[...] = self.step / BACKTRACK_FACTOR
        take(self.step, self._direction())
        limits[:, 0] -= is_taken
        least = xp.maximum(limits[:, 1], limits[:, 2] * abs(self.costs[:, -1]))
        goes_on = (self.costs[:, 0] - self.costs[:, -1] >= least) & (limits[:, 0] > 0)
        self.tries[...] = xp.where(is_taken, goes_on * BACKTRACKS, self.tries - 1)
