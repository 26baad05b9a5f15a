"""Patterns from anywhere round the antenna, checked → their probes, in the antenna's own frame."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.errors import InputError
from ringphase.inputs import values
from ringphase.inputs.antennas import Antenna, Placed, is_vector
from ringphase.inputs.geometry import is_solid, pose_of
from ringphase.inputs.limits import FARTHEST
from ringphase.inputs.pattern import Pattern, coordinates, on_samples, vectors
from ringphase.inputs.probes import Probe, probe_pattern
from ringphase.sampling.probes import WaveguidePattern
from ringphase.sampling.space import IMPEDANCE, Probes, SphereGrid
from ringphase.sampling.sphere import COMPONENTS, LUDWIG, Frame
from ringphase.sources.radiator import Radiator

QUANTITIES = "eirp_w", "field_v2_m2"
UNIT_LENGTH = 0.02  # by which a polarisation's length may differ from one, as when it is written with few digits
UNEVEN = 0.05  # of a step in φ, by which the others may differ
FROM_AN_ELEMENT, FROM_AN_ENCLOSURE = 0.5, 0.1  # wavelengths; the nearest that a probe may come


def is_in_space(antenna: Antenna, patterns: Collection[Pattern]) -> bool:
    """Whether the job is more than a scalar field of a planar antenna, from afar or on planes before it."""
    if not isinstance(antenna, Placed):
        return False
    has_places = any(each.radius_m is not None or each.position_m is not None for each in patterns)
    is_moved = pose_of(antenna)[0].any() and any(each.z_m is not None for each in patterns)
    return bool(has_places or is_moved or np.any(antenna.rotation_deg) or is_vector(antenna) or is_solid(antenna))


def _frame(pattern: Pattern, pair: dict[str, NDArray], rows: NDArray, columns: NDArray) -> Frame:
    if "theta_deg" in pair:
        return Frame.at(np.radians(rows), np.radians(columns))
    if "el_deg" in pair:
        el, az = np.radians(rows), np.radians(columns)
        return Frame.towards(np.stack([np.sin(az) * np.cos(el), np.sin(el), np.cos(az) * np.cos(el)], axis=-1))
    height = (1 - rows**2 - columns**2).clip(0) ** 0.5 if pattern.z_m is None else pattern.z_m + 0 * rows
    return Frame.towards(np.stack([columns, rows, height], axis=-1))


def _distances(field: str, pattern: Pattern, rows: NDArray, columns: NDArray, holes: NDArray) -> NDArray | None:
    """From the range's origin; None in the far field."""
    if pattern.radius_m is not None and (pattern.position_m is not None or pattern.z_m is not None):
        raise InputError(f"{field}.radius_m", "goes with angles, and not with position_m or a plane")
    if pattern.z_m is not None:
        return np.hypot(np.hypot(rows, columns), pattern.z_m)
    if pattern.position_m is not None:
        name, distance = "position_m", np.linalg.norm(vectors(field, "position_m", pattern), axis=-1)
    elif pattern.radius_m is not None:
        name, distance = "radius_m", values.real_array(f"{field}.radius_m", pattern.radius_m)
        if distance.size != 1 and distance.shape != rows.shape:
            raise InputError(f"{field}.radius_m", f"must be one number, or one for each sample as {rows.shape}")
    else:
        return None
    distance = np.broadcast_to(distance.reshape(()) if distance.size == 1 else distance, rows.shape)
    if not (np.isfinite(distance) & (distance >= 0) & ((distance > 0) | (name == "position_m")))[~holes].all():
        raise InputError(f"{field}.{name}", "must be finite, and a radius above zero, wherever there is a reading")
    return np.where(np.isfinite(distance), distance, np.nanmax(distance[~holes]))


def _polarisation(field: str, pattern: Pattern, frame: Frame, holes: NDArray) -> NDArray:
    if pattern.polarisation is not None:
        given = np.where(holes[..., None], frame.theta, vectors(field, "polarisation", pattern)) + 0j
        lengths = np.linalg.norm(given, axis=-1, keepdims=True)
        if (wrong := ~(abs(lengths - 1) <= UNIT_LENGTH)).any():
            raise InputError(
                f"{field}.polarisation", f"must be unit vectors, but one has the length {lengths[wrong][0]:.3g}"
            )
        return given / lengths
    is_cartesian = pattern.z_m is not None or (pattern.position_m is not None and pattern.component in ("x", "y", "z"))
    if is_cartesian and pattern.component in (*LUDWIG, "z"):
        return np.broadcast_to(
            np.array([*LUDWIG.get(pattern.component, (0, 0)), pattern.component == "z"], complex), frame.theta.shape
        )
    if pattern.component not in COMPONENTS:
        fault = "is required" if pattern.component is None else f"is {pattern.component!r:.40}, which fixes no probe"
        raise InputError(
            f"{field}.component",
            f"{fault}; the antenna's field is a vector, so give one of {', '.join(COMPONENTS)}, or a polarisation",
        )
    return frame.polarisation(pattern.component)


