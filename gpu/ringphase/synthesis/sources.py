"""From the excitations of the working elements to the field at a mask's points."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.coupling.couple import couple, radiate
from ringphase.coupling.direct import direct_matrix
from ringphase.operators.dense import Dense
from ringphase.operators.operator import Operator
from ringphase.operators.parts import Select
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Radiator

DENSE_ENTRIES = 4_000_000  # up to which a matrix is the quickest way


class Source(Protocol):
    """`which` indexes the points, and rises."""

    elements: int
    components: int
    places: NDArray | None  # `[point, 2]`, in lobes; None where nothing is known of the points

    def field(self, excitations: NDArray) -> NDArray:
        """`[point, component]`."""

    def rows(self, which: NDArray) -> NDArray:
        """`[point, component, element]`."""

    def operator(self, which: NDArray) -> Operator | None:
        """A quicker way than those rows, for a large antenna, if there is one."""


def spread(values: NDArray, working: NDArray) -> NDArray:
    """`[…, working element]` → the antenna's own shape, with zero for the others."""
    return Select(working).H @ values.astype(complex)


class OfAntenna:
    components = 1

    def __init__(self, radiator: Radiator, working: NDArray, directions: FarField) -> None:
        self.radiator, self.working, self.directions = replace(radiator, support=working), working, directions
        self.elements = int(working.sum())
        self.x, self.y = (radiator.wavenumber * axis[working] for axis in (radiator.x_m, radiator.y_m))
        down, across = (extent / radiator.wavelength_m for extent in self.radiator.extent_m)
        self.places: NDArray | None = np.stack([directions.u * across, directions.v * down], axis=1)
        everywhere = np.arange(len(directions.u))
        self._everywhere: Operator | None = None  # embedded patterns at very many points are evaluated in chunks
        if len(everywhere) * self.elements <= DENSE_ENTRIES:
            self._everywhere = Dense(self.rows(everywhere)[:, 0])
        elif not radiator.embedded:
            self._everywhere = self.operator(everywhere)

    def field(self, excitations: NDArray) -> NDArray:
        if self._everywhere:
            return (self._everywhere @ excitations)[:, None]
        return radiate(self.radiator, spread(excitations, self.working), self.directions)[:, None]

    def rows(self, which: NDArray) -> NDArray:
        return direct_matrix(self.radiator, self.directions.select(which))[:, None, self.working.ravel()]

    def operator(self, which: NDArray) -> Operator | None:
        return couple(self.radiator, self.directions.select(which), np.ones(len(which), bool)) @ Select(self.working).H


class Tabulated:
    places: NDArray | None = None

    def __init__(self, fields: NDArray) -> None:
        """`fields[element, point, component]`."""
        self._rows = np.ascontiguousarray(fields.transpose(1, 2, 0))
        _, self.components, self.elements = self._rows.shape

    def field(self, excitations: NDArray) -> NDArray:
        return self._rows @ excitations

    def rows(self, which: NDArray) -> NDArray:
        return self._rows[which]

    def operator(self, which: NDArray) -> Operator | None:
        return None
