"""An antenna that is shifted or turned against the range, differently in each pattern. A job fits each part by name."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy

from ringphase.backend.arrays import TINY, NDArray
from ringphase.effects.effect import Effect, FittedField, RoughPattern, Slope, listed
from ringphase.problem.setup import Setup
from ringphase.problem.structure import Structure
from ringphase.sampling.far_field import FarField
from ringphase.sampling.space import Probes
from ringphase.sources.radiator import Radiator

POINTING_SPREAD = 0.3  # lobes, of λ/D each
OFFSET_SPREAD = 0.1  # wavelengths
DISTANCE_SPREAD = 0.05  # of the distance
SHIFT_SPREAD, TURN_SPREAD = 0.2, 0.01  # wavelengths, and radians
COUPLED_LOBES = 0.15  # by which coupling may seem to move a coded pattern
BEAM_CONTRAST = 5.0  # mean square power over squared mean power; speckle has 2, and no centre to speak of
MOTIONS = "offset_x_m", "offset_y_m", "offset_z_m", "pointing_u", "pointing_v"  # as the report names them


class Pose(Effect):
    """The parameters are some of each pattern's `MOTIONS`: its probe's shift in metres, and its beam's in u and v."""

    motions: slice

    def suits(self, structure: Structure) -> bool:
        return structure.has_band and structure.sees_distance

    @abstractmethod
    def spreads(self, setup: Setup) -> NDArray:
        """`[pattern, motion]`."""

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        every = np.zeros((len(values), len(MOTIONS)))
        every[:, self.motions] = values
        for index, motion in enumerate(every):
            setup = setup.posed(index, motion[:3], motion[3:])
        return setup

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        if not (at.problem.is_small and at.problem.structure.has_band):
            return super().slopes(at)
        patterns = range(len(at.problem.scans))
        return (Slope(at.within(index) * each) for index in patterns for each in at.on_planes.by_probe[self.motions])

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        return dict(zip(MOTIONS[self.motions], values.T, strict=True))


class PlaneOffset(Pose):
    name = cause = "plane_offset"
    finding = "The planes lie sideways of their stated places, enough to bend the field."
    motions = slice(0, 2)
    # A tilted beam imitates this effect, so the data seldom rule it out. With this chance, what is left of it in the
    # error budget is the λ/100 that a planar scanner is built to hold.
    chance = 0.03

    def spreads(self, setup: Setup) -> NDArray:
        return np.full((len(setup.measurements), 2), OFFSET_SPREAD * setup.radiator.wavelength_m)

    def describe(self, setup: Setup, values: NDArray) -> str:
        x, y = (listed(each, "+.2g") for each in 1e3 * values.T)
        return f"The planes lie {x} mm along x and {y} mm along y from their stated places."


class PlaneDistance(Pose):
    name = cause = "plane_distance"
    finding = "The planes lie at other distances than stated, enough to bend the field."
    motions = slice(2, 3)

    def spreads(self, setup: Setup) -> NDArray:
        return DISTANCE_SPREAD * np.array([[each.sampling.depth_m] for each in setup.measurements])

    def describe(self, setup: Setup, values: NDArray) -> str:
        return f"The planes lie {listed(1e3 * values[:, 0], '+.2g')} mm from their stated distances."


def _centre(at: FarField, power: NDArray) -> NDArray:
    """The (u, v) of a pattern's brightest part."""
    weights = power.clip(0, None).astype(float) ** 2
    return np.array([weights @ at.u, weights @ at.v]) / (weights.sum() + TINY)


def _is_beam(power: NDArray) -> bool:
    return bool((power**2).mean() > BEAM_CONTRAST * power.mean() ** 2)


def _shift(at: FarField, pattern: RoughPattern) -> NDArray:
    shift = _centre(at, pattern.measured) - _centre(at, pattern.nominal)
    return shift * (_is_beam(pattern.measured) and _is_beam(pattern.nominal))


