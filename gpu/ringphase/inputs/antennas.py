"""Descriptions of the antenna under test, and of what it was meant to be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from ringphase.backend.arrays import NDArray


@dataclass(frozen=True, eq=False)
class ElementPatterns:
    """Complex `values[element, theta, phi]`, each with its phase referred to its own element.

    `[theta, phi]`, or a single element, is a pattern that all elements share.
    """

    values: NDArray
    theta_deg: NDArray
    phi_deg: NDArray


@dataclass(frozen=True, eq=False)
class Array:
    """`nx` by `ny` elements on a rectangular lattice, centred on the origin.

    `mask[ny, nx]` is true where a position is populated. `element_pattern` is common to all elements: a
    table, or the exponent q of a field cos(θ)^q. Without it they are isotropic.
    """

    nx: int
    ny: int
    dx_m: float
    dy_m: float
    _: KW_ONLY
    mask: NDArray | None = None
    element_pattern: ElementPatterns | float | None = None


@dataclass(frozen=True, eq=False)
class Aperture:
    """A circular aperture, such as a dish's.

    `struts` are (angle in degrees from +x towards +y, width in metres) of shadows from the centre to the rim.
    `mask[y, x]` replaces the circle by any shape: its pixels tile the square of side `diameter_m`.
    """

    diameter_m: float
    _: KW_ONLY
    blockage_diameter_m: float = 0.0
    focal_length_m: float | None = None
    effective_focal_length_m: float | None = None
    struts: Sequence[tuple[float, float]] = ()
    mask: NDArray | None = None


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements anywhere in the plane."""

    x_m: NDArray
    y_m: NDArray
    _: KW_ONLY
    patterns: ElementPatterns | None = None


Antenna = Array | Aperture | Elements


@dataclass(frozen=True, eq=False)
class Design:
    """The excitations as intended, at any scale; or an aperture's field `[y, x]`, with its axes.

    `amplitude_known` says that the amplitude is right up to one factor, so that only phase is unknown.
    """

    values: NDArray
    _: KW_ONLY
    x_m: NDArray | None = None
    y_m: NDArray | None = None
    amplitude_known: bool = False
