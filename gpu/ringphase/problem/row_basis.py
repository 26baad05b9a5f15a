"""An antenna whose pattern is a polynomial in one phase step: a row of elements, or a lattice along one cut."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Sampling
from ringphase.sources.radiator import Lattice, Radiator

STRAIGHT = 1e-9  # of a step


def basis_of(radiator: Radiator, directions: Sampling, drive: NDArray) -> NDArray | None:
    """`[power of z, element]`: the least source for each of the polynomial's coefficients; None if there is none.

    The antenna is an evenly spaced row, or a lattice seen along a cut of constant u or v.
    """
    x, y, shape = radiator.x_m.ravel(), radiator.y_m.ravel(), radiator.support.shape
    if radiator.embedded or not isinstance(directions, FarField):
        return None
    across = np.zeros(len(x))  # the phase that the cut's constant coordinate gives
    if isinstance(radiator, Lattice) and min(shape) > 1:
        if np.ptp(directions.v) < STRAIGHT:
            order, across = np.indices(shape)[1].ravel(), radiator.wavenumber * y * directions.v.mean()
        elif np.ptp(directions.u) < STRAIGHT:
            order, across = np.indices(shape)[0].ravel(), radiator.wavenumber * x * directions.u.mean()
        else:
            return None
    else:
        places = x + 1j * y
        first = places[abs(places - places[0]).argmax()]
        steps = (places - first) / (places[abs(places - first).argmax()] - first) * (len(x) - 1)
        order = np.rint(steps.real).astype(int)
        if abs(steps - order).max() > 1e-6 or len(set(order)) < len(x):
            return None
    weights = (order == np.arange(order.max() + 1)[:, None]) * (drive * radiator.support).ravel() * np.exp(1j * across)
    sizes = abs2(weights).sum(axis=1, keepdims=True)
    return weights.conj() / sizes if sizes.all() else None
