"""What a pattern is asked to be: bounds at given points, or regions with a ripple and a sidelobe level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ringphase.backend.arrays import NDArray

Axis = Literal["u", "v"]


@dataclass(frozen=True, eq=False)
class Mask:
    """Bounds on the power, in dB on any common scale; NaN or None is no bound.

    The directions are given as for a `Pattern`. With `ElementFields` there are none, and the bounds are `[point]`.
    """

    lower_db: NDArray | None
    upper_db: NDArray
    u: NDArray | None = None
    v: NDArray | None = None
    _: KW_ONLY
    theta_deg: NDArray | None = None
    phi_deg: NDArray | None = None
    az_deg: NDArray | None = None
    el_deg: NDArray | None = None


@dataclass(frozen=True)
class Interval:
    """From `start` to `stop` along one direction cosine, and over `across` in the other."""

    start: float
    stop: float
    _: KW_ONLY
    axis: Axis = "u"
    across: tuple[float, float] = (0.0, 0.0)
    level_db: float = 0.0


@dataclass(frozen=True)
class Cosecant(Interval):
    """An interval whose power is `level_db` at the end nearer to zero, and falls as the cosine's inverse square."""


@dataclass(frozen=True)
class Ellipse:
    """`angle_deg` turns it from +u towards +v."""

    u: float
    v: float
    radius_u: float
    radius_v: float
    _: KW_ONLY
    angle_deg: float = 0.0
    level_db: float = 0.0


@dataclass(frozen=True)
class Polygon:
    """`corners` are (u, v)."""

    corners: Sequence[Sequence[float]]
    _: KW_ONLY
    level_db: float = 0.0


Region = Interval | Ellipse | Polygon


@dataclass(frozen=True)
class Regions:
    """In each region the power stays within `ripple_db` below its level. Beyond `transition` from all of them, in
    direction cosines, it stays under `sidelobe_db`; and in between, under the level next to it.
    """

    regions: Sequence[Region]
    ripple_db: float
    sidelobe_db: float
    transition: float | None = None


@dataclass(frozen=True, eq=False)
class ElementFields:
    """Complex `values[element, point, component]`: each element's vector field at any points, near or far."""

    values: NDArray
