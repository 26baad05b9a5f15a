"""A short cut to the roots that are well apart, which are nearly all: a vector of polynomials at a time.

The Aberth-Ehrlich iteration runs in single precision, and Newton's method finishes in double. A polynomial counts
as done only if that provably found all its roots.
"""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.backend.cpu.compiling import Kernel
from ringphase.backend.cpu.control import Variable, as_long_as, counter, loop, when
from ringphase.backend.cpu.lanes import BYTES, ITEM, ZERO, Int, any_lane, choose, constant, load, read, store, write
from ringphase.backend.cpu.memory import zero_lanes
from ringphase.backend.cpu.processor import LANES

MOST_SWEEPS = 24
CLOSE = 1e-5  # the sum of squared relative steps; the iteration is cubic, so the next would be rounding
CONVERGED = 1e-9  # a relative Newton step after which the next would be rounding
CHUNK = 1024  # polynomials whose work stays in the cache


@Kernel
def aberth(coefficients: Int, roots: Int, work: Int, degree: Int, count: Int) -> None:
    """`[degree + 1, count]` → `[degree, count]`, which holds the first guesses. `work` has 2·degree + 1 vectors."""
    z = work + (degree + 1) * BYTES
    for at in loop(0, count, LANES):
        for k in loop(0, degree + 1):
            store(work + k * BYTES, read(coefficients + (k * count + at) * ITEM, count - at))
        for i in loop(0, degree):
            store(z + i * BYTES, read(roots + (i * count + at) * ITEM, count - at))
        _converge(work, z, degree)
        for i in loop(0, degree):
            write(roots + (i * count + at) * ITEM, count - at, load(z + i * BYTES))


def _converge(p: Int, z: Int, degree: Int) -> None:
    """Lanes that are empty turn to NaN, which does not count as a move."""
    sweeps = counter(0)
    for _ in as_long_as(lambda: sweeps.get() < MOST_SWEEPS):
        moved = Variable(constant(0))
        for i in loop(0, degree):
            root, value = load(z + i * BYTES), Variable(load(p + degree * BYTES))
            slope, push = Variable(ZERO), Variable(ZERO)
            for k in loop(0, degree):
                slope.set(value.get().plus_product(slope.get(), root))
                value.set(load(p + (degree - 1 - k) * BYTES).plus_product(value.get(), root))
                with when((k - i) * (k - i) > 0):
                    push.set(push.get() + (root - load(z + k * BYTES)).inverse())
            step = value.get() * (slope.get() - value.get() * push.get()).inverse()
            store(z + i * BYTES, root - step)
            moved.set(moved.get() + step.power() / root.power())
        sweeps.set(choose(any_lane(moved.get() > constant(CLOSE)), sweeps.get() + 1, MOST_SWEEPS))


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
    aberth(scaled, found, zero_lanes(2 * degree + 1, 2), degree, len(roots))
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
