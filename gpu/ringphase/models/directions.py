"""The directions of a pattern's samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray

HORIZON = 1e-9  # rounding must not push a sample at θ = 90° behind the antenna


@dataclass(frozen=True)
class Directions:
    """On the host. All arrays have the pattern's shape; on a u-v grid they are views of its axes."""

    u: NDArray
    v: NDArray
    front: NDArray
    grid: bool = False
    phi: NDArray | None = None  # radians; kept where it was given, since u and v lose it at the pole
    z_m: float | None = None  # of a near field's plane; u and v are then x and y, in metres

    @classmethod
    def from_axes(cls, u: NDArray, v: NDArray) -> Directions:
        u, v = np.broadcast_arrays(u, v[:, None])
        return cls(u, v, np.ones(u.shape, bool), grid=True)

    @classmethod
    def from_cosines(cls, u: NDArray, v: NDArray) -> Directions:
        if u.ndim == 2 and (u == u[:1]).all() and (v == v[:, :1]).all():
            return cls.from_axes(u[0], v[:, 0])
        return cls(u, v, np.ones(u.shape, bool))

    @classmethod
    def from_theta_phi(cls, theta_deg: NDArray, phi_deg: NDArray) -> Directions:
        theta, phi = np.radians(theta_deg), np.radians(phi_deg)
        sine = np.sin(theta)
        return cls(sine * np.cos(phi), sine * np.sin(phi), np.cos(theta) > -HORIZON, phi=phi + np.pi * (sine < 0))

    @classmethod
    def from_az_el(cls, az_deg: NDArray, el_deg: NDArray) -> Directions:
        az, el = np.radians(az_deg), np.radians(el_deg)
        return cls(np.sin(az) * np.cos(el), np.sin(el), np.cos(az) * np.cos(el) > -HORIZON)

    def equals(self, other: Directions) -> bool:
        return self is other or all(np.array_equal(value, vars(other)[name]) for name, value in vars(self).items())

    def select(self, keep: NDArray) -> Directions:
        return Directions(
            self.u[keep], self.v[keep], self.front[keep], phi=None if self.phi is None else self.phi[keep]
        )

    @property
    def visible(self) -> NDArray:
        return self.front & (np.hypot(self.u, self.v) <= 1 + HORIZON)

    def angles_deg(self) -> tuple[NDArray, NDArray]:
        """θ from 0° to 90°, and φ."""
        phi = np.arctan2(self.v, self.u) if self.phi is None else self.phi
        return np.degrees(np.arcsin(np.hypot(self.u, self.v).clip(0, 1))), np.degrees(phi)
