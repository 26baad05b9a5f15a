"""What probes in space say something about: which directions of the far field, and how fine a detail."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.coupling.chart import Band
from ringphase.coupling.modes import towards
from ringphase.coupling.space import reaches, space_matrix
from ringphase.operators.dense import Dense
from ringphase.operators.operator import Operator
from ringphase.operators.parts import Diagonal, Select
from ringphase.sampling.space import Probes
from ringphase.sampling.sphere import Frame, angles_of, quadrature
from ringphase.sources.modes import SphericalModes
from ringphase.sources.patterns import VectorTable
from ringphase.sources.radiator import Radiator

PERIOD = 1.15  # times the map of the sphere, so that its edges do not meet
SPARE_DEGREES = 6  # beyond k·radius, to which a far field still has detail
WIDEST_GAP = 0.3  # radians from the nearest probe, for an antenna so small that a lobe is wider
WITHIN = 0.75  # steps from the nearest determined direction, which reaches the corners of its cell
ONE_SURFACE = 0.25  # wavelengths RMS, within which probes lie on one sphere, cylinder or plane


def space_band(radiator: Radiator) -> Band:
    count = math.ceil(2 * PERIOD * radiator.wavenumber * radiator.radius_m)
    return Band((count, count), (1 / PERIOD, 1 / PERIOD), is_limit=False)


def far_matrix(radiator: Radiator, frame: Frame) -> NDArray:
    """`[component, direction, element]` for flat directions: θ and φ, or the one scalar."""
    probes = frame[1:] if radiator.is_vector else [None]
    return np.stack([space_matrix(radiator, Probes.at(frame.radial, each, is_far=True)) for each in probes])


def _scanned(radiator: Radiator, probes: Sequence[Probes], directions: NDArray) -> NDArray:
    """Those that half of the patterns see. At a scan's edge, rays from the antenna's rim pass it by."""
    gap, votes = min(radiator.wavelength_m / (2 * radiator.radius_m), WIDEST_GAP), np.zeros(len(directions))
    for at in probes:
        is_near = scipy.spatial.KDTree(at.directions).query(directions, distance_upper_bound=gap)[0] < gap
        margin = gap + math.asin(min(radiator.radius_m / at.depth_m, 1))
        inside = is_near.all() or scipy.spatial.KDTree(directions[~is_near]).query(directions)[0] > 2 * math.sin(
            margin / 2
        )
        votes += inside if np.any(inside) else is_near
    return votes >= min(len(probes) / 2, votes.max())


@dataclass(frozen=True)
class Coverage:
    """The directions that the measurements determine, with their shares of the whole sphere."""

    frame: Frame
    shares: NDArray
    step: float  # radians between them
    is_whole: bool

    @classmethod
    def of(cls, radiator: Radiator, probes: Sequence[Probes]) -> Coverage:
        """For lists of probes. Vector element patterns count as data, and determine all that they reach."""
        degree = math.ceil(radiator.wavenumber * radiator.radius_m) + SPARE_DEGREES
        frame, shares = quadrature(degree)
        known = reaches(radiator, frame.radial)
        if not isinstance(radiator.vector_patterns, VectorTable):
            scanned = known & _scanned(radiator, probes, frame.radial)
            known = scanned if scanned.any() else known
        return cls(Frame(*(each[known] for each in frame)), shares[known], np.pi / degree, bool(known.all()))

    @property
    def cone_deg(self) -> float:
        """How far from +z they reach."""
        return 180.0 if self.is_whole else float(np.degrees(angles_of(self.frame.radial)[0].max()).round())

    def holds(self, directions: NDArray) -> NDArray:
        if self.is_whole:
            return np.ones(directions.shape[:-1], bool)
        return scipy.spatial.KDTree(self.frame.radial).query(directions)[0] < WITHIN * self.step

    def yardstick(self, radiator: Radiator) -> Operator:
        """It keeps the inner products of two sources' far fields over these directions, and is as small as may be."""
        if isinstance(radiator, SphericalModes):
            if self.is_whole:  # over which their far fields are orthogonal
                return Diagonal((np.ones(radiator.shape) * radiator.strengths[:, None]).ravel())
            hands = towards(radiator, self.frame.radial @ radiator.rotation.T)
            return Select(np.ones(hands.field_shape, bool)) @ Diagonal(np.tile(self.shares**0.5, (2, 1))) @ hands
        matrix = (far_matrix(radiator, self.frame) * self.shares[:, None] ** 0.5).reshape(-1, radiator.support.size)
        if len(matrix) > matrix.shape[1]:
            matrix = scipy.linalg.qr(matrix.astype(np.complex64), mode="r")[0][: matrix.shape[1]]
        return Dense(matrix / np.linalg.norm(matrix) * matrix.shape[1] ** 0.5, radiator.support.shape)


def is_one_surface(probes: Sequence[Probes], wavelength_m: float) -> bool:
    """Whether lists of probes all lie in the far field, or on one sphere, plane or upright cylinder."""
    if any(at.is_far for at in probes):
        return all(at.is_far for at in probes)
    places = np.concatenate([at.place_m for at in probes]) / wavelength_m
    places -= places.mean(axis=0)
    misses = [np.linalg.eigvalsh(places.T @ places / len(places)).clip(0)[0] ** 0.5]
    for across in (places, places[:, :2]):
        centre = np.linalg.lstsq(np.c_[2 * across, np.ones(len(across))], np.sum(across**2, axis=1))[0][:-1]
        misses.append(np.linalg.norm(across - centre, axis=1).std())
    return bool(min(misses) < ONE_SURFACE)
