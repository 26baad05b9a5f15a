"""The CPU's zero-padded 2-D FFT, one vector of columns at a time, and the projection step inside it.

Such a strip of columns stays in the first-level cache from the transform, through the step, to the transform
back; and no strip that is all padding is ever transformed. `strips.py` makes the arrays.

There is one direction, exp(+j…): the way back conjugates before and after. `half[strip of v, x]` is the source,
transformed along y.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.compiling import kernel, part
from ringphase.backend.lanes import (
    BYTES,
    LANES,
    REAL_BYTES,
    conj,
    load,
    load_reals,
    power,
    read,
    sqrt,
    store,
    times_j,
    transpose,
    write,
    zero,
)

ITEM = 8  # bytes of a complex64
SIN_60 = 0.75**0.5
COS_72, SIN_72, COS_144, SIN_144 = (float(f(k * 0.4 * np.pi)) for k in (1, 2) for f in (np.cos, np.sin))


@part
def _radix(length: int) -> int:
    if length % 4 == 0:
        return 4
    radix = 2
    while length % radix:
        radix += 1
    return radix


@part
def _fft(x: int, y: int, roots: NDArray) -> tuple[int, int]:
    """Stockham's, between the strips at two addresses. `roots` are those of unity. → the result, and the other."""
    size = length = len(roots)
    stride = 1
    while length > 1:
        radix = _radix(length)
        length //= radix
        far, near = size // radix * BYTES, stride * BYTES
        for p in range(length):
            at, to, turn = x + p * near, y + p * radix * near, p * stride
            if radix == 4:
                w1, w2, w3 = roots[turn], roots[2 * turn], roots[3 * turn]
                for q in range(0, near, BYTES):
                    a, b, c, d = load(at + q), load(at + q + far), load(at + q + 2 * far), load(at + q + 3 * far)
                    a, c, b, d = a + c, a - c, b + d, times_j(b - d)
                    store(to + q, a + b)
                    store(to + q + near, (c + d) * w1)
                    store(to + q + 2 * near, (a - b) * w2)
                    store(to + q + 3 * near, (c - d) * w3)
            elif radix == 2:
                w1 = roots[turn]
                for q in range(0, near, BYTES):
                    a, b = load(at + q), load(at + q + far)
                    store(to + q, a + b)
                    store(to + q + near, (a - b) * w1)
            elif radix == 3:
                w1, w2 = roots[turn], roots[2 * turn]
                for q in range(0, near, BYTES):
                    a, b, c = load(at + q), load(at + q + far), load(at + q + 2 * far)
                    b, c = b + c, times_j(b - c) * SIN_60
                    store(to + q, a + b)
                    a = a - b * 0.5
                    store(to + q + near, (a + c) * w1)
                    store(to + q + 2 * near, (a - c) * w2)
            else:
                for q in range(0, near, BYTES):
                    if radix == 5:
                        _five(at + q, far, to + q, near)
                    else:
                        _odd(at + q, far, to + q, near, radix, roots)
                    for k in range(1, radix if p else 0):
                        store(to + q + k * near, load(to + q + k * near) * roots[k * turn])
        stride *= radix
        x, y = y, x
    return x, y


@part
def _five(at: int, far: int, to: int, near: int) -> None:
    a, b, c, d, e = load(at), load(at + far), load(at + 2 * far), load(at + 3 * far), load(at + 4 * far)
    b, e, c, d = b + e, times_j(b - e), c + d, times_j(c - d)
    store(to, a + b + c)
    even, odd = a + b * COS_72 + c * COS_144, e * SIN_72 + d * SIN_144
    store(to + near, even + odd)
    store(to + 4 * near, even - odd)
    even, odd = a + b * COS_144 + c * COS_72, e * SIN_144 - d * SIN_72
    store(to + 2 * near, even + odd)
    store(to + 3 * near, even - odd)


