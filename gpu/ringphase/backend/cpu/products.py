"""A complex matrix times a pair of vectors, in one pass over the matrix.

`matrix[block of rows, column]` holds `VECTORS` vectors of rows.
"""

from __future__ import annotations

from ringphase.backend.cpu.compiling import Kernel
from ringphase.backend.cpu.control import Variable, loop
from ringphase.backend.cpu.lanes import BYTES, ITEM, ZERO, Int, broadcast, load, read, store, write
from ringphase.backend.cpu.processor import LANES

PAIR, VECTORS = 2, 2  # their sums stay in registers
BLOCK = VECTORS * LANES


@Kernel
def product_forward(matrix: Int, sources: Int, fields: Int, pairs: Int, rows: Int, columns: Int) -> None:
    """`sources[vector, column]` → `fields[vector, row]`."""
    for row in loop(0, rows, BLOCK):
        block = matrix + row * columns * ITEM
        for first in loop(0, pairs * PAIR, PAIR):
            sums = {(which, at): Variable(ZERO) for which in range(PAIR) for at in range(VECTORS)}
            for column in loop(0, columns):
                entries = [load(block + (column * VECTORS + at) * BYTES) for at in range(VECTORS)]
                values = [broadcast(sources + ((first + which) * columns + column) * ITEM) for which in range(PAIR)]
                for (which, at), total in sums.items():
                    total.set(total.get().plus_product(entries[at], values[which]))
            for (which, at), total in sums.items():
                top = row + at * LANES
                write(fields + ((first + which) * rows + top) * ITEM, rows - top, total.get())


@Kernel
def product_adjoint(matrix: Int, sums: Int, fields: Int, pairs: Int, rows: Int, columns: Int) -> None:
    """It adds the conjugates to `sums[vector, column]`, whose lanes the caller adds up."""
    for row in loop(0, rows, BLOCK):
        block, tops = matrix + row * columns * ITEM, [row + at * LANES for at in range(VECTORS)]
        for first in loop(0, pairs * PAIR, PAIR):
            starts = [fields + (first + which) * rows * ITEM for which in range(PAIR)]
            values = [[read(start + top * ITEM, rows - top).conj() for top in tops] for start in starts]
            for column in loop(0, columns):
                entries = [load(block + (column * VECTORS + at) * BYTES) for at in range(VECTORS)]
                for which, own in enumerate(values):
                    total = load(place := sums + ((first + which) * columns + column) * BYTES)
                    for entry, value in zip(entries, own, strict=True):
                        total = total.plus_product(entry, value)
                    store(place, total)
