"""Samples anywhere round the antenna, each in a polarisation of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.sampling.probes import ProbePattern
from ringphase.sampling.sphere import angles_of

IMPEDANCE = 376.730313  # of free space, in ohms


@dataclass(frozen=True)
class SphereGrid:
    """Samples `[θ, φ]` at one distance from the range's origin, with angles in radians about the range's axes."""

    theta: tuple[float, ...]
    phi: tuple[float, ...]
    radius_m: float  # infinite in the far field


@dataclass(frozen=True)
class Probes:
    """In the antenna's frame, on the host. Each reads scale·(polarisation · E). Spheres, cylinders and tracks alike.

    The arrays have the pattern's shape, and a vector has a last axis of three more.
    """

    place_m: NDArray  # in the far field, a unit vector; E is then r·E without its exp(−jkr)
    polarisation: NDArray | None  # None where the field is a scalar
    scale: NDArray
    front: NDArray  # false where a sample's coordinates are no place at all
    is_far: bool
    probe: ProbePattern | None = None  # whose x-z plane holds its polarisation
    axis: NDArray | None = None  # along which that probe looks
    sphere: SphereGrid | None = None  # if they are one; any change of the samples drops it

    grid = False

    @classmethod
    def at(cls, place_m: NDArray, polarisation: NDArray | None, is_far: bool) -> Probes:
        shape = place_m.shape[:-1]
        return cls(place_m, polarisation, np.ones(shape), np.ones(shape, bool), is_far)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.scale.shape

    @property
    def distance_m(self) -> NDArray:
        return np.full(self.shape, np.inf) if self.is_far else np.linalg.norm(self.place_m, axis=-1)

    @property
    def directions(self) -> NDArray:
        return self.place_m / np.linalg.norm(self.place_m, axis=-1, keepdims=True)

    @property
    def depth_m(self) -> float:
        return float(np.median(self.distance_m))

    @property
    def coordinates(self) -> tuple[NDArray, NDArray]:
        """On a map that keeps each direction's θ and φ as a radius and an angle. Only the back pole is torn."""
        theta, phi = angles_of(self.place_m)
        return theta * np.sin(phi), theta * np.cos(phi)

    def _each(self, change: Callable[[NDArray], NDArray]) -> Probes:
        arrays = {name: change(value) for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, sphere=None, **arrays)  # type: ignore[arg-type]

    def select(self, keep: NDArray) -> Probes:
        return self._each(lambda array: array[keep])

    def repeated(self, shape: tuple[int, ...]) -> Probes:
        """Along a further first axis."""
        return self._each(
            lambda array: np.broadcast_to(array, (shape[0], *array.shape)).reshape(
                shape + array.shape[len(self.shape) :]
            )
        )

    def moved(self, shift_m: NDArray) -> Probes:
        return self if self.is_far else replace(self, place_m=self.place_m + shift_m, sphere=None)

    def turned(self, matrix: NDArray) -> Probes:
        """About the origin."""
        place, polarisation, axis = (
            None if each is None else each @ matrix.T for each in (self.place_m, self.polarisation, self.axis)
        )
        assert place is not None
        return replace(self, place_m=place, polarisation=polarisation, axis=axis, sphere=None)
