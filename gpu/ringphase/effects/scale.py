"""An antenna that is a little larger or smaller, in wavelengths, than its spacing and the frequency say."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.effects.effect import Effect, FittedField, Slope
from ringphase.problem.setup import Setup

SPREADS = 0.03, 0.01  # of the size, and of the difference between its two axes
COUPLED_REACH = 0.25  # wavelengths by which the currents on an array's neighbours may seem to move its edge


def _factors(values: NDArray) -> NDArray:
    """Along x and along y."""
    return np.exp(values[0] + values[1] * np.array([1, -1]))


class Scale(Effect):
    """The parameters are the logarithms of a common stretch, and of one along x at the cost of y."""

    name, cause = "scale", "wrong_size"
    finding = "The data fit clearly better with an antenna that is a little larger or smaller, in wavelengths."

    def spreads(self, setup: Setup) -> NDArray:
        # To a dish, a stretch is an error of the defocus and a wider rim, and such a rim would absorb any mismatch.
        is_defocused = any(each.focus is not None for each in setup.measurements)
        return np.array(SPREADS) * [1, not setup.radiator.is_linear()] * (not is_defocused)

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        return setup.stretched(*_factors(values))

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        if not (structure := at.problem.structure).sees_distance:
            along_x, along_y = (cosine * slope for cosine, slope in zip(at.cosines, at.gradient, strict=True))
        elif at.problem.is_small and structure.has_band:
            along_x, along_y = at.on_planes.by_stretch
        else:
            return super().slopes(at)
        return iter([Slope(field=along_x + along_y), Slope(field=along_x - along_y)])

    def describe(self, setup: Setup, values: NDArray) -> str:
        x, y = 100 * (_factors(values) - 1)
        return (
            f"In wavelengths, the antenna differs from its stated size by {x:+.2f} % along x and {y:+.2f} % along y. "
            "The spacing, the frequency or the scale of the scan may be off."
        )

    def could_be_coupling(self, setup: Setup, values: NDArray) -> bool:
        moves = abs(_factors(values) - 1) * setup.radiator.extent_m[::-1] / 2
        return bool(moves.max() < COUPLED_REACH * setup.radiator.wavelength_m)
