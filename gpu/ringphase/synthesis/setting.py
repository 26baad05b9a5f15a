"""A mask and an antenna, checked → the bounds that the solvers see."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.coupling.couple import covers
from ringphase.errors import InputError
from ringphase.inputs import values
from ringphase.inputs.antennas import Antenna, Aperture
from ringphase.inputs.geometry import build_radiator
from ringphase.inputs.limits import MAX_DENSE_ENTRIES, MAX_SAMPLES
from ringphase.inputs.pattern import Pattern, coordinates, directions_of
from ringphase.inputs.space import is_in_space
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Radiator
from ringphase.synthesis.bounds import Bounds
from ringphase.synthesis.masks import ElementFields, Mask, Regions
from ringphase.synthesis.regions import sample_regions
from ringphase.synthesis.sources import OfAntenna, Source, Tabulated

WIDEST_DB = 200  # between a mask's highest and lowest bound
Target = tuple[float, float] | int


@dataclass(frozen=True)
class Shown:
    """The mask as the result has it. Bounds are NaN where there are none."""

    lower_db: NDArray
    upper_db: NDArray
    coordinates: dict[str, NDArray]
    directions: FarField | None


@dataclass(frozen=True)
class Setting:
    bounds: Bounds
    unit_db: float  # the mask's level for an amplitude of one
    shown: Shown
    working: NDArray  # in the antenna's shape
    gains: NDArray  # of the working elements
    radiator: Radiator | None = None
    fields: NDArray | None = None  # `[element, point, component]`, in place of a radiator
    one_sided: bool = True  # whether nothing radiates backwards
    left_out: int = 0  # upper bounds where the antenna's model says nothing
    transition: float | None = None
    mask_alone: Bounds | None = None  # if `bounds` also hold a repair's limits


def _levels(mask: Mask) -> tuple[NDArray, NDArray]:
    upper = values.real_array("mask.upper_db", mask.upper_db)
    lower = np.full(upper.shape, np.nan) if mask.lower_db is None else values.real_array("mask.lower_db", mask.lower_db)
    if lower.shape != upper.shape:
        raise InputError("mask.lower_db", f"has shape {lower.shape}, but upper_db has {upper.shape}")
    if not 1 <= upper.size <= MAX_SAMPLES or not upper.ndim:
        raise InputError("mask.upper_db", f"must be an array of 1 to the limit of {MAX_SAMPLES:,} values")
    if np.isposinf(lower).any() or np.isneginf(upper).any():
        name = "lower_db" if np.isposinf(lower).any() else "upper_db"
        raise InputError(f"mask.{name}", "holds an infinity that no pattern can meet; give a null a depth, such as −80")
    lower, upper = (np.where(np.isinf(each), np.nan, each) for each in (lower, upper))
    if (crossed := lower > upper + 1e-9).any():
        at = np.unravel_index(crossed.argmax(), crossed.shape)
        raise InputError(
            "mask",
            f"contradicts itself: lower_db is above upper_db at {crossed.sum():,} of its points, first at index "
            f"{list(map(int, at))} ({lower[at]:g} dB against {upper[at]:g} dB)",
        )
    return lower, upper


def _shown(mask: Mask) -> Shown:
    lower, upper = _levels(mask)
    angles = {name: getattr(mask, name) for name in ("u", "v", "theta_deg", "phi_deg", "az_deg", "el_deg")}
    pair = coordinates("mask", Pattern(upper, **angles))
    return Shown(
        lower, upper, pair, directions_of("mask", pair, upper.shape, np.isnan(lower) & np.isnan(upper), "upper_db")
    )


def _fields(antenna: ElementFields, points: tuple[int, ...]) -> NDArray:
    fields = values.finite_array("elements.fields", antenna.values, real=False)
    if fields.shape[1:] == points:
        fields = fields[..., None]
    if fields.shape[1:-1] != points or not 1 <= fields.shape[-1] <= 3 or len(fields) < 2:
        raise InputError(
            "elements.fields",
            f"has shape {fields.shape}, but is indexed [element, point, component]: two or more elements, the mask's "
            f"points {points}, and up to three components",
        )
    if fields.size > MAX_DENSE_ENTRIES:
        raise InputError("elements.fields", f"has {fields.size:,} values, past the limit of {MAX_DENSE_ENTRIES:,}")
    return fields.reshape(len(fields), -1, fields.shape[-1]) + 0j


def _working(support: NDArray, off: Sequence[int], gains: NDArray | None) -> tuple[NDArray, NDArray]:
    working, factors = support.copy(), np.ones(support.shape, complex)
    for index in off:
        values.count("off", index, 0, support.size - 1)
        working.flat[index] = False
    if gains is not None:
        factors = values.finite_array("gains", gains, real=False) + 0j
        if factors.size != support.size or (factors.ndim > 1 and factors.shape != support.shape):
            raise InputError("gains", f"has shape {factors.shape}, but the antenna's source has {support.shape}")
        factors = factors.reshape(support.shape)
        working &= abs(factors) > 1e-9 * abs(factors).max()
    if working.sum() < 2:
        raise InputError("off", "leaves fewer than two working elements")
    return working, factors[working]


def _with_target(at: FarField, target: Target) -> FarField:
    pair = values.finite_array("target", target)
    if pair.shape != (2,) or np.hypot(*pair) > 1:
        raise InputError("target", "must be a visible direction, as its cosines u and v")
    phi = None if at.phi is None else np.append(at.phi, np.arctan2(pair[1], pair[0]))
    return FarField(np.append(at.u, pair[0]), np.append(at.v, pair[1]), np.append(at.front, True), phi=phi)


def _bounds(source: Source, lower_db: NDArray, upper_db: NDArray) -> tuple[Bounds, float]:
    both = np.concatenate([lower_db, upper_db])
    if np.isnan(upper_db).all():
        raise InputError("mask.upper_db", "has no bound where the antenna radiates, so any pattern would meet the mask")
    if abs(both[np.isfinite(both)]).max() > 1000 or np.nanmax(both) - np.nanmin(both) > WIDEST_DB:
        raise InputError("mask", f"spans more than the limit of {WIDEST_DB} dB; its bounds are in dB, and NaN is none")
    unit_db = float(np.nanmax(lower_db))
    lower, upper = (10 ** ((each - unit_db) / 20) for each in (lower_db, upper_db))
    bounds = Bounds(source, np.nan_to_num(lower), np.nan_to_num(upper, nan=np.inf))
    probes = np.exp(2j * np.pi * np.random.default_rng(0).random((2, source.elements)))
    reach = np.sum([abs2(source.field(probe)).sum(axis=1) for probe in probes], axis=0)
    if not reach[bounds.beam].min() > 1e-24 * reach.max():
        raise InputError("mask.lower_db", "asks for power where no working element radiates any")
    if not reach[np.isfinite(bounds.upper)].max() > 1e-24 * reach.max():
        raise InputError("mask.upper_db", "has no bound where the antenna radiates, so any pattern would meet the mask")
    return bounds, unit_db


def at_points(
    mask: Mask | Regions, antenna: ElementFields, target: Target | None, off: Sequence[int], gains: NDArray | None
) -> Setting:
    if isinstance(mask, Regions):
        raise InputError("mask.regions", "lie in directions, but the elements' fields are at points; give a mask file")
    shown = Shown(*_levels(mask), {}, None)
    fields = _fields(antenna, shown.upper_db.shape)
    working, factors = _working(np.ones(len(fields), bool), off, gains)
    lower, upper = shown.lower_db.flatten(), shown.upper_db.ravel()
    if target is not None:
        values.count("target.index", target, 0, len(lower) - 1)
        assert not isinstance(target, tuple)
        lower[target] = np.nanmax(upper, initial=-1e3)
    used = np.isfinite(lower) | np.isfinite(upper)
    bounds, unit_db = _bounds(Tabulated(fields[working][:, used]), lower[used], upper[used])
    return Setting(bounds, unit_db, shown, working, factors, fields=fields)


def in_directions(
    mask: Mask | Regions,
    antenna: Antenna,
    wavelength: float,
    target: Target | None,
    off: Sequence[int],
    gains: NDArray | None,
) -> Setting:
    if is_in_space(antenna, []):
        raise InputError(
            "antenna", "must be planar, unturned and without a polarisation, since a synthesis is of a scalar field"
        )
    transition = None
    if isinstance(mask, Regions):
        radiator = build_radiator(antenna, wavelength, 1.0, None)
        sampled = sample_regions(mask, radiator)
        shown, lower, upper = _shown(sampled.shown), sampled.lower_db, sampled.upper_db
        at, transition = FarField.from_cosines(sampled.points.real, sampled.points.imag), sampled.transition
    else:
        shown = _shown(mask)
        assert shown.directions
        lower, upper = shown.lower_db.ravel(), shown.upper_db.ravel()
        at = shown.directions.select(np.ones(shown.upper_db.shape, bool))
        radiator = build_radiator(antenna, wavelength, float(max(abs(at.u).max(), abs(at.v).max())), None)
    working, factors = _working(radiator.support, off, gains)
    if target is not None:
        at = _with_target(at, target)
        lower, upper = np.append(lower, np.nanmax(upper, initial=-1e3)), np.append(upper, np.nan)
    bound, covered = np.isfinite(lower) | np.isfinite(upper), covers(radiator, at)
    if (np.isfinite(lower) & ~covered).any():
        name = "mask.lower_db" if target is None else "target"
        raise InputError(name, "asks for power behind the antenna, or beyond its element patterns")
    used = bound & covered
    bounds, unit_db = _bounds(OfAntenna(radiator, working, at.select(used)), lower[used], upper[used])
    one_sided = radiator.patterns is not None or isinstance(antenna, Aperture)
    left_out = int((bound & ~covered).sum())
    return Setting(bounds, unit_db, shown, working, factors, radiator, None, one_sided, left_out, transition)
