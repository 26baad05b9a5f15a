"""Minimisations on the host, from several starts at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.cpu.compiling import address_of, why_not_compiled
from ringphase.backend.cpu.lbfgs import SCRATCH, advance_searches
from ringphase.backend.cpu.memory import vectors_for
from ringphase.backend.cpu.processor import LANES
from ringphase.fit.lbfgs import Searches, Stop, flat
from ringphase.operators.least_squares import Map

# From the indices of the searches that are still going, and their points → each one's cost and gradient.
Objective = Callable[[list[int], NDArray], Sequence[tuple[NDArray | float, NDArray]]]
End = tuple[NDArray, float]  # the point that a search has reached, and its cost


def _stepper(searches: Searches) -> Callable[[NDArray, NDArray, NDArray], None]:
    """`searches.advance`, compiled where that can be."""
    if searches.point.dtype != np.float32 or why_not_compiled():
        return searches.advance
    addresses, scratch = np.array([(address_of(each), each.strides[0]) for each in searches]), np.empty(SCRATCH)
    return lambda tried, costs, slopes: advance_searches(addresses, costs, slopes, scratch, len(tried), tried[0].nbytes)


def minimise(objective: Objective, preconditioners: Sequence[Map], starts: Sequence[NDArray], stop: Stop) -> list[End]:
    """From each start. Its preconditioner applies a guess of the inverse Hessian, and must be linear."""
    model, size = starts[0], len(flat(starts[0]))
    going, ends = list(range(len(starts))), dict[int, End]()

    def shaped(numbers: NDArray) -> NDArray:
        return numbers[..., :size].view(model.dtype).reshape(*numbers.shape[:-1], *model.shape)

    searches = Searches.unused(np, len(starts), vectors_for(size) * LANES, model.real.dtype)  # zeros fill each row up
    shaped(searches.point)[...] = starts
    searches.begin(slice(None), searches.point, stop)
    while going:
        advance, costs, slopes = _stepper(searches), np.empty(len(going)), np.zeros_like(searches.slopes)
        gradients = shaped(slopes)
        while searches.tries.all():
            tried = searches.point + searches.step
            for row, (index, (cost, gradient)) in enumerate(zip(going, objective(going, shaped(tried)), strict=True)):
                costs[row], gradients[row, 0], gradients[row, 1] = cost, gradient, preconditioners[index](gradient)
            if stop.is_called_off():
                searches.call_off(slice(None))
            advance(tried, costs, slopes)
        for row in np.flatnonzero(searches.tries <= 0).tolist():
            ends[going[row]] = shaped(searches.point[row].copy()), float(searches.costs[row, -1])
        going = [index for index in going if index not in ends]
        searches = Searches(*(each[searches.tries > 0] for each in searches))
    return [ends[index] for index in range(len(starts))]
