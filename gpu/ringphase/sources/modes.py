"""Any antenna within a sphere, as the spherical waves that leave it. It suits antennas too large for `Currents`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import spherical_jn, spherical_yn

from ringphase.backend.arrays import NDArray
from ringphase.backend.lazy import cached_property
from ringphase.operators.operator import Operator
from ringphase.sampling.space import SphereGrid
from ringphase.sources.currents import Dipoles
from ringphase.sources.radiator import Radiator

SPARE = 3.0  # times the cube root of k·radius: the degrees beyond k·radius that still carry power


def degree_for(wavelength: float, radius_m: float) -> int:
    size = 2 * np.pi * radius_m / wavelength
    return math.ceil(size + SPARE * size ** (1 / 3))


@dataclass(frozen=True)
class SphericalModes(Radiator):
    """The flat weights are `[order m from −degree, degree n from 1, TE or TM]`, and exist where |m| ≤ n.

    The waves are centred on the range's origin and follow its axes, since its scans are regular only there. With
    P the normalised Legendre function of n and |m| over √(n(n + 1)), τ = dP/dθ and π = m·P/sin θ, their far field is

        r·E = Σ strength·(θ̂·(TM·τ + TE·π) + j·φ̂·(TM·π + TE·τ))·exp(jmφ).
    """

    degree: int
    sphere_m: float
    offset_m: NDArray  # of the antenna's centre in the range
    rotation: NDArray  # from the antenna's axes to the range's
    spheres: dict[SphereGrid, Operator] = field(default_factory=dict)  # to each that it has been coupled to

    has_places = False

    @classmethod
    def within(cls, wavelength: float, sphere_m: float, offset_m: NDArray, rotation: NDArray) -> SphericalModes:
        degree = degree_for(wavelength, sphere_m)
        exists = abs(np.arange(-degree, degree + 1))[:, None] <= np.arange(1, degree + 1)
        centre = np.zeros(2 * exists.size)
        return cls(wavelength, centre, centre, np.repeat(exists, 2), degree, sphere_m, offset_m, rotation)

    @property
    def shape(self) -> tuple[int, int, int]:
        return 2 * self.degree + 1, self.degree, 2

    @property
    def is_vector(self) -> bool:
        return True

    @property
    def has_free_polarisation(self) -> bool:
        return True

    @property
    def radius_m(self) -> float:
        return self.sphere_m

    @property
    def extent_m(self) -> tuple[float, float]:
        return 2 * self.sphere_m, 2 * self.sphere_m

    @cached_property
    def outline(self) -> Dipoles:
        sphere = Dipoles.on_sphere(self.wavelength_m, self.sphere_m)
        places = sphere.places_m[: len(sphere.axes)] - self.offset_m
        return Dipoles.of(self.wavelength_m, places @ self.rotation, sphere.axes @ self.rotation)

    def in_range(self, places_m: NDArray) -> NDArray:
        return places_m @ self.rotation.T + self.offset_m

    def holds(self, places_m: NDArray, margin_m: float) -> NDArray:
        return np.linalg.norm(self.in_range(places_m), axis=1) < self.sphere_m + margin_m

    def mirror(self) -> None:
        return None

    def reflections(self, source: NDArray) -> list[NDArray]:
        in_y, signs = source.reshape(self.shape)[::-1] * [-1, 1], (-1) ** np.arange(self.shape[0])
        return [(in_y * signs[:, None, None]).ravel(), in_y.ravel()]

    def is_linear(self) -> bool:
        return False

    def _hankel(self, size: NDArray | float, derivative: bool = False) -> NDArray:
        n = np.arange(1, self.degree + 1)
        return spherical_jn(n, size, derivative) - 1j * spherical_yn(n, size, derivative)

    @cached_property
    def strengths(self) -> NDArray:
        """`[n]`. Equal weights then give equal fields on the sphere, and waves that hardly leave it stay faint."""
        size = self.wavenumber * self.sphere_m
        return 1 / (size * abs(self._hankel(size)))

    def radial(self, radius_m: NDArray | float) -> NDArray:
        """`[…, n, 3]`: the factors on TE and TM across the radius, and on TM along it. Infinity is the far field."""
        if np.isinf(radius_m).all():
            return np.outer(self.strengths, [1, 1, 0]) + 0j
        n, size = np.arange(1, self.degree + 1), self.wavenumber * np.asarray(radius_m)[..., None]
        wave, slope = self._hankel(size), self._hankel(size, derivative=True)
        parts = np.stack([-1j * wave, wave / size + slope, n * (n + 1) * wave / size], axis=-1)
        return parts * (self.wavenumber * self.strengths * (-1j) ** (n % 4))[:, None]

    def dual(self, sources: NDArray) -> NDArray:
        """The sources whose E is these ones' η·H."""
        return -1j * sources.reshape(*sources.shape[:-1], -1, 2)[..., ::-1].reshape(sources.shape)