def _grid(theta: NDArray, phi: NDArray, distance: NDArray | None) -> SphereGrid | None:
    if theta.ndim != 2 or min(theta.shape) < 2 or (theta != theta[:, :1]).any() or (phi != phi[:1]).any():
        return None
    if distance is not None and np.ptp(distance) > 0:
        return None
    radius = np.inf if distance is None else float(distance[0, 0])
    return SphereGrid(tuple(np.radians(theta[:, 0])), tuple(np.radians(phi[0])), radius)


def probes_of(
    field: str, pattern: Pattern, power: NDArray, antenna: Antenna, wavelength: float, probe: Probe | None
) -> Probes:
    pair = {name: np.atleast_1d(axis) for name, axis in coordinates(field, pattern).items()}
    holes: NDArray = np.asarray(
        np.isnan(power)
        if pattern.codes is None
        else np.isnan(power).reshape(len(power), *power.shape[1:] or (1,)).all(0)
    )
    rows, columns = on_samples(field, pair, holes.shape, holes, "power")
    frame, distance = _frame(pattern, pair, rows, columns), _distances(field, pattern, rows, columns, holes)
    if distance is None and pattern.quantity == "field_v2_m2":
        raise InputError(f"{field}.quantity", "is field_v2_m2, which needs the probe's distance; give radius_m")
    if distance is not None and distance.max() > FARTHEST * wavelength:
        raise InputError(field, f"has a probe {distance.max():.3g} m away; give metres, or no distance for a far field")
    reach = np.ones(holes.shape) if distance is None else distance
    at = Probes(
        frame.radial * reach[..., None],
        _polarisation(field, pattern, frame, holes) if is_vector(antenna) else None,
        reach * (4 * np.pi / IMPEDANCE) ** 0.5 if pattern.quantity == "eirp_w" else np.ones(holes.shape),
        np.hypot(rows, columns) <= 1 + 1e-9 if "u" in pair else np.ones(holes.shape, bool),
        distance is None,
    )
    if probe is not None and not at.is_far:
        shape = probe_pattern(probe, wavelength)
        shape = replace(shape, along_x=True) if isinstance(shape, WaveguidePattern) and is_vector(antenna) else shape
        at = replace(at, probe=shape, axis=-frame.radial if pattern.z_m is None else 0 * frame.radial - [0, 0, 1])
    offset, rotation = pose_of(antenna)
    at = at.moved(-offset).turned(rotation.T)
    # A place without a reading must still be one that the model can be worked out at.
    at = (
        replace(at, place_m=np.where(holes[..., None], at.place_m[~holes][0], at.place_m), front=at.front & ~holes)
        if distance is not None
        else at
    )
    if pattern.codes is not None:
        return at.repeated(power.shape)
    is_plain = "theta_deg" in pair and pattern.position_m is None and pattern.polarisation is None and not at.probe
    return replace(at, sphere=_grid(rows, columns, distance) if is_plain else None)


def check_clearance(field: str, at: Probes, radiator: Radiator) -> None:
    if at.is_far:
        return
    places, margin = at.place_m.reshape(-1, 3), FROM_AN_ELEMENT if radiator.has_places else FROM_AN_ENCLOSURE
    is_inside = radiator.holds(places, margin * radiator.wavelength_m)
    if is_inside.any():
        x, y, z = places[is_inside][0]
        raise InputError(
            field,
            f"has a probe inside the antenna or against it, at ({x:.3g}, {y:.3g}, {z:.3g}) m from its centre; "
            "check the distance, the antenna's size and offset_m, and that all are in metres",
        )


def check_quantities(patterns: Mapping[str, Pattern], probes: Collection[Probes]) -> None:
    for field, pattern in patterns.items():
        if pattern.quantity is not None:
            values.choice(f"{field}.quantity", pattern.quantity, QUANTITIES)
    if len(kinds := {each.quantity or "no quantity" for each in patterns.values()}) > 1:
        raise InputError("pattern", f"files mix {' and '.join(sorted(kinds))}; give all of them one quantity")
    if len({at.is_far for at in probes}) > 1 and kinds != {"eirp_w"}:
        raise InputError(
            "pattern", "files mix far fields with a finite distance, which needs the quantity eirp_w in all"
        )


def why_not_for_modes(at: Probes, degree: int) -> str | None:
    """What keeps the fast spherical coupling from these probes."""
    if at.sphere is None:
        return "is no grid in θ and φ at one radius, with a named component and no probe pattern"
    steps, widest = np.degrees(abs(np.diff(at.sphere.phi))), 360 / (2 * degree + 1)
    if np.ptp(steps) > UNEVEN * steps.max() or steps.max() > widest:
        return f"has steps in φ of up to {steps.max():.3g}°, where even ones of {widest:.3g}° or less are needed"
    return None
