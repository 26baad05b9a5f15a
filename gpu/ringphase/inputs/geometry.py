"""An antenna's description, checked → the point sources that model it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray, total
from ringphase.coupling.far import far_band
from ringphase.errors import InputError
from ringphase.inputs import units, values
from ringphase.inputs.antennas import (
    Antenna,
    Aperture,
    Array,
    Design,
    Elements,
    Enclosure,
    Placed,
    VectorPatterns,
    is_vector,
)
from ringphase.inputs.element_patterns import with_patterns
from ringphase.inputs.limits import MAX_ELEMENTS, MAX_ENCLOSURE_AREA, MAX_ENCLOSURE_RADIUS, MAX_LAYOUT_LOBES, MAX_SIDE
from ringphase.operators.grid import centred
from ringphase.sources.currents import Currents, Dipoles
from ringphase.sources.modes import SphericalModes
from ringphase.sources.radiator import Lattice, Points, Radiator

# An aperture's period over the scan's width, and how far past its rim it has samples, in sample steps. With
# less, the sampling itself shows in the residual of a simulated dish at an SNR of 40 dB.
PERIOD_MARGIN = 2.0
RIM_MARGIN = 0.5
STANDOFF = 0.1  # wavelengths from an enclosure to its currents; a helix that is half of that too large bends its field
FLAT = 1e-5  # of a layout's width, by which its heights may differ through rounding
LEAST_SIDE = 16  # samples across an aperture, to follow its rim


def _mask(field: str, mask: NDArray) -> NDArray:
    mask = values.real_array(field, mask, boolean=True)
    if mask.ndim != 2 or not np.isin(mask, (0, 1)).all():
        raise InputError(field, "must be rows of 0 and 1, indexed [y, x]")
    return mask == 1


def _lattice(wavelength: float, x: NDArray, y: NDArray, pitch: tuple[float, float], support: NDArray) -> Radiator:
    if support.size > MAX_ELEMENTS:
        raise InputError("antenna", f"has {support.size:,} elements or samples, past the limit of {MAX_ELEMENTS:,}")
    if support.sum() < 2:
        raise InputError("antenna", "must have at least two radiating elements or samples")
    return Lattice(wavelength, *np.meshgrid(x, y), support, pitch)


def _array(antenna: Array, wavelength: float) -> Radiator:
    for axis, count, spacing in (("x", antenna.nx, antenna.dx_m), ("y", antenna.ny, antenna.dy_m)):
        values.count(f"antenna.n{axis}", count, 1, MAX_SIDE)
        values.positive(f"antenna.d{axis}_m", spacing)
        if count > 1:
            units.check_length(f"antenna.d{axis}_m", spacing, wavelength, units.SPACING)
    shape = antenna.ny, antenna.nx
    support = np.ones(shape, bool) if antenna.mask is None else _mask("antenna.mask", antenna.mask)
    if support.shape != shape:
        raise InputError("antenna.mask", f"has shape {support.shape}, but the array is [ny, nx] = {shape}")
    x, y = centred(antenna.nx) * antenna.dx_m, centred(antenna.ny) * antenna.dy_m
    radiator = _lattice(wavelength, x, y, (antenna.dy_m, antenna.dx_m), support)
    return with_patterns(radiator, antenna.element_pattern, antenna.polarisation)


def _check_aperture(antenna: Aperture, wavelength: float) -> None:
    values.positive("antenna.diameter_m", antenna.diameter_m)
    units.check_length("antenna.diameter_m", antenna.diameter_m, wavelength, units.DIAMETER)
    values.number("antenna.blockage_diameter_m", antenna.blockage_diameter_m, 0, 0.9 * antenna.diameter_m)
    for name in ("focal_length_m", "effective_focal_length_m"):
        if (length := getattr(antenna, name)) is not None:
            values.number(f"antenna.{name}", length, 0.1 * antenna.diameter_m, 100 * antenna.diameter_m)
    if antenna.focal_length_m is None and antenna.effective_focal_length_m is not None:
        raise InputError("antenna.focal_length_m", "is required with effective_focal_length_m")
    for angle, width in antenna.struts:
        values.number("antenna.struts.angle_deg", angle, -360, 360)
        values.number("antenna.struts.width_m", width, 0, antenna.diameter_m / 2)


def _aperture_support(antenna: Aperture, x: NDArray, y: NDArray, pitch: float, margin: float) -> NDArray:
    """A sample is left out for a shadow only if all its cell is dark: the fit finds a partial shadow by itself.

    With a negative pitch, it is left out if any of its cell is.
    """
    place, radius = x + 1j * y[:, None], antenna.diameter_m / 2
    support = abs(place) <= radius * (1 + 1e-9) + margin
    if antenna.mask is not None:
        mask = _mask("antenna.mask", antenna.mask)
        row, column = (
            np.floor((axis / radius + 1) / 2 * n).astype(int) for axis, n in zip((y, x), mask.shape, strict=True)
        )
        support = np.pad(mask, 1)[np.ix_(row.clip(-1, mask.shape[0]) + 1, column.clip(-1, mask.shape[1]) + 1)]
        support = support if pitch > 0 else scipy.ndimage.binary_erosion(support)
    if antenna.blockage_diameter_m:
        support &= abs(place) >= antenna.blockage_diameter_m / 2 - pitch / 2
    for angle, width in antenna.struts:
        along = place * np.exp(-1j * np.radians(angle))
        support &= (along.real < 0) | (abs(along.imag) > width / 2 - pitch / 2)
    return support


def _design_axis(name: str, given: NDArray | None, diameter: float) -> tuple[NDArray, float]:
    if given is None:
        raise InputError(f"design.{name}", "is required with an aperture field")
    axis = values.finite_array(f"design.{name}", given)
    steps = np.diff(axis) if axis.ndim == 1 else np.zeros(0)
    if not 2 <= len(steps) < MAX_SIDE or steps.mean() == 0 or np.ptp(steps) > 1e-3 * abs(steps.mean()):
        raise InputError(f"design.{name}", f"must be an axis of 3 to {MAX_SIDE:,} evenly spaced values")
    if not 0.3 * diameter < np.ptp(axis) < 20 * diameter:
        raise InputError(f"design.{name}", f"spans {np.ptp(axis):g} m, but antenna.diameter_m is {diameter:g}")
    return np.linspace(axis[0], axis[-1], len(axis)), float(steps.mean())


def _aperture(antenna: Aperture, wavelength: float, reach: float, design: Design | None) -> Radiator:
    _check_aperture(antenna, wavelength)
    diameter = antenna.diameter_m
    if design is not None:
        (x, dx), (y, dy) = _design_axis("x_m", design.x_m, diameter), _design_axis("y_m", design.y_m, diameter)
        if max(abs(dx), abs(dy)) > (needed := wavelength / (2 * min(reach, 1) + 1e-12)) * (1 + 1e-3):
            raise InputError("design.x_m", f"is too coarse for this scan, which resolves a step of {needed:.3g} m")
    else:
        side = max(math.ceil(min(2 * PERIOD_MARGIN * reach, 2) * diameter / wavelength - 1e-6), LEAST_SIDE)
        if side**2 > MAX_ELEMENTS:
            raise InputError(
                "antenna.diameter_m",
                f"needs {side:,} × {side:,} samples for a scan this wide, past the limit of {MAX_ELEMENTS:,}; "
                "crop the scan, and check the units of its angles",
            )
        dx = dy = diameter / side
        x = y = centred(side) * dx
    pitch = max(abs(dx), abs(dy))
    support = _aperture_support(antenna, x, y, pitch, 0 if design else RIM_MARGIN * dx)
    is_clear = support & _aperture_support(antenna, x, y, -pitch, pitch)
    steps = (diameter / 2 - np.hypot(x, y[:, None])) / pitch if antenna.mask is None else MAX_SIDE
    return replace(_lattice(wavelength, x, y, (dy, dx), support), rim_steps=np.where(is_clear, steps, np.nan))


def is_solid(antenna: Antenna) -> bool:
    """Whether its elements leave the plane. A common height counts only for a vector field."""
    if not isinstance(antenna, Elements) or antenna.z_m is None:
        return False
    x, y, z = (np.append(values.finite_array(f"elements.{n}", getattr(antenna, n)), 0) for n in ("x_m", "y_m", "z_m"))
    return bool(np.ptp(z if is_vector(antenna) or len(z) == 1 else z[:-1]) > FLAT * max(np.ptp(x), np.ptp(y)))


def pose_of(antenna: Placed) -> tuple[NDArray, NDArray]:
    """Its centre, and the matrix that turns its own axes into the range's."""
    offset, angles = (
        values.finite_array(f"antenna.{name}", getattr(antenna, name)) for name in ("offset_m", "rotation_deg")
    )
    for name, given in (("offset_m", offset), ("rotation_deg", angles)):
        if given.shape != (3,):
            raise InputError(f"antenna.{name}", "must be three numbers, for x, y and z")
    x, y, z = (scipy.linalg.expm(np.cross(np.eye(3), turn)) for turn in np.diag(np.radians(angles % 360)))
    return offset, z @ y @ x