def tilt_against(radiator: Radiator, source: NDArray, design: NDArray) -> NDArray:
    """The (Δu, Δv) by which a source's phase slope moves its pattern from the design's. For small slopes."""
    product = (source * design.conj()).ravel()
    weight = abs(product) ** 0.5
    basis = np.stack([np.ones(product.size), -radiator.x_m.ravel(), -radiator.y_m.ravel()], axis=1)
    phase = np.angle(product * product.sum().conj())
    return np.linalg.lstsq(basis * weight[:, None], phase * weight)[0][1:] / radiator.wavenumber


class Pointing(Pose):
    """Power alone shows it only against the first pattern."""

    name, cause = "pointing", "pointing_error"
    finding = "The antenna pointed differently from one pattern to the next, enough to bend the field."
    motions = slice(3, 5)

    def suits(self, structure: Structure) -> bool:
        return structure.has_band and not structure.sees_distance

    def spreads(self, setup: Setup) -> NDArray:
        lobes = setup.radiator.wavelength_m / np.array(setup.radiator.extent_m[::-1])
        return POINTING_SPREAD * np.outer(np.arange(len(setup.measurements)) > 0, lobes)

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        for index in range(len(at.problem.scans)):
            yield from (Slope(field=-at.within(index) * each) for each in at.gradient)

    def first_guess(self, setup: Setup, patterns: Sequence[RoughPattern]) -> NDArray:
        shifts = np.array([_shift(*pair) for pair in zip(setup.far_directions(), patterns, strict=True)])
        return shifts if patterns[0].is_designed else shifts - shifts[0]

    def describe(self, setup: Setup, values: NDArray) -> str:
        return f"The patterns are off in pointing by {listed(np.degrees(np.hypot(*values.T)), '.2g')} degrees."

    def could_be_coupling(self, setup: Setup, values: NDArray) -> bool:
        lobes = abs(values) * setup.radiator.extent_m[::-1] / setup.radiator.wavelength_m
        return setup.has_different_drives and bool(lobes.max() < COUPLED_LOBES)


class Placement(Effect):
    """In space: the antenna's shift in metres and its turn in radians, as seen from each surface that was scanned."""

    name, cause = "pose", "wrong_pose"
    finding = "The antenna is not quite where it is stated to be, or is turned a little, enough to bend the field."

    def suits(self, structure: Structure) -> bool:
        """An enclosure's is fitted only on request, since each slope takes a new matrix."""
        return structure.is_in_space and structure.has_elements and structure.has_neighbours

    def spreads(self, setup: Setup) -> NDArray:
        surfaces = setup.surfaces()
        depths = [setup.measurements[surfaces.index(each)].sampling.depth_m for each in range(max(surfaces) + 1)]
        shifts = SHIFT_SPREAD * setup.radiator.wavelength_m * np.isfinite(depths)
        spreads = np.repeat(np.c_[shifts, np.full(len(depths), TURN_SPREAD)], 3, axis=1)
        spreads[0] *= setup.radiator.has_places  # otherwise the first surface is what the others are held against
        return spreads

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        measurements = list(setup.measurements)
        for index, (each, motion) in enumerate(zip(measurements, values[setup.surfaces()], strict=True)):
            if motion.any() and isinstance(probes := each.sampling, Probes):
                back = scipy.linalg.expm(np.cross(motion[3:], np.eye(3)))
                measurements[index] = replace(each, sampling=probes.moved(-motion[:3]).turned(back))
        return replace(setup, measurements=tuple(measurements))

    def describe(self, setup: Setup, values: NDArray) -> str:
        return " ".join(
            f"The antenna is off by {listed(1e3 * motion[:3], '+.2g')} mm along x, y and z, and turned by "
            f"{listed(np.degrees(motion[3:]), '+.2g')} degrees about them"
            + (f", on surface {index + 1}." if len(values) > 1 else ".")
            for index, motion in enumerate(values)
            if motion.any()
        )

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        return dict(zip(MOTIONS, -values[setup.surfaces(), :3].T, strict=False))
