"""The zero-padded 2-D FFT, one vector of columns at a time, and the projections' step inside it.

Such a strip of columns stays in the first-level cache from the transform, through the step, to the transform
back; and no strip that is all padding is ever transformed. There is one direction, exp(+j…): the way back
conjugates before and after.
"""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

from ringphase.backend.arrays import TINY
from ringphase.backend.cpu.compiling import Kernel, subroutine
from ringphase.backend.cpu.control import loop
from ringphase.backend.cpu.fft import transform
from ringphase.backend.cpu.lanes import (
    BYTES,
    ITEM,
    REAL_BYTES,
    ZERO,
    Int,
    Reals,
    choose,
    load,
    load_int,
    load_reals,
    read,
    sqrt,
    store,
    store_reals,
    transposed,
    write,
)
from ringphase.backend.cpu.processor import LANES

Number = TypeVar("Number")


class Plan(NamedTuple, Generic[Number]):
    """A kernel is given the address of these integers. The last six are addresses themselves."""

    terms: Number
    rows: Number  # of the source
    columns: Number
    strips: Number  # of the field's rows
    strip_bytes: Number  # in `half`
    factors: Number  # [term, y, x]
    half: Number  # [strip of v, x]: one term, transformed along y
    along_y: Number
    along_x: Number
    work: Number
    other_work: Number


def _opened(plan: Int) -> Plan[Int]:
    return Plan(*(load_int(plan + ITEM * at) for at in range(len(Plan._fields))))


def _clear(strip: Int, start: Int | int, stop: Int | int) -> None:
    for at in loop(start, stop):
        store(strip + at * BYTES, ZERO)


@subroutine
def _transpose(source: Int, target: Int) -> None:
    for part in loop(0, BYTES, REAL_BYTES):
        for row, values in enumerate(transposed([load_reals(source + part + row * BYTES) for row in range(LANES)])):
            store_reals(target + part + row * BYTES, values)


@subroutine
def _down(plan: Int, source: Int, term: Int) -> None:
    """source·factors[term] → half."""
    p = _opened(plan)
    length, factor = load_int(p.along_y), p.factors + term * p.rows * p.columns * ITEM
    for x in loop(0, p.columns, LANES):
        for y in loop(0, p.rows):
            at = (y * p.columns + x) * ITEM
            store(p.work + y * BYTES, read(source + at, p.columns - x) * read(factor + at, p.columns - x))
        _clear(p.work, p.rows, length)
        found = transform(p.work, p.other_work, p.along_y)
        _clear(found, length, p.strips * LANES)
        for strip in loop(0, p.strips):
            _transpose(found + strip * (LANES * BYTES), p.half + strip * p.strip_bytes + x * BYTES)


@subroutine
def _up(plan: Int, source: Int, term: Int) -> None:
    """Adds to the source the adjoint of `_down`, from the conjugate of half."""
    p = _opened(plan)
    factor = p.factors + term * p.rows * p.columns * ITEM
    for x in loop(0, p.columns, LANES):
        for strip in loop(0, p.strips):
            _transpose(p.half + strip * p.strip_bytes + x * BYTES, p.work + strip * (LANES * BYTES))
        _clear(p.work, p.strips * LANES, load_int(p.along_y))
        found, left = transform(p.work, p.other_work, p.along_y), p.columns - x
        for y in loop(0, p.rows):
            at = (y * p.columns + x) * ITEM
            write(
                source + at, left, read(source + at, left) + (load(found + y * BYTES) * read(factor + at, left)).conj()
            )


def _rows_in(strip: Int, height: Int) -> Int:
    return choose(height - strip * LANES < LANES, height - strip * LANES, LANES)


