"""A small lattice's field at any points, as a direct sum over real waves along y and along x.

`waves[block of points, wave]` holds each wave at `VECTORS` vectors of points: first those along y, then those along x.
"""

from __future__ import annotations

from ringphase.backend.cpu.compiling import Kernel
from ringphase.backend.cpu.control import Variable, loop
from ringphase.backend.cpu.lanes import (
    BYTES,
    ITEM,
    REAL_BYTES,
    ZERO,
    Int,
    Reals,
    broadcast,
    load,
    load_reals,
    read,
    store,
    write,
)
from ringphase.backend.cpu.processor import LANES

VECTORS = 4  # whose sums stay in registers
BLOCK = VECTORS * LANES


def _wave(block: Int, index: Int) -> list[Reals]:
    return [load_reals(block + index * (VECTORS * REAL_BYTES) + at * REAL_BYTES) for at in range(VECTORS)]


@Kernel
def scattered_forward(waves: Int, weights: Int, field: Int, rows: Int, columns: Int, count: Int) -> None:
    """field[point] = Σ weights[y, x]·wave y·wave x."""
    for point in loop(0, count, BLOCK):
        block, totals = waves + point * (rows + columns) * 4, [Variable(ZERO) for _ in range(VECTORS)]
        for y in loop(0, rows):
            sums = [Variable(ZERO) for _ in totals]
            for x in loop(0, columns):
                weight = broadcast(weights + (y * columns + x) * ITEM)
                for own, wave in zip(sums, _wave(block, rows + x), strict=True):
                    own.set(own.get() + weight * wave)
            for total, own, wave in zip(totals, sums, _wave(block, y), strict=True):
                total.set(total.get() + own.get() * wave)
        for at, total in enumerate(totals):
            write(field + (point + at * LANES) * ITEM, count - point - at * LANES, total.get())


@Kernel
def scattered_adjoint(waves: Int, sums: Int, field: Int, rows: Int, columns: Int, count: Int) -> None:
    """It adds to `sums[y, x]`, whose lanes the caller adds up."""
    for point in loop(0, count, BLOCK):
        block = waves + point * (rows + columns) * 4
        values = [read(field + (point + at) * ITEM, count - point - at) for at in range(0, BLOCK, LANES)]
        for y in loop(0, rows):
            turned = [value * wave for value, wave in zip(values, _wave(block, y), strict=True)]
            for x in loop(0, columns):
                total = load(place := sums + (y * columns + x) * BYTES)
                for value, wave in zip(turned, _wave(block, rows + x), strict=True):
                    total = total + value * wave
                store(place, total)
