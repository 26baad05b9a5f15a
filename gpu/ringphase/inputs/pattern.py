"""One measured power pattern."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.companion import notebook
from ringphase.errors import InputError
from ringphase.inputs import units, values
from ringphase.inputs.limits import LEAST_SAMPLES, MAX_SAMPLES
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Poses, Sampling
from ringphase.sampling.sphere import angles_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each pair names a grid's rows, then its columns.
COORDINATES = (("v", "u"), ("theta_deg", "phi_deg"), ("el_deg", "az_deg"))
PLANE = "y_m", "x_m"  # of a near field


@dataclass(frozen=True, eq=False)
class Pattern:
    """Linear `power` in any unit, NaN where it was not measured. NumPy or CuPy.

    Give one pair of coordinates: the axes of `power[v, u]`, `power[theta, phi]` or `power[el, az]`, or arrays
    of its shape for any other sampling. `code` multiplied the excitations during this measurement, and
    `defocus_m` is how far a dish's feed or subreflector was moved. A near field has `power[y, x]` on the plane `z_m`
    in front of the antenna, whose centre is at x = y = 0.

    A positive `defocus_m` is away from the main reflector. For a calibration with a fixed probe, `codes[k, ny, nx]`
    are many codes, `power` has a first axis k, and the coordinates give the probe's one or few directions.

    `component` names the polarisation that was measured, such as "co", "theta" or "total". `cross_polar_db` is the
    power in the other polarisation against that in both, over the whole scan; for a total, the weaker one's.

    With angles, `radius_m` is the probe's distance from the origin. In their place, `position_m` gives each probe's
    x, y and z along a last axis, and `polarisation` its unit vector.
    `quantity` makes the levels absolute (docs/space.md).
    """

    power: NDArray
    u: NDArray | None = None
    v: NDArray | None = None
    _: KW_ONLY
    theta_deg: NDArray | None = None
    phi_deg: NDArray | None = None
    az_deg: NDArray | None = None
    el_deg: NDArray | None = None
    x_m: NDArray | None = None
    y_m: NDArray | None = None
    z_m: float | None = None
    code: NDArray | None = None
    defocus_m: float = 0.0
    codes: NDArray | None = None
    component: str | None = None
    cross_polar_db: float | None = None
    radius_m: NDArray | float | None = None
    position_m: NDArray | None = None
    polarisation: NDArray | None = None
    quantity: Literal["eirp_w", "field_v2_m2"] | None = None

    def plot(self) -> Figure:
        """A Matplotlib figure of the power, which a notebook shows."""
        return notebook().plot_pattern(self)


def vectors(field: str, name: str, pattern: Pattern) -> NDArray:
    """Those of one of its fields, for each sample, or for each of those that all its codes share."""
    array = (values.real_array if name == "position_m" else values.numeric_array)(
        f"{field}.{name}", getattr(pattern, name)
    )
    shape = (*(np.shape(pattern.power)[pattern.codes is not None :] or (1,)), 3)
    if array.shape != shape and not (array.shape == (3,) and (name == "polarisation" or shape == (1, 3))):
        raise InputError(f"{field}.{name}", f"has shape {array.shape}, but needs {shape}: x, y and z for each sample")
    return np.broadcast_to(array, shape)


def coordinates(field: str, pattern: Pattern) -> dict[str, NDArray]:
    """The pair that is given, on the host: rows, then columns."""
    given = [pair for pair in (*COORDINATES, PLANE) if any(getattr(pattern, name) is not None for name in pair)]
    if pattern.position_m is not None:
        if given:
            raise InputError(field, f"gives both position_m and {given[0][0]}; give one of them")
        return dict(zip(COORDINATES[1], np.degrees(angles_of(vectors(field, "position_m", pattern))), strict=True))
    if not given:
        raise InputError(
            field, "needs its directions: u and v, theta_deg and phi_deg, or az_deg and el_deg; or position_m"
        )
    for name, other in (given[0], given[0][::-1]):
        if getattr(pattern, name) is None:
            raise InputError(f"{field}.{name}", f"is required with {other}")
    if len(given) > 1:
        raise InputError(field, f"gives both {given[0][0]} and {given[1][0]}; give one pair of coordinates")
    return {name: values.real_array(f"{field}.{name}", getattr(pattern, name)) for name in given[0]}


def on_samples(
    field: str, pair: dict[str, NDArray], shape: tuple[int, ...], holes: NDArray | None, of: str
) -> tuple[NDArray, NDArray]:
    """The pair, in this shape."""
    (row_name, rows), (column_name, columns) = pair.items()
    if rows.shape == columns.shape == shape:
        if holes is not None:
            rows, columns = (np.where(holes & ~np.isfinite(axis), 0.0, axis) for axis in (rows, columns))
    elif max(rows.ndim, columns.ndim) <= 1 and (
        shape == (rows.size, columns.size) or (shape == (rows.size * columns.size,) and 1 in (rows.size, columns.size))
    ):
        rows, columns = (grid.reshape(shape) for grid in np.meshgrid(rows, columns, indexing="ij", copy=False))
    else:
        hint = "; it looks transposed" if shape == (columns.size, rows.size) else ""
        raise InputError(
            f"{field}.{of}",
            f"has shape {shape}, but is indexed [{row_name}, {column_name}], "
            f"and {row_name} has shape {rows.shape} and {column_name} {columns.shape}{hint}",
        )
    for name, axis in ((column_name, columns), (row_name, rows)):
        values.finite(f"{field}.{name}", axis)
        if name not in PLANE:
            (units.check_cosine if name in "uv" else units.check_angle)(f"{field}.{name}", axis)
    return rows, columns


def directions_of(
    field: str, pair: dict[str, NDArray], shape: tuple[int, ...], holes: NDArray | None = None, of: str = "power"
) -> FarField:
    """For the array named `of`. Coordinates may be NaN at the `holes`."""
    rows, columns = on_samples(field, pair, shape, holes, of)
    if "theta_deg" in pair:
        units.check_degrees(f"{field}.theta_deg", rows, columns)
        return FarField.from_theta_phi(rows, columns)
    return FarField.from_az_el(columns, rows) if "el_deg" in pair else FarField.from_cosines(columns, rows)


def _sampling_of(field: str, pair: dict[str, NDArray], power: NDArray, pattern: Pattern) -> Sampling:
    if ("x_m" in pair) != (pattern.z_m is not None):
        raise InputError(
            f"{field}.z_m", "is the distance of a near field's plane: give it with x_m and y_m, and only then"
        )
    if pattern.codes is not None:
        pair = {name: np.atleast_1d(axis) for name, axis in pair.items()}
        return directions_of(field, pair, power.shape[1:] or (1,)).repeated(power.shape)
    if pattern.z_m is None:
        return directions_of(field, pair, power.shape, np.isnan(power))
    values.positive(f"{field}.z_m", pattern.z_m)
    y, x = on_samples(field, pair, power.shape, np.isnan(power), "power")
    return Poses.on_plane(x, y, float(pattern.z_m))


def checked(field: str, pattern: Pattern) -> tuple[NDArray, Sampling]:
    """The power on the host, in double precision, and where it was read."""
    if (size := values.size_of(pattern.power)) > MAX_SAMPLES:
        raise InputError(f"{field}.power", f"has {size:,} samples, past the limit of {MAX_SAMPLES:,}")
    power = values.real_array(f"{field}.power", pattern.power)
    if np.isinf(power).any():
        raise InputError(f"{field}.power", "holds infinity; it must be linear, not dB, with NaN for missing samples")
    check_enough(field, np.isfinite(power), "not NaN")
    if not np.nan_to_num(power).any():
        raise InputError(f"{field}.power", "has no usable samples: it is zero everywhere")
    pair = coordinates(field, pattern)
    shape = power.shape if pattern.codes is None else power.shape[1:] or (1,)
    sampling = _sampling_of(field, pair, power, pattern)
    for name, axis in pair.items():
        if axis.shape != shape and axis.size > 1 and np.ptp(axis) == 0:
            raise InputError(f"{field}.{name}", f"is {axis[0]:g} all along its axis; give each sample's own direction")
    if pattern.codes is None or np.nanmax(power) <= 0:  # turning one element of many changes a reading very little
        units.check_linear(f"{field}.power", power)
    return power, sampling


def check_enough(field: str, usable: NDArray, meaning: str) -> None:
    if (count := int(usable.sum())) < LEAST_SAMPLES:
        raise InputError(f"{field}.power", f"has {count} usable samples ({meaning}), and needs {LEAST_SAMPLES} or more")


def repeats(power: NDArray, sampling: Sampling, used: NDArray) -> tuple[NDArray, int]:
    """Which samples only copy another, as at the pole or at φ = 360°, and how many share a direction at all.

    A repeat with another value is a second measurement, and is worth keeping. A copy is not.
    """
    copies = np.zeros(power.shape, bool)
    down, across = sampling.coordinates
    if sampling.grid and all(len(np.unique(axis)) == len(axis) for axis in (across[0], down[:, 0])):
        return copies, 0
    u, v = (np.round(axis[used], 10) + 0.0 for axis in (across, down))
    order = np.lexsort((power[used], v, u))
    same_place = (np.diff(u[order]) == 0) & (np.diff(v[order]) == 0)
    copies.flat[np.flatnonzero(used)[order[1:][same_place & (np.diff(power[used][order]) == 0)]]] = True
    return copies, int(same_place.sum())
