"""Any antenna within a closed surface, as electric and magnetic currents on that surface."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import spherical_jn

from ringphase.backend.arrays import NDArray
from ringphase.sampling.sphere import Frame, spiral
from ringphase.sources.radiator import Radiator

STEP = 0.4  # wavelengths between the dipoles; 0.45 is too coarse for an end-fire antenna
ROUNDING = 1e-9
WEAKEST_MODE = 1e-5  # of the strongest one's radiated power, for the same current


@dataclass(frozen=True)
class Dipoles(Radiator):
    """An electric dipole along each of `axes[n, 3]`, then a magnetic one along each. A weight is r·E in volts."""

    axes: NDArray

    @classmethod
    def of(cls, wavelength: float, places: NDArray, axes: NDArray) -> Dipoles:
        x, y, z = np.tile(places.T, 2)
        return cls(wavelength, x, y, np.ones(len(x), bool), axes, z_m=z)

    @classmethod
    def on_box(cls, wavelength: float, size_m: NDArray) -> Dipoles:
        counts = [math.ceil(side / (STEP * wavelength)) for side in size_m]
        middles = [side * ((np.arange(count) + 0.5) / count - 0.5) for side, count in zip(size_m, counts, strict=True)]
        places, axes = [], []
        for normal in range(3):
            lines = [size_m[axis] * np.array([-0.5, 0.5]) if axis == normal else middles[axis] for axis in range(3)]
            face = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 3)
            places += [face, face]
            axes += [np.tile(along, (len(face), 1)) for along in np.delete(np.eye(3), normal, axis=0)]
        return cls.of(wavelength, np.concatenate(places), np.concatenate(axes))

    @classmethod
    def on_sphere(cls, wavelength: float, radius_m: float) -> Dipoles:
        frame = Frame.towards(spiral(math.ceil(4 * np.pi * (radius_m / wavelength / STEP + 0.5) ** 2)))
        return cls.of(wavelength, np.tile(radius_m * frame.radial, (2, 1)), np.concatenate([frame.theta, frame.phi]))

    @property
    def is_vector(self) -> bool:
        return True

    def holds(self, places_m: NDArray, margin_m: float) -> NDArray:
        """Within their box, or their sphere."""
        radii = np.linalg.norm(own := self.places_m, axis=1)
        if np.ptp(radii) < ROUNDING * radii.max():
            return np.linalg.norm(places_m, axis=1) < radii.max() + margin_m
        return (abs(places_m) - own.max(axis=0)).max(axis=1) < margin_m

    def radiation_matrices(self) -> tuple[NDArray, NDArray]:
        """The mean of two dipoles' product of far fields, for each handedness: magnetic = ±j·electric."""
        places, axes = self.wavenumber * self.places_m[: len(self.axes)], self.axes
        spots, spot = np.unique(places, axis=0, return_inverse=True)
        gaps = np.linalg.norm(spots[:, None] - spots, axis=-1).clip(1e-4)
        j0, j1, j2 = (spherical_jn(n, gaps) / gaps**n for n in range(3))
        plain, j1, j2 = (each[np.ix_(spot.ravel(), spot.ravel())] for each in (j0 - j1, j1, j2))
        along = axes @ places.T - np.sum(axes * places, axis=1)[:, None]  # the first's axis · the way to the second
        alike, twist = plain * (axes @ axes.T) - j2 * along * along.T, axes @ np.cross(axes, places).T
        return alike - j1 * (twist + twist.T), alike + j1 * (twist + twist.T)


@dataclass(frozen=True)
class Currents(Radiator):
    """The patterns of current on some dipoles that radiate at all. Their far fields are orthogonal.

    `modes` has a real matrix `[dipole, mode]` of electric currents for each handedness. All lie at the centre.
    """

    dipoles: Dipoles
    modes: tuple[NDArray, NDArray]

    has_places = False

    @classmethod
    def on(cls, dipoles: Dipoles) -> Currents:
        found = [np.linalg.eigh(matrix) for matrix in dipoles.radiation_matrices()]
        one, other = (vectors[:, powers > WEAKEST_MODE * powers[-1]].astype(np.float32) for powers, vectors in found)
        centre = np.zeros(one.shape[1] + other.shape[1])
        return cls(dipoles.wavelength_m, centre, centre, centre == 0, dipoles, (one, other))

    @property
    def is_vector(self) -> bool:
        return True

    @property
    def has_free_polarisation(self) -> bool:
        return True

    @property
    def radius_m(self) -> float:
        return self.dipoles.radius_m

    @property
    def extent_m(self) -> tuple[float, float]:
        return self.dipoles.extent_m

    @property
    def outline(self) -> Dipoles:
        return self.dipoles

    def holds(self, places_m: NDArray, margin_m: float) -> NDArray:
        return self.dipoles.holds(places_m, margin_m)

    def mirror(self) -> None:
        return None

    def is_linear(self) -> bool:
        return False

    def in_detail(self, sources: NDArray) -> tuple[Radiator, NDArray]:
        parts = np.split(sources, [self.modes[0].shape[1]], axis=-1)
        one, other = (part @ modes.T for part, modes in zip(parts, self.modes, strict=True))
        return self.dipoles, np.concatenate([one + other, 1j * (one - other)], axis=-1)

    def of_modes(self, matrix: NDArray) -> NDArray:
        """`[sample, dipole]` → `[sample, mode]`."""
        electric, magnetic = np.split(matrix, 2, axis=1)
        parts = zip((electric + 1j * magnetic, electric - 1j * magnetic), self.modes, strict=True)
        return np.concatenate(
            [part.real.copy() @ modes + 1j * (part.imag.copy() @ modes) for part, modes in parts], axis=1
        )
