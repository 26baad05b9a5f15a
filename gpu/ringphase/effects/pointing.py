"""An antenna that points a little differently from one far-field pattern to the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ringphase.backend.arrays import TINY, NDArray
from ringphase.effects.effect import Effect, FittedField, RoughPattern, Slope, all_but_the_first, listed
from ringphase.models.radiator import Radiator
from ringphase.models.setup import Measurement, Setup

SPREAD = 0.3  # lobes, of λ/D each
COUPLED_LOBES = 0.15  # by which coupling may seem to move a coded pattern
BEAM_CONTRAST = 5.0  # mean square power over squared mean power; speckle has 2, and no centre to speak of


def _centre(measurement: Measurement, power: NDArray) -> NDArray:
    """The (u, v) of a pattern's brightest part."""
    weights, at = power.clip(0, None).astype(float) ** 2, measurement.directions.select(measurement.used)
    return np.array([weights @ at.u, weights @ at.v]) / (weights.sum() + TINY)


def _is_beam(power: NDArray) -> bool:
    return bool((power**2).mean() > BEAM_CONTRAST * power.mean() ** 2)


def _shift(measurement: Measurement, pattern: RoughPattern) -> NDArray:
    shift = _centre(measurement, pattern.measured) - _centre(measurement, pattern.nominal)
    return shift * (_is_beam(pattern.measured) and _is_beam(pattern.nominal))


def tilt_against(radiator: Radiator, source: NDArray, design: NDArray) -> NDArray:
    """The (Δu, Δv) by which a source's phase slope moves its pattern from the design's. For small slopes."""
    product = (source * design.conj()).ravel()
    weight = abs(product) ** 0.5
    basis = np.stack([np.ones(product.size), -radiator.x_m.ravel(), -radiator.y_m.ravel()], axis=1)
    phase = np.angle(product * product.sum().conj())
    return np.linalg.lstsq(basis * weight[:, None], phase * weight)[0][1:] / radiator.wavenumber


class Pointing(Effect):
    """The parameters are each pattern's shift in u and v. Power alone shows it only against the first pattern."""

    name, cause = "pointing", "pointing_error"
    finding = "The antenna pointed differently from one pattern to the next, enough to bend the field."

    def spreads(self, setup: Setup) -> NDArray:
        lobes = (setup.radiator.wavelength_m / extent for extent in setup.radiator.extent_m[::-1])
        return all_but_the_first(setup, *lobes) * SPREAD * (not setup.is_near_field)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        for index, (du, dv) in enumerate(values):
            setup = setup.with_pattern(index, drive=setup.measurements[index].drive * setup.radiator.tilt((du, dv)))
        return setup

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        for index in range(len(at.problem.scans)):
            yield from (Slope(field=-at.within(index) * each) for each in at.gradient)

    def first_guess(self, setup: Setup, patterns: Sequence[RoughPattern]) -> NDArray:
        shifts = np.array([_shift(*pair) for pair in zip(setup.measurements, patterns, strict=True)])
        return shifts if patterns[0].is_designed else shifts - shifts[0]

    def describe(self, setup: Setup, values: NDArray) -> str:
        return f"The patterns are off in pointing by {listed(np.degrees(np.hypot(*values.T)), '.2g')} degrees."

    def could_be_coupling(self, setup: Setup, values: NDArray) -> bool:
        lobes = abs(values) * setup.radiator.extent_m[::-1] / setup.radiator.wavelength_m
        return setup.has_different_drives and bool(lobes.max() < COUPLED_LOBES)

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        return {"pointing_u": values[:, 0], "pointing_v": values[:, 1]}
