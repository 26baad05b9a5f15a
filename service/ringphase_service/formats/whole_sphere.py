"""A field on any grid in θ and φ, folded onto the angles that simulators take: θ from 0° to 180°, φ from 0° to 360°."""

from __future__ import annotations

import math

import numpy as np
import scipy

from ringphase.internal import NDArray

CLOSE = 1e-6  # of a step, or in degrees


def is_within(theta: NDArray, phi: NDArray) -> bool:
    return all(-CLOSE <= axis[0] <= axis[-1] <= end + CLOSE for axis, end in ((theta, 180), (phi, 360)))


def is_whole(theta: NDArray, phi: NDArray) -> bool:
    return bool(np.allclose([theta[0], theta[-1], phi[0], phi[-1]], [0, 180, 0, 360], 0, CLOSE))


def _step(axis: NDArray) -> float:
    if len(axis) > 1 and axis[0] != axis[-1]:
        return float(abs(axis[-1] - axis[0]) / (len(axis) - 1))
    return math.gcd(int(axis[0]), 90) if axis[0] % 1 == 0 else 1.0


def counts_for(theta: NDArray, phi: NDArray) -> tuple[int, int]:
    """Of steps over 180° and 360°, which are no wider than those given."""
    return max(math.ceil(180 / _step(theta) - CLOSE), 2), max(math.ceil(360 / _step(phi) - CLOSE), 3)


def _index(angles: NDArray, axis: NDArray) -> NDArray:
    """Where each angle lies on the axis, after whole turns; NaN beyond half a step from its ends."""
    step = _step(axis) * (-1 if axis[-1] < axis[0] else 1)
    margin = 0.5 + CLOSE if len(axis) > 1 else CLOSE
    index = ((angles - axis[0]) / step + margin) % (360 / abs(step)) - margin
    return np.where(index <= len(axis) - 1 + margin, index, np.nan)


def folded(field: NDArray, theta: NDArray, phi: NDArray, onto: tuple[NDArray, NDArray]) -> NDArray:
    """`[θ, φ, θ or φ component]` on other axes: zero where it was not given, and by cubic splines between samples."""
    found = np.zeros((len(onto[0]), len(onto[1]), 2), complex)
    for sign in (-1, 1):  # a negative θ lies at the opposite φ, where both unit vectors point the other way
        rows, columns = _index(sign * onto[0], theta), _index(onto[1] + 90 * (1 - sign), phi)
        given = np.ix_(np.isfinite(rows), np.isfinite(columns))
        at = np.meshgrid(rows[np.isfinite(rows)], columns[np.isfinite(columns)], indexing="ij")
        parts = [scipy.ndimage.map_coordinates(field[..., part], at, mode="nearest") for part in range(2)]
        found[given] = sign * np.stack(parts, axis=-1)
    return found
