"""From the excitations of the working elements to the field at a mask's points."""

from __future__ import annotations

from dataclasses import replace
from typing import Protocol

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.models.directions import Directions
from ringphase.models.operator import Dense, Operator
from ringphase.models.radiator import Radiator
from ringphase.models.scattered import steering_matrix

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


class _Working:
    """An operator of the whole antenna, for its working elements."""

    def __init__(self, inner: Operator, working: NDArray) -> None:
        self._inner, self._working = inner, working
        self.source_shape: tuple[int, ...] = (int(working.sum()),)
        self.field_shape = inner.field_shape

    def forward(self, source: NDArray) -> NDArray:
        return self._inner.forward(spread(source, self._working))

    def adjoint(self, field: NDArray) -> NDArray:
        return self._inner.adjoint(np.ascontiguousarray(field))[self._working]


def spread(values: NDArray, working: NDArray) -> NDArray:
    """`[…, working element]` → the antenna's own shape, with zero for the others."""
    whole = np.zeros((*values.shape[:-1], *working.shape), complex)
    whole[..., working] = values
    return whole


class FarField:
    components = 1

    def __init__(self, radiator: Radiator, working: NDArray, directions: Directions) -> None:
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
            return self._everywhere.forward(excitations)[:, None]
        return self.radiator.radiate(spread(excitations, self.working), self.directions)[:, None]

    def rows(self, which: NDArray) -> NDArray:
        at, patterns = self.directions.select(which), self.radiator.patterns
        matrix = steering_matrix(self.x, self.y, at.u, at.v)
        if patterns:
            matrix *= patterns(at)[:, self.working.ravel() if self.radiator.embedded else slice(None)]
        return matrix[:, None]

    def operator(self, which: NDArray) -> Operator | None:
        sampling = self.radiator.sampling(self.directions.select(which), np.ones(len(which), bool))
        return _Working(self.radiator.operator(sampling), self.working)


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
