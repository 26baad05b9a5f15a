"""Descriptions of the antenna under test, and of what it was meant to be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ringphase.backend.arrays import NDArray

Polarisation = Literal["x", "y", "rhcp", "lhcp"]


@dataclass(frozen=True, eq=False)
class ElementPatterns:
    """Complex `values[element, theta, phi]`, each with its phase referred to its own element.

    `[theta, phi]`, or a single element, is a pattern that all elements share.
    """

    values: NDArray
    theta_deg: NDArray
    phi_deg: NDArray


@dataclass(frozen=True, eq=False)
class VectorPatterns:
    """The θ and φ components, each as the `values` of `ElementPatterns`, in the antenna's frame, on any one scale."""

    e_theta: NDArray
    e_phi: NDArray
    theta_deg: NDArray
    phi_deg: NDArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Placed:
    """Where an antenna stands in the range: turned about x, then y, then z, and then with its centre at `offset_m`."""

    offset_m: Sequence[float] = (0.0, 0.0, 0.0)
    rotation_deg: Sequence[float] = (0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Array(Placed):
    """`nx` by `ny` elements on a rectangular lattice, centred on the origin.

    `mask[ny, nx]` is true where a position is populated. `element_pattern` is common to all elements: a
    table, or the exponent q of a field cos(θ)^q. Without it they are isotropic. Vector patterns may also be one
    for each element. With those, or with the `polarisation` that it radiates along +z, the field is a vector.
    """

    nx: int
    ny: int
    dx_m: float
    dy_m: float
    _: KW_ONLY
    mask: NDArray | None = None
    element_pattern: ElementPatterns | VectorPatterns | float | None = None
    polarisation: Polarisation | None = None


@dataclass(frozen=True, eq=False)
class Aperture(Placed):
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
class Elements(Placed):
    """Elements anywhere. With vector patterns, two in one place are the ports of a dual-polarised one."""

    x_m: NDArray
    y_m: NDArray
    _: KW_ONLY
    patterns: ElementPatterns | VectorPatterns | None = None
    z_m: NDArray | None = None
    polarisation: Polarisation | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Enclosure(Placed):
    """Any antenna within a box of three sides `size_m`, or within a sphere of `radius_m`."""

    size_m: Sequence[float] | None = None
    radius_m: float | None = None


Antenna = Array | Aperture | Elements | Enclosure


def is_vector(antenna: object) -> bool:
    """Whether its field has a polarisation."""
    patterns = getattr(antenna, "patterns", getattr(antenna, "element_pattern", None))
    is_polarised = getattr(antenna, "polarisation", None) is not None or isinstance(patterns, VectorPatterns)
    return is_polarised or isinstance(antenna, Enclosure)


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