@part
def _odd(at: int, far: int, to: int, near: int, radix: int, roots: NDArray) -> None:
    """Any odd radix, as a direct sum over pairs of inputs. It overwrites them."""
    size, whole = len(roots), load(at)
    for k in range(1, radix // 2 + 1):
        a, b = load(at + k * far), load(at + (radix - k) * far)
        store(at + k * far, a + b)
        store(at + (radix - k) * far, times_j(a - b))
        whole = whole + a + b
    store(to, whole)
    for j in range(1, radix // 2 + 1):
        even, odd, turn, step = load(at), zero(), 0, j * (size // radix)
        for k in range(1, radix // 2 + 1):
            turn = turn + step - size if turn + step >= size else turn + step
            even = even + load(at + k * far) * roots[turn].real
            odd = odd + load(at + (radix - k) * far) * roots[turn].imag
        store(to + j * near, even + odd)
        store(to + (radix - j) * near, even - odd)


@part
def _address(array: NDArray, index: int) -> int:
    """Of `array[index]`."""
    return np.intp(array.ctypes.data) + index * array.strides[0]


@part
def _clear(strip: int, start: int, stop: int) -> None:
    for at in range(start, stop):
        store(strip + at * BYTES, zero())


@part
def _copy(source: int, target: int, count: int) -> None:
    for at in range(0, count * BYTES, BYTES):
        store(target + at, load(source + at))


@part
def _along_x(half: NDArray, strip: int, columns: int, work: NDArray, roots: NDArray) -> tuple[int, int]:
    _copy(_address(half, strip), _address(work, 0), columns)
    _clear(_address(work, 0), columns, len(roots))
    return _fft(_address(work, 0), _address(work, 1), roots)


@kernel
def down(source: NDArray, factor: NDArray, half: NDArray, work: NDArray, roots: NDArray) -> None:
    """source·factor → half."""
    rows, columns = source.shape
    for x in range(0, columns, LANES):
        for y in range(rows):
            z = read(_address(source, y) + x * ITEM, columns - x) * read(_address(factor, y) + x * ITEM, columns - x)
            store(_address(work, 0) + y * BYTES, z)
        _clear(_address(work, 0), rows, len(roots))
        found = _fft(_address(work, 0), _address(work, 1), roots)[0]
        _clear(found, len(roots), len(half) * LANES)
        for strip in range(len(half)):
            transpose(found + strip * LANES * BYTES, _address(half, strip) + x * BYTES)


@kernel
def up(half: NDArray, factor: NDArray, source: NDArray, work: NDArray, roots: NDArray) -> None:
    """The adjoint of `down`, from the conjugate of `half`."""
    rows, columns = source.shape
    for x in range(0, columns, LANES):
        for strip in range(len(half)):
            transpose(_address(half, strip) + x * BYTES, _address(work, 0) + strip * LANES * BYTES)
        _clear(_address(work, 0), len(half) * LANES, len(roots))
        found = _fft(_address(work, 0), _address(work, 1), roots)[0]
        for y in range(rows):
            z = load(found + y * BYTES) * read(_address(factor, y) + x * ITEM, columns - x)
            write(_address(source, y) + x * ITEM, columns - x, conj(z))


@kernel
def outwards(half: NDArray, columns: int, turns: Any, field: NDArray, work: NDArray, roots: NDArray) -> None:
    """half → the first bins of the field, times a factor for each of its rows and columns."""
    rows, width = field.shape
    by_row, by_column = turns
    for strip in range(len(half)):
        found, tile = _along_x(half, strip, columns, work, roots)
        top = strip * LANES
        for u in range(0, width, LANES):
            transpose(found + u * BYTES, tile)
            turn = read(_address(by_column, u), width - u)
            for v in range(top, min(top + LANES, rows)):
                write(_address(field, v) + u * ITEM, width - u, load(tile + (v - top) * BYTES) * turn * by_row[v])


@kernel
def inwards(half: NDArray, columns: int, turns: Any, field: NDArray, work: NDArray, roots: NDArray) -> None:
    """The adjoint of `outwards`, into the conjugate of `half`."""
    rows, width = field.shape
    by_row, by_column = turns
    strip_at, tile = _address(work, 0), _address(work, 1)
    for strip in range(len(half)):
        top = strip * LANES
        _clear(tile, 0, LANES)
        for u in range(0, width, LANES):
            turn = read(_address(by_column, u), width - u)
            for v in range(top, min(top + LANES, rows)):
                store(tile + (v - top) * BYTES, conj(read(_address(field, v) + u * ITEM, width - u)) * turn * by_row[v])
            transpose(tile, strip_at + u * BYTES)
        _clear(strip_at, width, len(roots))
        _copy(_fft(strip_at, tile, roots)[0], _address(half, strip), columns)


@kernel
def reflect(
    half: NDArray, columns: int, state: NDArray, wanted: NDArray, rule: Any, work: NDArray, roots: NDArray
) -> None:
    """The twin of `reflect` in projection.cu, between the transforms along x.

    `state[strip, u]` is complex. `wanted[strip, u]` holds the amplitudes, and then 1 where they were not measured.
    """
    feedback, memory, unmeasured = rule
    size = 1 + feedback - memory
    for strip in range(len(half)):
        found, other = _along_x(half, strip, columns, work, roots)
        kept, measured = _address(state, strip), _address(wanted, strip)
        for at in range(0, len(roots) * BYTES, BYTES):
            field = load(kept + at) + load(found + at) * size
            gain = load_reals(measured + at) / sqrt(power(field) + 1e-30)
            gain = gain + load_reals(measured + at + REAL_BYTES) * unmeasured
            store(kept + at, field * (memory - gain * feedback))
            store(found + at, conj(field) * (gain * ((1 + feedback) / size) - memory / size))
        _copy(_fft(found, other, roots)[0], _address(half, strip), columns)


@kernel
def repeat(steps: int, sources: NDArray, inverse: NDArray, state: NDArray, rule: Any, plan: Any) -> None:
    """Whole steps of the projections on one pattern. `sources` holds the last one, and the sum of all."""
    factor, half, wanted, work, roots_y, roots_x = plan
    source, total = sources[0], sources[1]
    for _ in range(steps):
        down(source, factor, half, work, roots_y)
        reflect(half, source.shape[1], state, wanted, rule, work, roots_x)
        up(half, factor, source, work, roots_y)
        for at in range(0, source.size, LANES):
            left, last, summed = source.size - at, _address(source, 0) + at * ITEM, _address(total, 0) + at * ITEM
            z = read(last, left) * read(_address(inverse, 0) + at * ITEM, left)
            write(last, left, z)
            write(summed, left, z + read(summed, left))
