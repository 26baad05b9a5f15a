"""The CPU twin of roots.cu: the same steps under the same names, compiled by Numba."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.compiling import kernel, part

EPSILON = float(np.finfo(float).eps)
BALANCE_PASSES = 4
MAX_SWEEPS = 60
NEWTON_STEPS = 2


@part
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@part
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@part
def _balance(h: NDArray) -> None:
    degree = len(h)
    for _ in range(BALANCE_PASSES):
        for i in range(degree):
            row, column, factor = 0.0, 0.0, 1.0
            for j in range(degree):
                if j != i:
                    row += _size(h[i, j])
                    column += _size(h[j, i])
            if not (row > 0 and column > 0 and row + column < 1e300):
                continue
            while 4 * column < row:
                column, row, factor = 2 * column, row / 2, 2 * factor
            while column > 4 * row:
                column, row, factor = column / 2, 2 * row, factor / 2
            for j in range(degree):
                if j != i:
                    h[i, j] *= 1 / factor
                    h[j, i] *= factor


@part
def _wilkinson(h: NDArray, high: int) -> complex:
    half = 0.5 * (h[high - 1, high - 1] - h[high, high])
    cross = h[high - 1, high] * h[high, high - 1]
    root = cmath.sqrt(half * half + cross)
    far = half + root if _square(half + root) >= _square(half - root) else half - root
    return h[high, high] - cross / far if _square(far) > 0 else h[high, high]


@part
def _sweep(h: NDArray, low: int, high: int, shift: complex, rotations: NDArray) -> None:
    for i in range(low, high + 1):
        h[i, i] -= shift
    for i in range(low, high):
        length = math.sqrt(_square(h[i, i]) + _square(h[i + 1, i]))
        c = h[i, i] * (1 / length) if length > 0 else 1 + 0j
        s = h[i + 1, i] * (1 / length) if length > 0 else 0j
        rotations[i, 0], rotations[i, 1] = c, s
        for j in range(i, high + 1):
            a, b = h[i, j], h[i + 1, j]
            h[i, j] = c.conjugate() * a + s.conjugate() * b
            h[i + 1, j] = c * b - s * a
    for i in range(low, high):
        c, s = rotations[i, 0], rotations[i, 1]
        for j in range(low, i + 2):
            a, b = h[j, i], h[j, i + 1]
            h[j, i] = a * c + b * s
            h[j, i + 1] = b * c.conjugate() - a * s.conjugate()
    for i in range(low, high + 1):
        h[i, i] += shift


@part
def _polish(p: NDArray, z: complex) -> complex:
    best, least = z, 0.0
    for step in range(NEWTON_STEPS + 1):
        value, slope = p[-1], 0j
        for k in range(len(p) - 2, -1, -1):
            slope = slope * z + value
            value = value * z + p[k]
        if step > 0 and not _square(value) < least:
            break
        best, least = z, _square(value)
        if not least < 1e-12 * _square(slope) * _square(z):
            break
        z -= value / slope
    return best


@kernel
def companion_roots(coefficients: NDArray, roots: NDArray, h: NDArray, rotations: NDArray) -> None:
    """Fill `roots`. `h[degree, degree]` and `rotations[degree, 2]` are scratch space."""
    degree = len(h)
    for index in range(len(coefficients)):
        p = coefficients[index]
        for j in range(degree):
            h[0, j] = -p[degree - 1 - j] / p[degree]
            for i in range(1, degree):
                h[i, j] = 1.0 if i == j + 1 else 0.0
        _balance(h)
        high, sweeps = degree - 1, 0
        while high > 0:
            low = high
            while low > 0 and _size(h[low, low - 1]) > EPSILON * (_size(h[low, low]) + _size(h[low - 1, low - 1])):
                low -= 1
            if low == high or sweeps == MAX_SWEEPS:
                high, sweeps = high - 1, 0
                continue
            sweeps += 1
            shift = _wilkinson(h, high) if sweeps % 10 else h[high, high] + _size(h[high, high - 1]) * (0.75 + 0.4j)
            _sweep(h, low, high, shift, rotations)
        for i in range(degree):
            roots[index, i] = _polish(p, h[i, i])