@Kernel
def padded_forward(plan: Int, source: Int, between: Int, by_column: Int, field: Int, height: Int, width: Int) -> None:
    """`between[strip of v, x]` multiplies half, and `by_column[u]` multiplies `field[term, v, u]`."""
    p = _opened(plan)
    for term in loop(0, p.terms):
        _down(plan, source, term)
        for strip in loop(0, p.strips):
            half, turns = p.half + strip * p.strip_bytes, between + strip * p.columns * BYTES
            for at in loop(0, p.columns * BYTES, BYTES):
                store(p.work + at, load(half + at) * load(turns + at))
            _clear(p.work, p.columns, load_int(p.along_x))
            found = transform(p.work, p.other_work, p.along_x)
            tile, top = p.work + p.other_work - found, field + (term * height + strip * LANES) * width * ITEM
            for u in loop(0, width, LANES):
                _transpose(found + u * BYTES, tile)
                turn = read(by_column + u * ITEM, width - u)
                for v in loop(0, _rows_in(strip, height)):
                    write(top + (v * width + u) * ITEM, width - u, load(tile + v * BYTES) * turn)


@Kernel
def padded_adjoint(plan: Int, source: Int, between: Int, by_column: Int, field: Int, height: Int, width: Int) -> None:
    """It adds to the source."""
    p = _opened(plan)
    for term in loop(0, p.terms):
        for strip in loop(0, p.strips):
            tile, top = p.other_work, field + (term * height + strip * LANES) * width * ITEM
            _clear(tile, 0, LANES)
            for u in loop(0, width, LANES):
                turn = read(by_column + u * ITEM, width - u)
                for v in loop(0, _rows_in(strip, height)):
                    store(tile + v * BYTES, read(top + (v * width + u) * ITEM, width - u).conj() * turn)
                _transpose(tile, p.work + u * BYTES)
            _clear(p.work, width, load_int(p.along_x))
            found = transform(p.work, p.other_work, p.along_x)
            half, turns = p.half + strip * p.strip_bytes, between + strip * p.columns * BYTES
            for at in loop(0, p.columns * BYTES, BYTES):
                store(half + at, load(found + at) * load(turns + at))
        _up(plan, source, term)


def _copy(source: Int, target: Int, count: Int) -> None:
    for at in loop(0, count * BYTES, BYTES):
        store(target + at, load(source + at))


@Kernel
def project(
    plan: Int,
    steps: Int,
    sources: Int,
    inverse: Int,
    state: Int,
    wanted: Int,
    feedback: Reals,
    memory: Reals,
    unmeasured: Reals,
) -> None:
    """Whole steps of the projections, as in projection.cu. Each term is one pattern.

    `sources` holds the last source, the sum of all, and zeros as scratch space. `state` and `wanted` are
    `[term, strip of v, u]`. The real part of `wanted` is the amplitude, and the other is 1 where none was measured.
    """
    p = _opened(plan)
    count, row_bytes, size = p.rows * p.columns, load_int(p.along_x) * BYTES, feedback - memory + 1
    total, fresh = sources + count * ITEM, sources + count * (2 * ITEM)
    sent, returned = (feedback + 1) / size, memory / size
    for _ in loop(0, steps):
        for term in loop(0, p.terms):
            _down(plan, sources, term)
            for strip in loop(0, p.strips):
                _copy(half := p.half + strip * p.strip_bytes, p.work, p.columns)
                _clear(p.work, p.columns, load_int(p.along_x))
                found, first = transform(p.work, p.other_work, p.along_x), (term * p.strips + strip) * row_bytes
                for at in loop(0, row_bytes, BYTES):
                    field, measured = load(state + first + at) + load(found + at) * size, load(wanted + first + at)
                    gain = measured.real / sqrt(field.power() + TINY) + measured.imag * unmeasured
                    store(state + first + at, field * (memory - gain * feedback))
                    store(found + at, field.conj() * (gain * sent - returned))
                _copy(transform(found, p.work + p.other_work - found, p.along_x), half, p.columns)
            _up(plan, fresh, term)
        for element in loop(0, count, LANES):
            at, left = element * ITEM, count - element
            source = read(fresh + at, left) * read(inverse + at, left)
            write(sources + at, left, source)
            write(total + at, left, source + read(total + at, left))
            write(fresh + at, left, ZERO)
