"""Any antenna within a closed surface, as electric and magnetic currents on that surface."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import spherical_jn

from ringphase.backend.arrays import NDArray
from ringphase.sampling.sphere import Frame
from ringphase.sources.radiator import Radiator

STEP = 0.4  # wavelengths between the dipoles; 0.45 is too coarse for an end-fire antenna
FINEST_STEP, FEWEST_PLACES = 0.25, 250  # a small surface has a finer step, which its edges need and it can afford
ROUNDING = 1e-9
WEAKEST_MODE = 1e-5  # of the strongest one's radiated power, for the same current


def _step(wavelength: float, area_m2: float) -> float:
    return float(np.clip((area_m2 / FEWEST_PLACES) ** 0.5, FINEST_STEP * wavelength, STEP * wavelength))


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
        step = _step(wavelength, 2 * size_m @ np.roll(size_m, 1))
        counts = [math.ceil(side / step) for side in size_m]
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
        """On evenly spaced rings, each of which is its own mirror image in x and in y."""
        rings = math.ceil(np.pi * (radius_m / _step(wavelength, 4 * np.pi * radius_m**2) + 0.5))
        theta = np.pi * (np.arange(rings) + 0.5) / rings
        counts = 2 * np.ceil(rings * np.sin(theta) + 0.5).astype(int)
        phi = np.concatenate([2 * np.pi * (np.arange(count) + 0.5) / count for count in counts])
        frame = Frame.at(np.repeat(theta, counts), phi)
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

    def reflections(self, source: NDArray) -> list[NDArray]:
        """A mirror swaps the hands."""
        axes, found = self.dipoles.axes, []
        places = self.dipoles.places_m[: len(axes)] / self.wavelength_m
        tree, parts = scipy.spatial.KDTree(np.c_[places, abs(axes)]), np.split(source, [self.modes[0].shape[1]])
        for mirror in 1 - 2 * np.eye(3)[:2]:
            image = tree.query(np.c_[places * mirror, abs(axes)])[1]
            signs = np.sum(axes * mirror * axes[image], axis=1)
            one, other = ((modes @ part)[image] * signs for part, modes in zip(parts, self.modes, strict=True))
            found.append(np.concatenate([other @ self.modes[0], one @ self.modes[1]]))
        return found

    def of_modes(self, matrix: NDArray) -> NDArray:
        """`[sample, dipole]` → `[sample, mode]`."""
        electric, magnetic = np.split(matrix, 2, axis=1)
        parts = zip((electric + 1j * magnetic, electric - 1j * magnetic), self.modes, strict=True)
        return np.concatenate(
            [part.real.copy() @ modes + 1j * (part.imag.copy() @ modes) for part, modes in parts], axis=1
        )
