"""The CPU twin of `Searches.advance` in fit/lbfgs.py, which explains the arrays. Here a row may branch."""

from __future__ import annotations

from typing import NamedTuple

from ringphase.backend.arrays import TINY
from ringphase.backend.cpu.compiling import Kernel
from ringphase.backend.cpu.control import Variable, either, loop, when
from ringphase.backend.cpu.doubles import NOUGHT, Double, Doubles, sum_of_lanes
from ringphase.backend.cpu.lanes import (
    ITEM,
    REAL_BYTES,
    Int,
    choose,
    constant,
    load_int,
    load_reals,
    store_int,
    store_reals,
)

MEMORY = 8
RING = MEMORY + 1  # the spare place takes each new step, until that has proved fit to be kept
WINDOW = 8  # steps over which progress is judged
SUFFICIENT_DECREASE = 1e-4
BACKTRACKS, BACKTRACK_FACTOR = 8, 4
TOGETHER = 3  # vectors of the history whose sums stay in registers
SCRATCH = 6 * RING  # doubles


class _Row(NamedTuple):
    """The addresses of one row, in the order of `Searches`."""

    point: Int
    step: Int
    slopes: Int
    history: Int
    spare: Int
    inverse: Int
    bends: Int
    overlaps: Int
    scale: Int
    costs: Int
    limits: Int
    tries: Int


def _dot(a: Doubles, b: Doubles, stride: int = 1) -> Double:
    total = Variable(NOUGHT)
    for i in loop(0, RING):
        total.set(total.get() + a[i * stride] * b[i])
    return total.get()


def _take(row: _Row, slopes: Int, size: Int) -> None:
    """The gradient in `slopes` becomes its change."""
    newest = row.history + load_int(row.spare) * size
    for at in loop(0, size, REAL_BYTES):
        step, gradient, eased = (load_reals(each + at) for each in (row.step, slopes, slopes + size))
        store_reals(row.point + at, load_reals(row.point + at) + step)
        store_reals(newest + at, step)
        store_reals(newest + RING * size + at, eased - load_reals(row.slopes + size + at))
        store_reals(slopes + at, gradient - load_reals(row.slopes + at))
        store_reals(row.slopes + at, gradient)
        store_reals(row.slopes + size + at, eased)


def _multiply(history: Int, vectors: list[Int], products: list[Doubles], size: Int) -> None:
    for first in loop(0, 2 * RING, TOGETHER):
        sums = [[Variable(constant(0)) for _ in vectors] for _ in range(TOGETHER)]
        for at in loop(0, size, REAL_BYTES):
            values = [load_reals(each + at) for each in vectors]
            for which, own in enumerate(sums):
                past = load_reals(history + (first + which) * size + at)
                for total, value in zip(own, values, strict=True):
                    total.set(total.get() + past * value)
        for which, own in enumerate(sums):
            for total, product in zip(own, products, strict=True):
                product[first + which] = sum_of_lanes(total.get())


def _remember(row: _Row, products: Doubles) -> None:
    spare, inverse, overlaps = load_int(row.spare), Doubles(row.inverse), Doubles(row.overlaps)
    bend, norm = products[spare], products[spare + RING]
    with when(bend > TINY), when(norm > TINY):
        for i in loop(0, RING):
            inverse[i * RING + spare] = _dot(Doubles(row.inverse + i * (RING * ITEM)), products) / bend * -1
            overlaps[i * RING + spare] = overlaps[spare * RING + i] = products[i + RING]
        inverse[spare * (RING + 1)] = (NOUGHT + 1) / bend
        Doubles(row.bends)[spare], Doubles(row.scale)[0] = bend, bend / norm
        store_int(row.spare, oldest := choose(spare < MEMORY, spare + 1, 0))
        for i in loop(0, RING):
            inverse[oldest * RING + i] = 0


def _turn(row: _Row, products: Doubles, shares: Doubles, size: Int) -> None:
    """Sets the next step. `products` are those of the history with the gradient."""
    scale, first = Doubles(row.scale)[0], Doubles(shares.address + RING * ITEM)
    for i in loop(0, RING):
        first[i] = _dot(Doubles(row.inverse + i * (RING * ITEM)), products)
    for i in loop(0, RING):
        overlap = _dot(Doubles(row.overlaps + i * (RING * ITEM)), first)
        products[i] = scale * (products[i + RING] - overlap) - Doubles(row.bends)[i] * first[i]
    for i in loop(0, RING):
        shares[i], first[i] = _dot(Doubles(row.inverse + i * ITEM), products, RING), scale * first[i]
    weights, downhill = [shares[i].in_all_lanes() for i in range(2 * RING)], (scale * -1).in_all_lanes()
    for at in loop(0, size, REAL_BYTES):
        terms = (load_reals(row.history + i * size + at) * weight for i, weight in enumerate(weights))
        store_reals(row.step + at, sum(terms, load_reals(row.slopes + size + at) * downhill))


def _is_enough(row: _Row, cost: Double, size: Int) -> object:
    total = Variable(constant(0))
    for at in loop(0, size, REAL_BYTES):
        total.set(total.get() + load_reals(row.slopes + at) * load_reals(row.step + at))
    promised = (sum_of_lanes(total.get()) * -1).at_least(0)
    return Doubles(row.costs)[WINDOW] - promised * SUFFICIENT_DECREASE > cost


def _count(row: _Row, cost: Double) -> None:
    costs, limits = Doubles(row.costs), Doubles(row.limits)
    for i in loop(0, WINDOW):
        costs[i] = costs[i + 1]
    costs[WINDOW], limits[0] = cost, limits[0] - 1
    is_settled = limits[1].at_least(limits[2] * cost.at_least(cost * -1)) > costs[0] - cost
    store_int(row.tries, choose(is_settled, 0, choose(limits[0] > 0, BACKTRACKS, 0)))


@Kernel
def advance_searches(arrays: Int, costs: Int, slopes: Int, scratch: Int, rows: Int, size: Int) -> None:
    """`arrays` has each array's address and the bytes of its rows. `size` is the bytes of a point, in whole vectors."""
    by_change, by_gradient, shares = (Doubles(scratch + part * 2 * RING * ITEM) for part in range(3))
    for index in loop(0, rows):
        entries = (arrays + 2 * ITEM * which for which in range(len(_Row._fields)))
        row = _Row._make(load_int(each) + index * load_int(each + ITEM) for each in entries)
        cost, own = Doubles(costs)[index], slopes + index * 2 * size
        with either(_is_enough(row, cost, size)) as (taken, refused):
            with taken:
                _take(row, own, size)
                _multiply(row.history, [own, row.slopes], [by_change, by_gradient], size)
                _remember(row, by_change)
                _turn(row, by_gradient, shares, size)
                _count(row, cost)
            with refused:
                for at in loop(0, size, REAL_BYTES):
                    store_reals(row.step + at, load_reals(row.step + at) * (1 / BACKTRACK_FACTOR))
                store_int(row.tries, load_int(row.tries) - 1)
