"""Zernike polynomials in the order and normalisation of Noll (J. Opt. Soc. Am. 66, 1976)."""

from __future__ import annotations

import numpy as np
from scipy.special import eval_jacobi

from ringphase.backend.arrays import NDArray


def noll_terms(highest_degree: int) -> list[tuple[int, int]]:
    """(n, m) for j = 1, 2, …. An even j has the cosine, m > 0, and an odd one the sine, m < 0."""
    terms: list[tuple[int, int]] = []
    for n in range(highest_degree + 1):
        for m in range(n % 2, n + 1, 2):
            terms += [(n, 0)] if m == 0 else [(n, m), (n, -m)] if len(terms) % 2 else [(n, -m), (n, m)]
    return terms


def zernike(n: int, m: int, place: NDArray) -> NDArray:
    """At x + jy on the unit disc, over which its RMS is one."""
    radius, angle, steps = abs(place), np.angle(place), (n - abs(m)) // 2
    radial = (n + 1) ** 0.5 * radius ** abs(m) * eval_jacobi(steps, 0, abs(m), 2 * radius**2 - 1)
    return radial if m == 0 else 2**0.5 * radial * (np.cos(m * angle) if m > 0 else np.sin(-m * angle))


def covariance_about_axis(orders: list[tuple[int, int]], draws: NDArray) -> NDArray:
    """Of coefficients, from a few draws `[draw, term]` of their error.

    The error is taken to be alike in all directions round the axis. Only terms of one m then vary together, and the
    cosine's draws serve the sine too, which steadies the estimate.
    """
    m, partner = np.array(orders)[:, 1], [orders.index((n, -m)) for n, m in orders]
    sample = draws.T @ draws / len(draws)
    return (sample + sample[np.ix_(partner, partner)]) / 2 * (m == m[:, None])