def enclosure_size(antenna: Enclosure, wavelength: float) -> NDArray:
    """Its three sides, or its diameter three times."""
    if (antenna.size_m is None) == (antenna.radius_m is None):
        raise InputError("antenna.size_m", "or radius_m is required for an enclosure, and only one of them")
    field = "antenna.size_m" if antenna.radius_m is None else "antenna.radius_m"
    size = values.finite_array(field, antenna.size_m if antenna.radius_m is None else [2 * antenna.radius_m] * 3)
    if size.shape != (3,) or size.min() <= 0:
        raise InputError(field, "must be above zero; a box has three sides, along x, y and z")
    units.check_length(field, float(size.max()), wavelength, units.ENCLOSURE)
    return size


def enclosure_area(antenna: Enclosure, wavelength: float) -> float:
    """In square wavelengths."""
    size = enclosure_size(antenna, wavelength) / wavelength
    return float(np.pi * size[0] ** 2 if antenna.radius_m else 2 * size @ np.roll(size, 1))


def spherical_modes(antenna: Enclosure, wavelength: float) -> SphericalModes:
    half, (offset, rotation) = enclosure_size(antenna, wavelength) / 2, pose_of(antenna)
    farthest = half[0] + np.linalg.norm(offset) if antenna.radius_m else np.linalg.norm(half + abs(offset @ rotation))
    if farthest > MAX_ENCLOSURE_RADIUS * wavelength:
        raise InputError(
            "antenna",
            f"reaches {farthest / wavelength:.3g} wavelengths from the range's origin, past the limit of "
            f"{MAX_ENCLOSURE_RADIUS} for a large enclosure",
        )
    return SphericalModes.within(wavelength, float(farthest), offset, rotation)


