"""Proof that no excitations come nearer to a mask than some figure.

Take any weights λ on the upper bounds and μ on the lower ones, each summing to one. A pattern that is above its lower
bounds, and under t times its upper ones, has Σ λ·|F/U|² ≤ t² and Σ μ·|F/L|² ≥ 1. So t² is at least the smallest ratio
of those two sums over all excitations, which is one singular value. Solvers only suggest weights; nothing of theirs
is trusted here.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.synthesis.bounds import Bounds

MOST_ELEMENTS = 1100
UNSEEN = 1e-13  # of the largest singular value: excitations that radiate less than rounding towards all the points
ROUNDING = 1e-14
SPREADS = 0, 1e-9, 1e-7, 1e-5, 1e-3  # shares of the weight put on all points alike, to close a solver's gaps


@dataclass(frozen=True)
class Weights:
    which: NDArray
    upper: NDArray
    lower: NDArray


def proven_excess_db(bounds: Bounds, weights: Weights) -> float:
    """No excitations have less; minus infinity if these weights show nothing."""
    which, count = weights.which, bounds.source.elements
    capped, held = np.isfinite(bounds.upper[which]), bounds.lower[which] > 0
    over, under = weights.upper[capped].clip(0, None), weights.lower[held].clip(0, None)
    if count > MOST_ELEMENTS or not (over.sum() > 0 and under.sum() > 0):
        return -np.inf
    rows = bounds.source.rows(which)
    high = rows[capped] / bounds.upper[which][capped, None, None]
    low = (rows[held] * ((under / under.sum()) ** 0.5 / bounds.lower[which][held])[:, None, None]).reshape(-1, count)
    _, sizes, modes = np.linalg.svd(np.linalg.qr(rows.reshape(-1, count), mode="r"), full_matrices=False)
    seen = modes[sizes > UNSEEN * sizes[0]].conj().T
    high, low, best = high @ seen, low @ seen, 0.0
    for spread in SPREADS:
        share = (1 - spread) * over / over.sum() + spread / len(over)
        root = np.linalg.qr((high * share[:, None, None] ** 0.5).reshape(-1, seen.shape[1]), mode="r")
        if len(root) < seen.shape[1] or not (doubt := ROUNDING * np.linalg.cond(root)) < 0.1:
            continue
        best = max(best, (1 - doubt) / np.linalg.norm(scipy.linalg.solve_triangular(root, low.T, trans="T"), 2))
    return float(20 * np.log10(best)) if best else -np.inf
