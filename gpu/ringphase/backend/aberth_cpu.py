"""A short cut to the roots that are well apart, which are nearly all: a vector of polynomials at a time.

The Aberth-Ehrlich iteration runs in single precision, and Newton's method finishes in double. A polynomial counts
as done only if that provably found all its roots.
"""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.backend.compiling import kernel
from ringphase.backend.lanes import BYTES, LANES, conj, load, power, read, store, total, write, zero

MOST_SWEEPS = 24
CLOSE = 1e-5  # the sum of squared relative steps; the iteration is cubic, so the next would be rounding
CONVERGED = 1e-9  # a relative Newton step after which the next would be rounding
CHUNK = 1024  # polynomials whose work stays in the cache


@kernel
def _aberth(coefficients: NDArray, roots: NDArray, work: NDArray) -> None:
    """`[degree + 1, count]` → `[degree, count]`, which holds the first guesses. `work` has 2·degree + 1 lanes."""
    degree, count = roots.shape
    p = np.intp(work.ctypes.data)
    z = p + (degree + 1) * BYTES
    for at in range(0, count, LANES):
        at = max(min(at, count - LANES), 0)  # the last block overlaps, so that no lane is empty
        for k in range(degree + 1):
            store(p + k * BYTES, read(np.intp(coefficients.ctypes.data) + 8 * (k * count + at), count - at))
        for i in range(degree):
            store(z + i * BYTES, read(np.intp(roots.ctypes.data) + 8 * (i * count + at), count - at))
        for _ in range(MOST_SWEEPS):
            moved = power(zero())
            for i in range(degree):
                root, value, slope, push = load(z + i * BYTES), load(p + degree * BYTES), zero(), zero()
                for k in range(degree - 1, -1, -1):
                    slope = slope * root + value
                    value = value * root + load(p + k * BYTES)
                    if k != i:
                        apart = root - load(z + k * BYTES)
                        push = push + conj(apart) / power(apart)
                slope = slope - value * push
                step = value * (conj(slope) / power(slope))
                store(z + i * BYTES, root - step)
                moved = moved + power(step) / power(root)
            if total(moved) < CLOSE:
                break
        for i in range(degree):
            write(np.intp(roots.ctypes.data) + 8 * (i * count + at), count - at, load(z + i * BYTES))


def _newton_step(p: NDArray, z: NDArray) -> NDArray:
    slope = p[-1] * np.ones_like(z)
    value = slope * z + p[-2]
    for coefficient in p[-3::-1]:
        slope *= z
        slope += value
        value *= z
        value += coefficient
    return value / slope


def _chunk(coefficients: NDArray, roots: NDArray) -> NDArray:
    p, degree = np.ascontiguousarray(coefficients.T), roots.shape[1]
    # A ring's roots lie in pairs about the unit circle.
    guesses = np.where(np.arange(degree) % 2, 0.55, 1.8) * np.exp(2j * np.pi * (np.arange(degree) + 0.3) / degree)
    found = np.repeat(guesses[:, None].astype(np.complex64), len(roots), axis=1)
    scaled = (p * (1 / abs(p).max(axis=0))).astype(np.complex64)
    _aberth(scaled, found, np.empty((2 * degree + 1, 2, LANES), np.float32))
    z = found.astype(complex)
    z -= _newton_step(p, z)
    step = _newton_step(p, z)
    roots[:] = (z - step).T
    # A disc of `degree` Newton steps around any point holds a root. If the discs are apart, they hold all.
    reach = (2 * degree) ** 2 * abs2(step).max(axis=0)
    apart = [(abs2(z[i] - z[:i]) > reach).all(axis=0) for i in range(1, degree)]
    return np.all([(abs2(step) < CONVERGED**2 * abs2(z)).all(axis=0), *apart], axis=0)


def easy_roots(coefficients: NDArray, roots: NDArray) -> NDArray:
    """Fills `roots`, and returns for which polynomials they are right."""
    with np.errstate(all="ignore"):  # what overflows is not done
        return np.concatenate(
            [_chunk(coefficients[at : at + CHUNK], roots[at : at + CHUNK]) for at in range(0, len(roots), CHUNK)]
        )