def _enclosure(antenna: Enclosure, wavelength: float) -> Radiator:
    if enclosure_area(antenna, wavelength) > MAX_ENCLOSURE_AREA:
        return spherical_modes(antenna, wavelength)
    size = enclosure_size(antenna, wavelength) + 2 * STANDOFF * wavelength
    return Currents.on(
        Dipoles.on_sphere(wavelength, size[0] / 2) if antenna.radius_m else Dipoles.on_box(wavelength, size)
    )


def _elements(antenna: Elements, wavelength: float, reach: float) -> Radiator:
    x, y = values.finite_array("elements.x_m", antenna.x_m), values.finite_array("elements.y_m", antenna.y_m)
    if x.ndim != 1 or x.shape != y.shape or not 2 <= x.size <= MAX_ELEMENTS:
        raise InputError(
            "elements.x_m",
            f"and y_m must each list 2 to {MAX_ELEMENTS:,} positions, not have shapes {x.shape} and {y.shape}",
        )
    z = 0 * x if antenna.z_m is None else values.finite_array("elements.z_m", antenna.z_m)
    if z.shape != x.shape:
        raise InputError("elements.z_m", f"must list {x.size} heights, as x_m does, not have the shape {z.shape}")
    radiator = with_patterns(
        Points(wavelength, x, y, np.ones(x.shape, bool), z_m=z if is_solid(antenna) else None),
        antenna.patterns,
        antenna.polarisation,
    )
    has_ports = isinstance(antenna.patterns, VectorPatterns) and radiator.embedded
    if len(np.unique(radiator.places_m, axis=0)) < len(x) and not has_ports:
        raise InputError("elements.x_m", "and y_m put two elements in the same place")
    span = float(np.linalg.norm(np.ptp(radiator.places_m, axis=0)))
    units.check_length("elements.x_m", span / len(x) ** 0.5, wavelength, units.SPACING)
    if (lobes := math.prod(far_band(radiator, reach).shape)) > MAX_LAYOUT_LOBES:
        raise InputError("elements.x_m", f"spans {lobes:,} lobes of this scan, past the limit of {MAX_LAYOUT_LOBES:,}")
    return radiator


def build_radiator(antenna: Antenna, wavelength: float, reach: float, design: Design | None) -> Radiator:
    """`reach` is the scan's largest |u| or |v|, which sets how finely an aperture is sampled."""
    if isinstance(antenna, Array):
        return _array(antenna, wavelength)
    if isinstance(antenna, Aperture):
        return _aperture(antenna, wavelength, reach, design)
    if isinstance(antenna, Elements):
        return _elements(antenna, wavelength, reach)
    if isinstance(antenna, Enclosure):
        return _enclosure(antenna, wavelength)
    raise InputError(
        "antenna", f"must be an Array, an Aperture, Elements or an Enclosure, not {type(antenna).__name__}"
    )


def source_like(field: str, given: NDArray, radiator: Radiator) -> NDArray:
    """A design or a code: one complex value for each element, not all zero."""
    array = values.finite_array(field, given, real=False).astype(complex)
    shape = radiator.support.shape
    if array.shape != shape and not (
        array.size == math.prod(shape) == max(shape) and array.size == max(array.shape, default=0)
    ):
        raise InputError(field, f"has shape {array.shape}, but the antenna's source has {shape}")
    array = array.reshape(shape)
    if not (array * radiator.support).any():
        raise InputError(field, "is zero all over the antenna")
    return array


def focus_path(antenna: Aperture, radiator: Radiator) -> NDArray:
    """The change of path across the aperture per metre of defocus: c(f) + c(F)."""
    rho2 = radiator.x_m**2 + radiator.y_m**2
    lengths = filter(None, (antenna.focal_length_m, antenna.effective_focal_length_m))
    return total((4 * f**2 - rho2) / (4 * f**2 + rho2) for f in lengths)
