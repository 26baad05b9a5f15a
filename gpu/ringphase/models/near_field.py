"""The field on a plane in front of the antenna: E = Σ w·pattern·probe·exp(−jkR)/R, whose far field is the usual one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, Table
from ringphase.backend.phasors import phasors
from ringphase.models.directions import Directions
from ringphase.models.operator import Dense, Operator, Select, Weighted
from ringphase.models.probes import CutsPattern, WaveguidePattern
from ringphase.models.radiator import CHUNK_ENTRIES, Radiator
from ringphase.models.sampling import Sampling

SEPARATE_FROM = 1_000_000  # samples × elements; below that, the matrix is quicker
SEPARATION_ERROR = 1e-7
MOST_OFFSETS = 1200
PERIOD = 1.15  # times the scan, so that its edges do not meet


class _Separated:
    """A lattice and a grid of any steps. The kernel is a short sum of products, each a matrix along x and along y."""

    def __init__(self, down: NDArray, across: NDArray) -> None:
        """`[term, row, y]` and `[term, column, x]`."""
        self.source_shape: tuple[int, ...] = down.shape[2], across.shape[2]
        self.field_shape: tuple[int, ...] = down.shape[1], across.shape[1]
        self._down = Table(down.transpose(1, 2, 0).reshape(down.shape[1], -1))
        self._across = Table(across.transpose(2, 0, 1).reshape(across.shape[2], -1))

    def forward(self, source: NDArray) -> NDArray:
        between = (source @ self._across.like(source)).reshape(*source.shape[:-2], -1, self.field_shape[1])
        return self._down.like(source) @ between

    def adjoint(self, field: NDArray) -> NDArray:
        between = (self._down.like(field).T @ field.conj()).reshape(*field.shape[:-2], self.source_shape[0], -1)
        return (between @ self._across.like(field).T).conj()


@dataclass(frozen=True)
class NearRadiator(Radiator):
    """Its `Directions` are places: `u` and `v` hold x and y in metres.

    As for a free layout, its `lattice` only bounds the detail of the power.
    """

    far: Radiator = field(kw_only=True)
    probe: WaveguidePattern | CutsPattern | None = field(default=None, kw_only=True)

    @classmethod
    def before(cls, far: Radiator, planes: Sequence[Directions]) -> NearRadiator:
        depth, lattice, pitch = min(plane.z_m or 0 for plane in planes), [], []
        for name, extent in zip("vu", far.extent_m, strict=True):
            period = PERIOD * max(np.ptp(np.concatenate([getattr(plane, name).ravel() for plane in planes])), extent)
            # Two elements beat at the difference of their sines, as seen from the plane.
            lattice.append(math.ceil(period / far.wavelength_m * 2 * extent / math.hypot(extent, 2 * depth)) + 2)
            pitch.append(far.wavelength_m / period)
        own: dict[str, Any] = {each.name: getattr(far, each.name) for each in fields(far)}
        own |= {"lattice": tuple(lattice), "pitch_m": tuple(pitch)}
        return cls(**own, far=far)

    @property
    def far_field(self) -> Radiator:
        return self.far

    @property
    def on_lattice(self) -> bool:
        return False

    @property
    def extent_m(self) -> tuple[float, float]:
        return self.far.extent_m

    def covers(self, directions: Directions) -> NDArray:
        return directions.front

    def common_factor(self, sampling: Sampling) -> None:
        return None

    def mirror(self) -> NDArray | None:
        return self.far.mirror()

    def stretched(self, along_x: float, along_y: float) -> NearRadiator:
        far = self.far.stretched(along_x, along_y)
        return replace(self, far=far, x_m=far.x_m, y_m=far.y_m)

    def chirp(self, directions: Directions) -> NDArray:
        """The phase that a distant plane adds. As a pattern's drive, it gives the solver that plane's near twin."""
        return np.exp(-0.5j * self.wavenumber * (self.x_m**2 + self.y_m**2) / directions.z_m)

    def _kernel(self, dx: NDArray, dy: NDArray, z: float) -> NDArray:
        """With embedded patterns, the last axis is the elements'."""
        distance = np.sqrt(dx**2 + dy**2 + z**2)
        wave = phasors(-self.wavenumber * distance)
        wave *= 1 / distance
        if self.probe:
            wave = wave * self.probe(dx / distance, dy / distance)
        if self.patterns is None:
            return wave
        u, v = (dx / distance).ravel(), (dy / distance).ravel()
        shape = wave.shape
        if not self.embedded:
            at = Directions.from_cosines(u, v)
            return wave * (self.patterns(at)[:, 0] * self.patterns.covers(at)).reshape(shape)
        for element in range(shape[1]):
            at = Directions.from_cosines(u.reshape(shape)[:, element], v.reshape(shape)[:, element])
            wave[:, element] *= self.patterns(at)[:, element] * self.patterns.covers(at)
        return wave

    def separates(self, plane: Directions) -> bool:
        return plane.grid and self.far.on_lattice and plane.u.size * self.support.size > SEPARATE_FROM

    def _separated(self, plane: Directions, z: float) -> Operator:
        """Nyström's extension of the kernel's singular vectors, from offsets a third of a wavelength apart."""
        dy, dx = plane.v[:, :1] - self.y_m[:, 0], plane.u[0][:, None] - self.x_m[0]
        y, x = (
            np.linspace(d.min(), d.max(), min(math.ceil(3 * np.ptp(d) / self.wavelength_m) + 8, MOST_OFFSETS))
            for d in (dy, dx)
        )
        left, sizes, right = np.linalg.svd(self._kernel(x, y[:, None], z), full_matrices=False)
        kept = sizes > SEPARATION_ERROR * sizes[0]
        down = [self._kernel(x, row[:, None], z) @ (right[kept].conj().T / sizes[kept]) for row in dy]
        across = [self._kernel(column[:, None], y, z) @ left[:, kept].conj() for column in dx]
        return _Separated(np.transpose(down, (2, 0, 1)), np.transpose(across, (2, 0, 1)))

    def operator(self, sampling: Sampling) -> Operator:
        """Without the chirp, which the pattern's drive brings."""
        plane, z = sampling.directions, sampling.directions.z_m or 0
        if self.separates(plane):
            return Weighted(Select(self._separated(plane, z), sampling.measured), self.chirp(plane).conj())
        at, step = plane.select(sampling.measured), max(CHUNK_ENTRIES // self.support.size, 1)
        x, y = self.x_m.ravel(), self.y_m.ravel()
        rows = [
            self._kernel(at.u[i : i + step, None] - x, at.v[i : i + step, None] - y, z)
            for i in range(0, len(at.u), step)
        ]
        return Dense(np.concatenate(rows) * self.chirp(plane).conj().ravel(), self.support.shape)


def valid_directions(radiator: Radiator, planes: Sequence[Directions]) -> Directions:
    """A u-v grid over the angles in which the scans still see the whole antenna, and at least its main beam."""
    axes = []
    for name, place, extent in zip("uv", (radiator.x_m, radiator.y_m), radiator.extent_m[::-1], strict=True):
        sides = [
            (getattr(p, name).min() - place.min(), getattr(p, name).max() - place.max(), p.z_m or 0) for p in planes
        ]
        sines = np.array([[low / math.hypot(low, z), high / math.hypot(high, z)] for low, high, z in sides])
        lobe = min(radiator.wavelength_m / extent, 0.7)
        low, high = min(sines[:, 0].min(), -lobe), max(sines[:, 1].max(), lobe)
        axes.append(np.linspace(low, high, min(math.ceil(4 * (high - low) / lobe), 1023) + 1))
    return Directions.from_axes(*axes)


def probe_nse(radiator: Radiator, planes: Sequence[Directions], source: NDArray) -> float:
    """What the error of a stated probe's pattern costs the far field, which is divided by that pattern."""
    if not isinstance(radiator, NearRadiator) or radiator.probe is None:
        return 0.0
    at = valid_directions(radiator, planes)
    power = np.nan_to_num(abs(radiator.far.radiate(source, at)) ** 2) * at.visible + TINY
    # An error that is the same in all directions is only a gain.
    variances = (np.cov(axis.ravel() ** 2, aweights=power.ravel(), ddof=0) for axis in (at.u, at.v))
    return radiator.probe.error**2 * float(sum(variances))
