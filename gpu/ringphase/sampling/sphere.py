"""Directions over the whole sphere, and the polarisations across them. A vector has a last axis of x, y and z."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ringphase.backend.arrays import NDArray

ROOT_HALF = 0.5**0.5
# What a probe reads of Ludwig's x and y. It is not conjugated, so `rhcp` reads all of a field x̂ − jŷ.
LUDWIG = {"x": (1, 0), "y": (0, 1), "rhcp": (ROOT_HALF, 1j * ROOT_HALF), "lhcp": (ROOT_HALF, -1j * ROOT_HALF)}
SPHERICAL = {"theta": (1, 0), "phi": (0, 1), "slant": (ROOT_HALF, ROOT_HALF)}
COMPONENTS = (*SPHERICAL, *LUDWIG, "azimuth", "elevation")
ORTHOGONAL = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}


class Frame(NamedTuple):
    """Unit vectors."""

    radial: NDArray
    theta: NDArray
    phi: NDArray

    @classmethod
    def at(cls, theta: NDArray, phi: NDArray) -> Frame:
        """At angles in radians, which broadcast."""
        theta, phi = np.broadcast_arrays(theta, phi)
        ct, st, cp, sp = np.cos(theta), np.sin(theta), np.cos(phi), np.sin(phi)
        rows = (st * cp, st * sp, ct), (ct * cp, ct * sp, -st), (-sp, cp, 0 * sp)
        return cls(*(np.stack(row, axis=-1) for row in rows))

    @classmethod
    def towards(cls, vectors: NDArray) -> Frame:
        return cls.at(*angles_of(vectors))

    def polarisation(self, name: str) -> NDArray:
        """The probe that reads one of `COMPONENTS`."""
        if name in SPHERICAL:
            return SPHERICAL[name][0] * self.theta + SPHERICAL[name][1] * self.phi + 0j
        if name in LUDWIG:
            cosine, sine = self.phi[..., 1:2], -self.phi[..., :1]
            x, y = self.theta * cosine - self.phi * sine, self.theta * sine + self.phi * cosine
            return LUDWIG[name][0] * x + LUDWIG[name][1] * y + 0j
        azimuth = np.arctan2(self.radial[..., 0], self.radial[..., 2])
        along = np.stack([np.cos(azimuth), 0 * azimuth, -np.sin(azimuth)], axis=-1)
        return (along if name == "azimuth" else np.cross(self.radial, along)) + 0j


def angles_of(vectors: NDArray) -> tuple[NDArray, NDArray]:
    """θ and φ, in radians."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def quadrature(degree: int) -> tuple[Frame, NDArray]:
    """Flat directions and their shares of the sphere, which integrate the power of a field of this degree exactly."""
    cosines, weights = np.polynomial.legendre.leggauss(degree + 1)
    theta, phi = np.meshgrid(np.arccos(cosines), np.linspace(0, 2 * np.pi, 2 * degree + 1, endpoint=False))
    return Frame.at(theta.ravel(), phi.ravel()), np.tile(weights, len(phi)) / (2 * len(phi))
