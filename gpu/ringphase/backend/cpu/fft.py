"""Stockham's FFT along a strip of `Complexes`, which transforms as many series as there are lanes."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.cpu.compiling import subroutine
from ringphase.backend.cpu.control import Variable, as_long_as, counter, loop, when
from ringphase.backend.cpu.lanes import BYTES, ITEM, ZERO, Complexes, Int, broadcast, choose, load, load_int, store

SIN_60 = 0.75**0.5
COS_72, SIN_72, COS_144, SIN_144 = (f(k * 0.4 * math.pi) for k in (1, 2) for f in (math.cos, math.sin))


def _two(a: Complexes, b: Complexes) -> list[Complexes]:
    return [a + b, a - b]


def _three(a: Complexes, b: Complexes, c: Complexes) -> list[Complexes]:
    b, c = b + c, (b - c).times_j() * SIN_60
    return [a + b, *_two(a - b * 0.5, c)]


def _four(a: Complexes, b: Complexes, c: Complexes, d: Complexes) -> list[Complexes]:
    a, c, b, d = a + c, a - c, b + d, (b - d).times_j()
    return [a + b, c + d, a - b, c - d]


def _five(a: Complexes, b: Complexes, c: Complexes, d: Complexes, e: Complexes) -> list[Complexes]:
    b, e, c, d = b + e, (b - e).times_j(), c + d, (c - d).times_j()
    outer = _two(a + b * COS_72 + c * COS_144, e * SIN_72 + d * SIN_144)
    return [a + b + c, outer[0], *_two(a + b * COS_144 + c * COS_72, e * SIN_144 - d * SIN_72), outer[1]]


BUTTERFLIES: dict[int, Callable[..., list[Complexes]]] = {2: _two, 3: _three, 4: _four, 5: _five}


def plan_axis(length: int) -> NDArray:
    """The length, its roots of unity (each in the bytes of one integer), the radices, and a zero."""
    radices, rest, radix = [], length, 2
    while rest % 4 == 0:
        radices.append(4)
        rest //= 4
    while rest > 1:
        if rest % radix:
            radix += 1
        else:
            radices.append(radix)
            rest //= radix
    roots = np.exp(2j * np.pi * np.arange(length) / length).astype(np.complex64)
    return np.concatenate([[length], roots.view(np.int64), radices, [0]]).astype(np.int64)


def _small_pass(radix: int, x: Int, y: Int, near: Int, far: Int, roots: Int) -> None:
    for q in loop(0, near, BYTES):  # the first group needs no twiddle factors, and the last pass has no other
        for k, z in enumerate(BUTTERFLIES[radix](*(load(x + q + k * far) for k in range(radix)))):
            store(y + q + k * near, z)
    for group in loop(near, far, near):
        turns = [roots + group // (BYTES // ITEM) * k for k in range(1, radix)]
        for q in loop(0, near, BYTES):
            first, *others = BUTTERFLIES[radix](*(load(x + group + q + k * far) for k in range(radix)))
            store(to := y + group * radix + q, first)
            for k, (z, turn) in enumerate(zip(others, turns, strict=True), 1):
                store(to + k * near, z * broadcast(turn))


def _odd_butterfly(radix: Int, at: Int, to: Int, near: Int, far: Int, roots: Int, length: Int) -> None:
    """Any odd radix, as a direct sum over pairs of inputs. It overwrites them."""
    whole, pairs = Variable(load(at)), radix // 2 + 1
    for k in loop(1, pairs):
        a, b = load(at + k * far), load(at + (radix - k) * far)
        store(at + k * far, a + b)
        store(at + (radix - k) * far, (a - b).times_j())
        whole.set(whole.get() + a + b)
    store(to, whole.get())
    for j in loop(1, pairs):
        even, odd, turn = Variable(load(at)), Variable(ZERO), counter(0)
        for k in loop(1, pairs):
            further = turn.get() + j * (far // BYTES)
            turn.set(choose(further < length, further, further - length))
            root = broadcast(roots + turn.get() * ITEM)
            even.set(even.get() + load(at + k * far) * root.real)
            odd.set(odd.get() + load(at + (radix - k) * far) * root.imag)
        store(to + j * near, even.get() + odd.get())
        store(to + (radix - j) * near, even.get() - odd.get())


def _odd_pass(radix: Int, x: Int, y: Int, near: Int, far: Int, roots: Int, length: Int) -> None:
    for group in loop(0, far, near):
        for q in loop(0, near, BYTES):
            _odd_butterfly(radix, x + group + q, to := y + group * radix + q, near, far, roots, length)
            for k in loop(1, choose(group > 0, radix, 0)):
                store(to + k * near, load(to + k * near) * broadcast(roots + group // (BYTES // ITEM) * k))


@subroutine
def transform(strip: Int, other: Int, axis: Int) -> Int:
    """With exp(+j…), and unscaled. It overwrites both strips, and returns the address of the one with the result."""
    length, roots = load_int(axis), axis + ITEM
    source, step, radices = counter(strip), counter(BYTES), counter(roots + length * ITEM)
    for _ in as_long_as(lambda: load_int(radices.get()) > 0):
        radix, x, near = load_int(radices.get()), source.get(), step.get()
        y, far = strip + other - x, length // radix * BYTES
        for small in BUTTERFLIES:
            with when(radix.equals(small)):
                _small_pass(small, x, y, near, far, roots)
        with when(radix > max(BUTTERFLIES)):
            _odd_pass(radix, x, y, near, far, roots, length)
        source.set(y)
        step.set(near * radix)
        radices.set(radices.get() + ITEM)
    return source.get()
