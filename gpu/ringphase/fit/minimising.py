"""Minimisations on the host. Those that are under way at the same time share each step of the optimiser."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.cpu.compiling import address_of, why_not_compiled
from ringphase.backend.cpu.lbfgs import SCRATCH, advance_searches
from ringphase.backend.cpu.memory import vectors_for
from ringphase.backend.cpu.processor import LANES
from ringphase.backend.lockstep import Order, have_done
from ringphase.fit.lbfgs import Searches, Stop
from ringphase.fit.least_squares import Map

# From the indices of the searches that are still going, and their points → each one's cost and gradient.
Objective = Callable[[list[int], NDArray], Sequence[tuple[float, NDArray]]]
End = tuple[NDArray, float]  # the point that a search has reached, and its cost


@dataclass(eq=False)
class _Minimisation(Order):
    objective: Objective
    preconditioners: Sequence[Map]
    starts: NDArray
    stop: Stop
    going: list[int]
    ends: dict[int, End] = field(default_factory=dict)


class _HostBatch:
    """Its rows are the searches that are still going, order after order. Zeros fill each up to whole vectors."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._shape, self._dtype, self._orders = shape, dtype, list[_Minimisation]()
        self._real = np.finfo(dtype).dtype
        self._size = math.prod(shape) * dtype.itemsize // self._real.itemsize
        self._has_kernel, self._scratch = self._real == np.float32 and not why_not_compiled(), np.empty(SCRATCH)

    def add(self, order: _Minimisation) -> None:
        starts = np.zeros((len(order.starts), vectors_for(self._size) * LANES), self._real)
        self._shaped(starts)[...] = order.starts
        new = Searches.unused(np, len(starts), starts.shape[1], starts.dtype)
        new.begin(slice(None), starts, order.stop)
        self._hold(Searches(*map(np.concatenate, zip(self._searches, new, strict=True))) if self._orders else new)
        self._orders.append(order)

    def _hold(self, searches: Searches) -> None:
        self._searches: Searches = searches
        self._costs, self._slopes = np.empty(len(searches.point)), np.zeros_like(searches.slopes)
        self._addresses = np.array([(address_of(each), each.strides[0]) for each in searches], np.int64)

    def _shaped(self, numbers: NDArray) -> NDArray:
        return numbers[..., : self._size].view(self._dtype).reshape(*numbers.shape[:-1], *self._shape)

    def advance(self) -> list[Order]:
        searches, costs, slopes, first = self._searches, self._costs, self._slopes, 0
        tried = searches.point + searches.step
        points, gradients = self._shaped(tried), self._shaped(slopes)
        for order in self._orders:
            rows = slice(first, first := first + len(order.going))
            answers = zip(order.going, order.objective(order.going, points[rows]), strict=True)
            for row, (index, (cost, gradient)) in enumerate(answers, rows.start):
                costs[row], gradients[row, 0] = cost, gradient
                gradients[row, 1] = order.preconditioners[index](gradient)
            if order.stop.is_called_off():
                searches.call_off(rows)
        if self._has_kernel:
            advance_searches(self._addresses, costs, slopes, self._scratch, len(tried), tried[0].nbytes)
        else:
            searches.advance(tried, costs, slopes)
        return [] if searches.tries.all() else self._drop_ended()

    def _drop_ended(self) -> list[Order]:
        searches, is_going = self._searches, self._searches.tries > 0
        owners = [(order, index) for order in self._orders for index in order.going]
        for row in np.flatnonzero(~is_going):
            order, index = owners[row]
            order.ends[index] = self._shaped(searches.point[row].copy()), float(searches.costs[row, -1])
            order.going.remove(index)
        if is_going.any():
            self._hold(Searches(*(each[is_going] for each in searches)))
        done: list[Order] = [order for order in self._orders if not order.going]
        self._orders = [order for order in self._orders if order.going]
        return done


def minimise(objective: Objective, preconditioners: Sequence[Map], starts: Sequence[NDArray], stop: Stop) -> list[End]:
    """From each start. Its preconditioner applies a guess of the inverse Hessian, and must be linear."""
    order = _Minimisation(objective, preconditioners, points := np.stack(starts), stop, list(range(len(starts))))
    have_done(order, _HostBatch, points.shape[1:], points.dtype)
    return [order.ends[index] for index in range(len(starts))]
