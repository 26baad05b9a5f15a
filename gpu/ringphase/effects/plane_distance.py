"""Near-field planes that are nearer or further than stated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.effects.effect import Effect, listed
from ringphase.models.setup import Setup

SPREAD = 0.05  # of the distance


def _errors_m(setup: Setup, values: NDArray) -> NDArray:
    return np.expm1(values) * [each.directions.z_m for each in setup.measurements]


class PlaneDistance(Effect):
    """The parameters are the logarithms of each plane's distance over the stated one."""

    name = cause = "plane_distance"
    finding = "The planes lie at other distances than stated, enough to bend the field."

    def spreads(self, setup: Setup) -> NDArray:
        return np.full(len(setup.measurements), SPREAD * setup.is_near_field)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        for index in np.flatnonzero(values):
            at = setup.measurements[index].directions
            setup = setup.with_directions(int(index), replace(at, z_m=at.z_m * np.exp(values[index])))
        return setup

    def describe(self, setup: Setup, values: NDArray) -> str:
        return f"The planes lie {listed(1e3 * _errors_m(setup, values), '+.2g')} mm from their stated distances."

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        return {"offset_z_m": _errors_m(setup, values)}
