"""An antenna as the engine sees it: point sources in a plane, each with an element pattern."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.models.directions import Directions
from ringphase.models.element_patterns import CosinePattern, PatternTable
from ringphase.models.operator import Dense, Operator, Weighted
from ringphase.models.sampling import Sampling
from ringphase.models.scattered import layout_at_points, steering_matrix

CHUNK_ENTRIES = 2_000_000  # of a dense matrix that is used only once


@dataclass(frozen=True)
class Radiator:
    """`x_m`, `y_m` and `support` have the source's shape: `[ny, nx]` on a lattice, `[n]` for a free layout.

    A free layout has a `lattice` too: one of the same extent, which bounds the detail of its pattern.
    """

    wavelength_m: float
    x_m: NDArray
    y_m: NDArray
    support: NDArray
    lattice: tuple[int, int]
    pitch_m: tuple[float, float]
    patterns: PatternTable | CosinePattern | None = None
    taper: Callable[[Directions], NDArray] | None = None  # a fitted factor on all the elements' patterns

    @property
    def wavenumber(self) -> float:
        return 2 * np.pi / self.wavelength_m

    @property
    def far_field(self) -> Radiator:
        """The same antenna, as seen from afar."""
        return self

    @property
    def on_lattice(self) -> bool:
        return bool(self.support.ndim == 2)

    @property
    def embedded(self) -> bool:
        """Whether each element has a pattern of its own."""
        return self.patterns is not None and self.patterns.count > 1

    @property
    def extent_m(self) -> tuple[float, float]:
        """Along y and x."""
        margins = self.pitch_m if self.on_lattice else (self.wavelength_m / 2,) * 2
        return float(np.ptp(self.y_m[self.support]) + margins[0]), float(np.ptp(self.x_m[self.support]) + margins[1])

    def covers(self, directions: Directions) -> NDArray:
        """Where the model says anything about the field."""
        return self.patterns.covers(directions) if self.patterns else directions.front

    def sampling(self, directions: Directions, measured: NDArray) -> Sampling:
        return Sampling(directions, measured, (self.wavenumber * self.pitch_m[0], self.wavenumber * self.pitch_m[1]))

    def common_factor(self, sampling: Sampling) -> NDArray | None:
        """What multiplies the field of a centred lattice: the common element pattern, and the way to its centre."""
        at = sampling.directions.select(sampling.measured)
        factor = self.patterns(at)[:, 0] if self.patterns and not self.embedded else None
        if self.taper:
            factor = self.taper(at) * (1 if factor is None else factor)
        x, y = self.x_m.mean(), self.y_m.mean()
        if self.on_lattice and np.hypot(x, y) > 1e-9 * self.wavelength_m:
            return np.exp(1j * self.wavenumber * (x * at.u + y * at.v)) * (1 if factor is None else factor)
        return factor

    def operator(self, sampling: Sampling) -> Operator:
        """Source → field at the measured samples. The support is the caller's to apply."""
        if self.on_lattice:
            return Weighted(sampling.operator(self.lattice), field=self.common_factor(sampling))
        at = sampling.directions.select(sampling.measured)
        geometry = self.wavenumber * self.x_m, self.wavenumber * self.y_m, at.u, at.v
        if self.patterns and self.embedded:
            return Weighted(Dense(steering_matrix(*geometry) * self.patterns(at)), field=self.common_factor(sampling))
        return Weighted(layout_at_points(*geometry), field=self.common_factor(sampling))

    def radiate(self, source: NDArray, directions: Directions) -> NDArray:
        """A host source's field in the directions' shape, NaN where the model does not cover them."""
        covered = np.flatnonzero(self.covers(directions))
        field = np.full(directions.u.shape, np.nan + 1j * np.nan)
        chunk = CHUNK_ENTRIES // source.size if self.embedded else max(len(covered), 1)
        for start in range(0, len(covered), chunk):
            keep = np.zeros(field.shape, bool)
            keep.flat[covered[start : start + chunk]] = True
            field[keep] = self.operator(self.sampling(directions, keep)).forward(source.astype(complex))
        return field

    def mirror(self) -> NDArray | None:
        """For each source point, the flat index of the one opposite; None if the layout has no such symmetry."""
        if self.on_lattice:
            pairs = zip(np.nonzero(self.support), np.indices(self.support.shape), strict=True)
            opposite = [used.min() + used.max() - every for used, every in pairs]
            return np.ravel_multi_index(opposite, self.support.shape, mode="clip")
        places = np.stack([self.x_m, self.y_m], axis=1)
        used = places[self.support]
        distance, index = scipy.spatial.KDTree(places).query(used.min(axis=0) + used.max(axis=0) - places)
        return index if distance[self.support].max() < 0.05 * self.wavelength_m else None

    def is_linear(self) -> bool:
        places = np.stack([self.x_m[self.support], self.y_m[self.support]])
        return bool(np.linalg.eigvalsh(np.cov(places))[0] < (0.01 * self.wavelength_m) ** 2)

    def stretched(self, along_x: float, along_y: float) -> Radiator:
        pitch = self.pitch_m[0] * along_y, self.pitch_m[1] * along_x
        return replace(self, x_m=self.x_m * along_x, y_m=self.y_m * along_y, pitch_m=pitch)

    def chirp(self, directions: Directions) -> NDArray | float:
        """The part of a pattern's drive that its distance gives. A far field has none."""
        return 1.0

    def tilt(self, offset: tuple[float, float]) -> NDArray:
        """Factors on the source that move its pattern by (Δu, Δv)."""
        return np.exp(-1j * self.wavenumber * (offset[0] * self.x_m + offset[1] * self.y_m))
