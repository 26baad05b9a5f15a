"""Planes in front of the antenna: their fast coupling to a lattice, their band, and the directions that they see."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.coupling.chart import Band
from ringphase.coupling.direct import spherical_waves
from ringphase.operators.dense import Separated
from ringphase.operators.operator import Operator
from ringphase.operators.parts import Select
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Poses
from ringphase.sources.radiator import Lattice, Radiator

SEPARATE_FROM = 1_000_000  # samples × elements; below that, the matrix is quicker
SEPARATION_ERROR = 1e-7
MOST_OFFSETS = 1200
PERIOD = 1.15  # times the scan, so that its edges do not meet


def separates(radiator: Radiator, plane: Poses) -> bool:
    is_large = plane.x_m.size * radiator.support.size > SEPARATE_FROM
    return plane.grid and is_large and isinstance(radiator, Lattice) and not radiator.embedded


def fast_plane(radiator: Radiator, plane: Poses, used: NDArray) -> Operator | None:
    """Nyström's extension of the kernel's singular vectors, from offsets a third of a wavelength apart."""
    if not separates(radiator, plane):
        return None

    def kernel(dx: NDArray, dy: NDArray) -> NDArray:
        return spherical_waves(radiator, plane.probe, dx, dy, plane.z_m[0, 0])

    dy, dx = plane.y_m[:, :1] - radiator.y_m[:, 0], plane.x_m[0][:, None] - radiator.x_m[0]
    y, x = (
        np.linspace(d.min(), d.max(), min(math.ceil(3 * np.ptp(d) / radiator.wavelength_m) + 8, MOST_OFFSETS))
        for d in (dy, dx)
    )
    left, sizes, right = np.linalg.svd(kernel(x, y[:, None]), full_matrices=False)
    kept = sizes > SEPARATION_ERROR * sizes[0]
    down = [kernel(x, row[:, None]) @ (right[kept].conj().T / sizes[kept]) for row in dy]
    across = [kernel(column[:, None], y) @ left[:, kept].conj() for column in dx]
    return Select(used) @ Separated(np.transpose(down, (2, 0, 1)), np.transpose(across, (2, 0, 1)))


def plane_band(radiator: Radiator, planes: Sequence[Poses]) -> Band:
    depth, shape, pitch = min(plane.depth_m for plane in planes), [], []
    for axis, extent in enumerate(radiator.extent_m):
        period = PERIOD * max(np.ptp(np.concatenate([plane.coordinates[axis].ravel() for plane in planes])), extent)
        # Two elements beat at the difference of their sines, as seen from the plane.
        shape.append(math.ceil(period / radiator.wavelength_m * 2 * extent / math.hypot(extent, 2 * depth)) + 2)
        pitch.append(2 * np.pi / period)
    return Band(tuple(shape), (pitch[0], pitch[1]))


def valid_directions(radiator: Radiator, planes: Sequence[Poses]) -> FarField:
    """A u-v grid over the angles in which the scans still see the whole antenna, and at least its main beam."""
    axes = []
    for axis, (place, extent) in enumerate(zip((radiator.y_m, radiator.x_m), radiator.extent_m, strict=True)):
        edges = [(plane.coordinates[axis], plane.depth_m) for plane in planes]
        sides = [(each.min() - place.min(), each.max() - place.max(), z) for each, z in edges]
        sines = np.array([[low / math.hypot(low, z), high / math.hypot(high, z)] for low, high, z in sides])
        lobe = min(radiator.wavelength_m / extent, 0.7)
        low, high = min(sines[:, 0].min(), -lobe), max(sines[:, 1].max(), lobe)
        axes.append(np.linspace(low, high, min(math.ceil(4 * (high - low) / lobe), 1023) + 1))
    return FarField.from_axes(*axes[::-1])
