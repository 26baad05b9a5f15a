"""Samples of the far field, by their directions."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray

HORIZON = 1e-9  # rounding must not push a sample at θ = 90° behind the antenna


@dataclass(frozen=True)
class FarField:
    """On the host. All arrays have the pattern's shape; on a u-v grid they are views of its axes."""

    u: NDArray
    v: NDArray
    front: NDArray
    grid: bool = False
    phi: NDArray | None = None  # radians; kept where it was given, since u and v lose it at the pole

    depth_m = math.inf

    @classmethod
    def from_axes(cls, u: NDArray, v: NDArray) -> FarField:
        u, v = np.broadcast_arrays(u, v[:, None])
        return cls(u, v, np.ones(u.shape, bool), grid=True)

    @classmethod
    def from_cosines(cls, u: NDArray, v: NDArray) -> FarField:
        if u.ndim == 2 and (u == u[:1]).all() and (v == v[:, :1]).all():
            return cls.from_axes(u[0], v[:, 0])
        return cls(u, v, np.ones(u.shape, bool))

    @classmethod
    def from_theta_phi(cls, theta_deg: NDArray, phi_deg: NDArray) -> FarField:
        theta, phi = np.radians(theta_deg), np.radians(phi_deg)
        sine = np.sin(theta)
        return cls(sine * np.cos(phi), sine * np.sin(phi), np.cos(theta) > -HORIZON, phi=phi + np.pi * (sine < 0))

    @classmethod
    def from_az_el(cls, az_deg: NDArray, el_deg: NDArray) -> FarField:
        az, el = np.radians(az_deg), np.radians(el_deg)
        return cls(np.sin(az) * np.cos(el), np.sin(el), np.cos(az) * np.cos(el) > -HORIZON)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.u.shape

    @property
    def coordinates(self) -> tuple[NDArray, NDArray]:
        """Down a grid, and across it."""
        return self.v, self.u

    def repeated(self, shape: tuple[int, ...]) -> FarField:
        """Along a further first axis."""
        u, v, front = (np.broadcast_to(each, shape) for each in (self.u, self.v, self.front))
        return FarField(u, v, front, phi=None if self.phi is None else np.broadcast_to(self.phi, shape))

    def select(self, keep: NDArray) -> FarField:
        return FarField(self.u[keep], self.v[keep], self.front[keep], phi=None if self.phi is None else self.phi[keep])

    def moved(self, shift_m: NDArray) -> FarField:
        """Power from afar does not show where the antenna is."""
        return self

    @property
    def visible(self) -> NDArray:
        return self.front & (np.hypot(self.u, self.v) <= 1 + HORIZON)

    def angles_deg(self) -> tuple[NDArray, NDArray]:
        """θ from 0° to 90°, and φ."""
        phi = np.arctan2(self.v, self.u) if self.phi is None else self.phi
        return np.degrees(np.arcsin(np.hypot(self.u, self.v).clip(0, 1))), np.degrees(phi)


HEMISPHERE = FarField.from_cosines(np.array([-1.0, 1, 0, 0]), np.array([0.0, 0, -1, 1]))  # as a scan's extent
