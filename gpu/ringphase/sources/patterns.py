"""Element patterns, in any direction. One is a scalar, or a vector with a last axis of x, y and z."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.backend.lazy import cached_property
from ringphase.backend.reuse import digest_of, kept
from ringphase.sampling.far_field import FarField
from ringphase.sampling.sphere import LUDWIG, Frame, angles_of

EDGE_DEG = 1e-4  # θ recovered from u and v is only this exact near the horizon
TURNING = 0.5  # of its highest power at boresight, below which a pattern's lowest there is no scatter
MATRIX_SAMPLES = 400  # along an axis, up to which one product is quicker than the banded solve
WRAP = 4  # samples repeated on each side of a full turn, so that the spline joins smoothly


def _spline(samples: NDArray, values: NDArray, axis: int) -> Any:
    return scipy.interpolate.make_interp_spline(samples, values, min(3, len(samples) - 1), axis=axis)


def _coefficients(values: NDArray, theta_deg: NDArray, phi_deg: NDArray) -> NDArray:
    coefficients = np.ascontiguousarray(values.transpose(1, 2, 0), complex).view(float)
    for axis, samples in enumerate((theta_deg, phi_deg)):
        if len(samples) > MATRIX_SAMPLES:
            coefficients = np.moveaxis(_spline(samples, coefficients, axis).c, 0, axis)
        else:
            rows = coefficients if axis else coefficients.reshape(len(samples), -1)
            coefficients = (_spline(samples, np.eye(len(samples)), 0).c @ rows).reshape(coefficients.shape)
    return coefficients


class PatternTable:
    """Cubic splines through `values[pattern, theta, phi]`. Both axes ascend, and φ spans less than a turn."""

    def __init__(self, values: NDArray, theta_deg: NDArray, phi_deg: NDArray) -> None:
        self.count, pole = len(values), abs(values[:, 0]) ** 2 * (theta_deg[0] == 0)
        self.turns_at_pole = bool(pole.min(axis=1).sum() < TURNING * pole.max(axis=1).sum())
        self._theta, self._first_phi = (theta_deg[0], theta_deg[-1]), phi_deg[0]
        self._last_phi, self.given, step = phi_deg[-1], (values, theta_deg, phi_deg), np.diff(theta_deg).max()
        self._reach = theta_deg[0] * (theta_deg[0] >= step), 180 if theta_deg[-1] + step > 180 else theta_deg[-1]
        if phi_deg[0] + 360 - phi_deg[-1] < 1.5 * np.diff(phi_deg).max():
            index = np.arange(-WRAP, len(phi_deg) + WRAP)
            turns, index = np.divmod(index, len(phi_deg))
            values, phi_deg, self._last_phi = values[..., index], phi_deg[index] + 360 * turns, np.inf
        self._degrees = tuple(min(3, len(samples) - 1) for samples in (theta_deg, phi_deg))
        self._knots = tuple(_spline(samples, samples, 0).t for samples in (theta_deg, phi_deg))
        self._coefficients = kept(_coefficients, values, theta_deg, phi_deg)

    @cached_property
    def digest(self) -> bytes | None:
        return digest_of(self.given)

    def _turned(self, theta: NDArray, phi: NDArray) -> tuple[NDArray, NDArray]:
        return theta, (phi - self._first_phi + EDGE_DEG) % 360 + self._first_phi - EDGE_DEG

    def covers(self, directions: FarField) -> NDArray:
        theta, phi = self._turned(*directions.angles_deg())
        within = (theta > self._theta[0] - EDGE_DEG) & (theta < self._theta[1] + EDGE_DEG)
        return directions.visible & within & (phi < self._last_phi + EDGE_DEG)

    def _at(self, theta: NDArray, phi: NDArray, which: slice) -> NDArray:
        coefficients = self._coefficients[..., 2 * which.start : 2 * which.stop]
        return scipy.interpolate.NdBSpline(self._knots, coefficients, self._degrees)(np.stack([theta, phi], -1)).view(
            complex
        )

    def __call__(self, directions: FarField, only: int | None = None) -> NDArray:
        """`[sample, pattern]`: all the patterns, or `only` one."""
        return self._at(
            *self._turned(*directions.angles_deg()), slice(0, self.count) if only is None else slice(only, only + 1)
        )

    def reaches(self, vectors: NDArray) -> NDArray:
        """Whether it holds these directions. A pole that is under a step from the table counts as within it."""
        (theta, phi), (low, high) = self._turned(*np.degrees(angles_of(vectors))), self._reach
        return (theta > low - EDGE_DEG) & (theta < high + EDGE_DEG) & (phi < self._last_phi + EDGE_DEG)

    def towards(self, vectors: NDArray, which: slice) -> NDArray:
        """`[…, pattern]`. Beyond the table, it keeps the values of its edge."""
        theta, phi = self._turned(*np.degrees(angles_of(vectors)))
        return self._at(theta.clip(*self._reach), phi.clip(None, self._last_phi), which)


class CosinePattern:
    """A field of cos(θ) to a power, the same for all elements."""

    count = 1

    def __init__(self, exponent: float) -> None:
        self.exponent, self.digest = exponent, digest_of(("cosine", exponent))

    def covers(self, directions: FarField) -> NDArray:
        return directions.visible

    def __call__(self, directions: FarField, only: int | None = None) -> NDArray:
        return (1 - directions.u**2 - directions.v**2).clip(0, None)[:, None] ** (self.exponent / 2)

    def reaches(self, vectors: NDArray) -> NDArray:
        return vectors[..., 2] >= 0

    def towards(self, vectors: NDArray, which: slice) -> NDArray:
        return vectors[..., 2:].clip(0, None) ** self.exponent


class VectorTable:
    """From `values[θ or φ component, pattern, theta, phi]`. It splines x, y and z, which are smooth at a pole."""

    def __init__(self, values: NDArray, theta_deg: NDArray, phi_deg: NDArray) -> None:
        self.count, self.given = values.shape[1], (values, theta_deg, phi_deg)
        frame = Frame.at(np.radians(theta_deg)[:, None], np.radians(phi_deg))
        vectors = np.einsum("kntp,ktpc->nctp", values, np.stack(frame[1:]))
        self._table = PatternTable(vectors.reshape(-1, *values.shape[2:]), theta_deg, phi_deg)
        self.reaches = self._table.reaches

    @property
    def digest(self) -> bytes | None:
        return self._table.digest

    def towards(self, vectors: NDArray, which: slice) -> NDArray:
        """`[…, pattern, 3]`."""
        return self._table.towards(vectors, slice(3 * which.start, 3 * which.stop)).reshape(*vectors.shape[:-1], -1, 3)


class Polarised:
    """A scalar pattern in one of Ludwig's polarisations. Without one, it is a Huygens source."""

    def __init__(self, name: str, scalar: PatternTable | CosinePattern | None) -> None:
        self.name, self.scalar, self.count = name, scalar, scalar.count if scalar else 1

    @property
    def digest(self) -> bytes | None:
        return digest_of((self.name, self.scalar))

    def reaches(self, vectors: NDArray) -> NDArray:
        return self.scalar.reaches(vectors) if self.scalar else vectors[..., 2] >= 0

    def towards(self, vectors: NDArray, which: slice) -> NDArray:
        """`[…, pattern, 3]`."""
        along, rise = np.conj([*LUDWIG[self.name], 0]), 1 + vectors[..., 2:]
        ludwig = along - (vectors @ along)[..., None] * (vectors + np.array([0, 0, 1])) / rise.clip(1e-9)
        return (self.scalar.towards(vectors, which) if self.scalar else rise / 2)[..., None] * ludwig[..., None, :]


Patterns = PatternTable | CosinePattern
VectorPatterns = VectorTable | Polarised
