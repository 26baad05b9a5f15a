"""The fits of small problems that lie on the host, as the rows of one batch on a GPU.

A small fit alone cannot keep a GPU busy, and the rest of its solve is quicker in NumPy than Python can launch it. So
only the fits go to the device. Each is brought into one form, of dense matrices and vectors, so that a single graph
steps the starts, the refits and the frequencies of a whole sweep, whatever their operators and their priors.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray, Table, to_host
from ringphase.backend.lockstep import Order, have_done
from ringphase.backend.replay import Replay
from ringphase.backend.rician import row_costs_and_slopes
from ringphase.backend.row_products import RowMatrices
from ringphase.fit.lbfgs import Searches, Stop
from ringphase.fit.lbfgs_device import STEPS_PER_LOOK
from ringphase.fit.minimising import End
from ringphase.fit.priors import PriorTables, student

ROWS = 64  # always this many, so that a fit's sums do not depend on its company
NO_SAMPLE = np.array([[0], [1], [0]], np.float32)  # an amplitude, a normaliser and a weight that cost nothing


class Row(NamedTuple):
    start: NDArray
    matrix: Table  # `[element, sample]`
    samples: NDArray  # their amplitudes, normalisers and weights
    noise: tuple[float, float]  # one over its variance, and its pedestal
    prior: PriorTables


@dataclass(eq=False)
class _Fits(Order):
    rows: Sequence[Row]
    stop: Stop
    places: list[int] = field(default_factory=list)
    ends: list[End] = field(default_factory=list)


class _DeviceBatch:
    """An order waits until there are free rows for it, and keeps them until its last fit has ended."""

    def __init__(self, xp: Namespace, size: int, width: int) -> None:
        self._xp, self._searches = xp, Searches.unused(xp, ROWS, 2 * size, np.float32)
        self._operators, self._curvatures, self._inverses = (
            RowMatrices(self._searches.tries, size, columns) for columns in (width, size, size)
        )
        self._samples, self._noise = xp.ones((ROWS, 3, width), np.float32), xp.ones((ROWS, 2), np.float32)
        self._means, self._vectors = xp.zeros((ROWS, size), np.complex64), xp.ones((ROWS, 3, size), np.float32)
        self._waiting, self._going, self._free = deque[_Fits](), list[_Fits](), list(range(ROWS))
        self._advance = Replay(xp, self._try_step)

    def add(self, order: _Fits) -> None:
        self._waiting.append(order)

    def _admit(self, order: _Fits) -> None:
        rows, priors, send = order.rows, [row.prior for row in order.rows], self._xp.asarray
        order.places, self._free = self._free[: len(rows)], self._free[len(rows) :]
        self._operators.put(order.places, [row.matrix for row in rows])
        self._curvatures.put(order.places, [each.curvature for each in priors])
        self._inverses.put(order.places, [each.inverse for each in priors])
        samples, places = np.tile(NO_SAMPLE, (len(rows), 1, self._samples.shape[2])), send(np.array(order.places))
        for padded, row in zip(samples, rows, strict=True):
            padded[:, : row.samples.shape[1]] = row.samples
        for target, values in (
            (self._samples, samples),
            (self._noise, [row.noise for row in rows]),
            (self._means, [each.mean for each in priors]),
            (self._vectors, [(each.width, each.diagonal, each.factor) for each in priors]),
        ):
            target[places] = send(np.reshape(values, (len(rows), *target.shape[1:])).astype(target.dtype))
        starts = np.array([row.start.ravel() for row in rows], np.complex64)
        self._searches.begin(places, send(starts.view(np.float32)), order.stop)
        self._going.append(order)

    def _try_step(self) -> None:
        tried, (width, diagonal, factor) = self._searches.point + self._searches.step, self._vectors.transpose(1, 0, 2)
        sources = tried.view(np.complex64)
        costs, slopes = row_costs_and_slopes(self._operators.forward(sources), self._samples, self._noise)
        (tails, pull), bend = student(sources - self._means, width), self._curvatures.forward(sources)
        gradient = self._operators.adjoint(slopes) + pull + bend
        eased = diagonal * gradient + factor * self._inverses.forward(gradient)
        penalties = (tails + (sources.conj() * bend).real / 2).sum(axis=1, dtype=np.float64)
        both = self._xp.stack([gradient, eased], axis=1).view(np.float32)
        self._searches.advance(tried, costs.sum(axis=1, dtype=np.float64) + penalties, both)

    def advance(self) -> list[Order]:
        while self._waiting and len(self._waiting[0].rows) <= len(self._free):
            self._admit(self._waiting.popleft())
        for order in self._going:
            if order.stop.is_called_off():
                self._searches.call_off(self._xp.asarray(np.array(order.places)))
        self._advance(STEPS_PER_LOOK)
        is_going = to_host(self._searches.tries) > 0
        if done := [order for order in self._going if not is_going[order.places].any()]:
            self._collect(done)
        return [*done]

    def _collect(self, done: list[_Fits]) -> None:
        points, costs = to_host(self._searches.point).view(np.complex64), to_host(self._searches.costs)[:, -1]
        for order in done:
            shape = order.rows[0].start.shape
            order.ends = [(points[place].reshape(shape).copy(), float(costs[place])) for place in order.places]
            for matrices in (self._operators, self._curvatures, self._inverses):
                matrices.release(order.places)
            self._free += order.places
            self._going.remove(order)


def fit_on_device(xp: Namespace, rows: Sequence[Row], most_samples: int, stop: Stop) -> list[End]:
    """Up to `ROWS` of them. Problems with the same `most_samples`, and sources of the same size, share a batch."""
    have_done(order := _Fits(rows, stop), _DeviceBatch, xp, math.prod(rows[0].start.shape), most_samples)
    return order.ends
