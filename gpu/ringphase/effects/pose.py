"""An antenna that is shifted or turned against the range, differently in each pattern. A job fits each part by name."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ringphase.backend.arrays import TINY, NDArray
from ringphase.effects.effect import Effect, FittedField, RoughPattern, Slope, listed
from ringphase.problem.setup import Setup
from ringphase.problem.structure import Structure
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Radiator

POINTING_SPREAD = 0.3  # lobes, of λ/D each
OFFSET_SPREAD = 0.1  # wavelengths
DISTANCE_SPREAD = 0.05  # of the distance
COUPLED_LOBES = 0.15  # by which coupling may seem to move a coded pattern
BEAM_CONTRAST = 5.0  # mean square power over squared mean power; speckle has 2, and no centre to speak of
MOTIONS = "offset_x_m", "offset_y_m", "offset_z_m", "pointing_u", "pointing_v"  # as the report names them


class Pose(Effect):
    """The parameters are some of each pattern's `MOTIONS`: its probe's shift in metres, and its beam's in u and v."""

    motions: slice

    def suits(self, structure: Structure) -> bool:
        return structure.has_neighbours and structure.sees_distance

    @abstractmethod
    def spreads(self, setup: Setup) -> NDArray:
        """`[pattern, motion]`."""

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        every = np.zeros((len(values), len(MOTIONS)))
        every[:, self.motions] = values
        for index, motion in enumerate(every):
            setup = setup.posed(index, motion[:3], motion[3:])
        return setup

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
        return structure.has_neighbours and not structure.sees_distance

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
