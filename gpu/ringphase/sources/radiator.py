"""An antenna as the engine sees it: point sources, each with an element pattern."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.sampling.far_field import FarField
from ringphase.sources.patterns import Patterns, VectorPatterns

SAME_PLACE, ON_A_LINE = 0.05, 0.01  # wavelengths


@dataclass(frozen=True)
class Radiator:
    """`x_m`, `y_m` and `support` have the shape of the source, which is the array of its complex weights."""

    wavelength_m: float
    x_m: NDArray
    y_m: NDArray
    support: NDArray
    _: KW_ONLY
    z_m: NDArray | None = None  # None in the plane
    rim_steps: NDArray | None = None  # of an aperture: how far inside its rim each sample is; NaN in or beside a shadow
    patterns: Patterns | None = None
    vector_patterns: VectorPatterns | None = None  # in place of those
    correction: NDArray | None = None  # `[own or crossed polarisation, term]`: fitted, for all of them and in space
    co_polarisation: str | None = None  # the one that stands for a vector field, where one number must
    taper: Callable[[FarField], NDArray] | None = None  # a fitted factor on all the elements' patterns

    has_places = True  # whether each weight is that of one point

    @property
    def wavenumber(self) -> float:
        return 2 * np.pi / self.wavelength_m

    @property
    def embedded(self) -> bool:
        """Whether each element has a pattern of its own."""
        return any(each is not None and each.count > 1 for each in (self.patterns, self.vector_patterns))

    @property
    def is_vector(self) -> bool:
        return self.vector_patterns is not None

    @property
    def is_in_space(self) -> bool:
        """Whether it is more than a scalar source in a plane, which is all that the planar couplings know."""
        return self.is_vector or self.z_m is not None or self.correction is not None

    @property
    def places_m(self) -> NDArray:
        """`[element, 3]`."""
        return np.stack([self.x_m, self.y_m, 0 * self.x_m if self.z_m is None else self.z_m], axis=-1).reshape(-1, 3)

    @property
    def radius_m(self) -> float:
        """Of a sphere round the origin that holds all its currents."""
        return float(np.linalg.norm(self.places_m, axis=1).max()) + self.wavelength_m / 4

    @property
    def has_free_polarisation(self) -> bool:
        """Whether it can change one polarisation and leave the other, as with two ports in each place."""
        return self.is_vector and len(np.unique(self.places_m, axis=0)) < self.support.size

    def holds(self, places_m: NDArray, margin_m: float) -> NDArray:
        """Whether each of `[place, 3]` lies among its sources, or within a margin of one."""
        own = self.places_m[self.support.ravel()]
        is_among = ((own.min(axis=0) <= places_m) & (places_m <= own.max(axis=0))).all(axis=1)
        return is_among | (scipy.spatial.KDTree(own).query(places_m, distance_upper_bound=margin_m)[0] < margin_m)

    @property
    def outline(self) -> Radiator:
        """Sources whose places show where it is."""
        return self

    def in_detail(self, sources: NDArray) -> tuple[Radiator, NDArray]:
        """The same fields, from the sources that a result holds. It takes a batch too."""
        return self, sources

    @property
    def cell_m(self) -> tuple[float, float]:
        """The room that one element takes, along y and x."""
        return self.wavelength_m / 2, self.wavelength_m / 2

    @property
    def extent_m(self) -> tuple[float, float]:
        """Along y and x."""
        down, across = (float(np.ptp(axis[self.support])) for axis in (self.y_m, self.x_m))
        return down + self.cell_m[0], across + self.cell_m[1]

    def common_pattern(self, at: FarField) -> NDArray | None:
        """The factor that all elements share towards a list of directions; None stands for one."""
        factor = self.patterns(at)[:, 0] if self.patterns and not self.embedded else None
        return self.taper(at) * (1 if factor is None else factor) if self.taper else factor

    def mirror(self) -> NDArray | None:
        """For each source point, the flat index of the one opposite; None if the layout has no such symmetry."""
        raise NotImplementedError

    def reflections(self, source: NDArray) -> list[NDArray]:
        """The antenna's mirror images in x and in y, if it is free to be them."""
        return []

    def is_linear(self) -> bool:
        places = self.places_m[self.support.ravel()].T
        return bool(np.linalg.eigvalsh(np.cov(places))[1] < (ON_A_LINE * self.wavelength_m) ** 2)

    def stretched(self, along_x: float, along_y: float) -> Self:
        return replace(self, x_m=self.x_m * along_x, y_m=self.y_m * along_y)

    def tilt(self, offset: tuple[float, float]) -> NDArray:
        """Factors on the source that move its pattern by (Δu, Δv)."""
        return np.exp(-1j * self.wavenumber * (offset[0] * self.x_m + offset[1] * self.y_m))


@dataclass(frozen=True)
class Lattice(Radiator):
    """An array's elements or an aperture's samples, `[ny, nx]`."""

    pitch_m: tuple[float, float]  # along y and x

    @property
    def cell_m(self) -> tuple[float, float]:
        return self.pitch_m

    def mirror(self) -> NDArray:
        pairs = zip(np.nonzero(self.support), np.indices(self.support.shape), strict=True)
        opposite = [used.min() + used.max() - every for used, every in pairs]
        return np.asarray(np.ravel_multi_index(opposite, self.support.shape, mode="clip"))

    def stretched(self, along_x: float, along_y: float) -> Self:
        pitch = self.pitch_m[0] * along_y, self.pitch_m[1] * along_x
        return replace(super().stretched(along_x, along_y), pitch_m=pitch)


class Points(Radiator):
    """Elements in any layout, `[n]`."""

    def mirror(self) -> NDArray | None:
        if self.z_m is not None:
            return None
        places = np.stack([self.x_m, self.y_m], axis=1)
        used = places[self.support]
        distance, index = scipy.spatial.KDTree(places).query(used.min(axis=0) + used.max(axis=0) - places)
        return index if distance[self.support].max() < SAME_PLACE * self.wavelength_m else None
