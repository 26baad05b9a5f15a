"""Tabulated element patterns, in any direction."""

from __future__ import annotations

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.sampling.far_field import FarField

EDGE_DEG = 1e-4  # θ recovered from u and v is only this exact near the horizon
TURNING = 0.5  # of its highest power at boresight, below which a pattern's lowest there is no scatter
WRAP = 4  # samples repeated on each side of a full turn, so that the spline joins smoothly


class PatternTable:
    """Cubic splines through `values[pattern, theta, phi]`. Both axes ascend, and φ spans less than a turn."""

    def __init__(self, values: NDArray, theta_deg: NDArray, phi_deg: NDArray) -> None:
        self.count, pole = len(values), abs(values[:, 0]) ** 2 * (theta_deg[0] == 0)
        self.turns_at_pole = bool(pole.min(axis=1).sum() < TURNING * pole.max(axis=1).sum())
        self._theta, self._first_phi = (theta_deg[0], theta_deg[-1]), phi_deg[0]
        self._last_phi = phi_deg[-1]
        if phi_deg[0] + 360 - phi_deg[-1] < 1.5 * np.diff(phi_deg).max():
            index = np.arange(-WRAP, len(phi_deg) + WRAP)
            turns, index = np.divmod(index, len(phi_deg))
            values, phi_deg, self._last_phi = values[..., index], phi_deg[index] + 360 * turns, np.inf
        coefficients = np.ascontiguousarray(values.transpose(1, 2, 0), complex).view(float)
        knots, degrees = [], []
        for axis, samples in enumerate((theta_deg, phi_deg)):
            spline = scipy.interpolate.make_interp_spline(samples, coefficients, min(3, len(samples) - 1), axis=axis)
            coefficients = np.moveaxis(spline.c, 0, axis)
            knots.append(spline.t)
            degrees.append(spline.k)
        self._knots, self._coefficients, self._degrees = tuple(knots), coefficients, tuple(degrees)

    def _angles(self, directions: FarField) -> tuple[NDArray, NDArray]:
        theta, phi = directions.angles_deg()
        return theta, (phi - self._first_phi + EDGE_DEG) % 360 + self._first_phi - EDGE_DEG

    def covers(self, directions: FarField) -> NDArray:
        theta, phi = self._angles(directions)
        within = (theta > self._theta[0] - EDGE_DEG) & (theta < self._theta[1] + EDGE_DEG)
        return directions.visible & within & (phi < self._last_phi + EDGE_DEG)

    def __call__(self, directions: FarField, only: int | None = None) -> NDArray:
        """`[sample, pattern]`: all the patterns, or `only` one."""
        coefficients = self._coefficients if only is None else self._coefficients[..., 2 * only : 2 * only + 2]
        spline = scipy.interpolate.NdBSpline(self._knots, coefficients, self._degrees)
        return spline(np.stack(self._angles(directions), axis=-1)).view(complex)


class CosinePattern:
    """A field of cos(θ) to a power, the same for all elements."""

    count = 1

    def __init__(self, exponent: float) -> None:
        self._exponent = exponent

    def covers(self, directions: FarField) -> NDArray:
        return directions.visible

    def __call__(self, directions: FarField, only: int | None = None) -> NDArray:
        return (1 - directions.u**2 - directions.v**2).clip(0, None)[:, None] ** (self._exponent / 2)
