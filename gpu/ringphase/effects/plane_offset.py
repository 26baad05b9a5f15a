"""Near-field planes that lie sideways of where they are stated to be."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.effects.effect import Effect, listed
from ringphase.models.setup import Setup

SPREAD = 0.1  # wavelengths


class PlaneOffset(Effect):
    """The parameters are what each plane's x and y lack, in metres."""

    name = cause = "plane_offset"
    finding = "The planes lie sideways of their stated places, enough to bend the field."
    # A tilted beam imitates this effect, so the data seldom rule it out. With this chance, what is left of it in the
    # error budget is the λ/100 that a planar scanner is built to hold.
    chance = 0.03

    def spreads(self, setup: Setup) -> NDArray:
        return np.full((len(setup.measurements), 2), SPREAD * setup.radiator.wavelength_m * setup.is_near_field)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        for index in np.flatnonzero(values.any(axis=1)):
            at, (dx, dy) = setup.measurements[index].directions, values[index]
            setup = setup.with_directions(int(index), replace(at, u=at.u + dx, v=at.v + dy))
        return setup

    def describe(self, setup: Setup, values: NDArray) -> str:
        x, y = (listed(each, "+.2g") for each in 1e3 * values.T)
        return f"The planes lie {x} mm along x and {y} mm along y from their stated places."

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        return {"offset_x_m": values[:, 0], "offset_y_m": values[:, 1]}
