"""Power inflation with signum flipping (Laganà et al., Radio Science, 2016).

The pattern is blown up under the measured power, with the known excitations held. Where it sticks short of that
power, a weak excitation changes sign, and it is blown up again.
"""

from __future__ import annotations

from itertools import product

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray, abs2, complex_normal
from ringphase.fit.clock import Clock
from ringphase.methods.rows.row import Row

SLACK = 1.0  # standard deviations by which the pattern may pass the measured power
POINTS_PER_ELEMENT = 12
FLIPPED_ELEMENTS = 4  # the weakest
SIGNS = (-1, -1), (-1, 1), (1, -1)  # of the real and the imaginary part


def inflate(row: Row, c: NDArray, mask: NDArray) -> NDArray:
    """The nearest maximum of the radiated energy. `mask` is the power, without its noise."""
    known, count, step = row.problem.known, len(c), max(len(mask) // (POINTS_PER_ELEMENT * len(c)), 1)
    assert known is not None
    size = float(abs2(row.start).sum()) ** 0.5  # keeps the unknowns near one
    matrix, ceiling = size * row.matrix[::step], (mask + SLACK * row.sigma)[::step]
    held = known.rows @ row.basis.T
    held, wanted = (
        np.block([[held.real, -held.imag], [held.imag, held.real]]),
        np.r_[known.values.real, known.values.imag] / size,
    )

    def field(x: NDArray) -> NDArray:
        return matrix @ (x[:count] + 1j * x[count:])

    def slopes(x: NDArray) -> NDArray:
        slope = 2 * field(x).conj()[:, None] * matrix
        return np.concatenate([slope.real, -slope.imag], axis=1)

    found = scipy.optimize.minimize(
        lambda x: (-abs2(field(x)).mean(), -slopes(x).mean(axis=0)),
        np.r_[c.real, c.imag] / size,
        jac=True,
        method="SLSQP",
        constraints=[
            {"type": "ineq", "fun": lambda x: ceiling - abs2(field(x)), "jac": lambda x: -slopes(x)},
            {"type": "eq", "fun": lambda x: held @ x - wanted, "jac": lambda _: held},
        ],
        options={"maxiter": 150, "ftol": 1e-8},
    ).x
    return size * (found[:count] + 1j * found[count:]) if np.isfinite(found).all() else c


def inflate_and_flip(row: Row, rng: np.random.Generator, clock: Clock, enough: float) -> tuple[NDArray, float]:
    """From one random start, until the cost is down to `enough` or the flips are used up."""
    mask = abs2(row.matrix @ row.start)

    def attempt(c: NDArray) -> tuple[NDArray, float]:
        return row.fit(inflate(row, c, mask))

    best, least = attempt(complex_normal(rng, row.start.shape) * 0.3 * float(abs2(row.start).mean()) ** 0.5)
    for rank, (real, imag) in product(range(min(FLIPPED_ELEMENTS, len(best))), SIGNS):
        if least <= enough or clock.spent():
            break
        c, at = best.copy(), np.argsort(abs(best))[rank]
        c[at] = real * c[at].real + 1j * imag * c[at].imag
        best, least = min((best, least), attempt(c), key=lambda pair: pair[1])
    return best, least
