"""Regions → bounds on a fine grid, and along the edges where a pattern comes nearest to breaking them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.errors import InputError
from ringphase.inputs import values
from ringphase.inputs.limits import MAX_CORNERS, MAX_REGIONS
from ringphase.sources.radiator import Radiator
from ringphase.synthesis.masks import Cosecant, Ellipse, Interval, Mask, Polygon, Region, Regions

ELLIPSE_CORNERS = 96  # its radius is then right to 0.05 %
TRANSITION_LOBES = 2.0  # by default; enough for sidelobes near −25 dB
# Samples a lobe, which is λ over the antenna's extent: as many as the budget of points allows, within these.
CHECKS_PER_LOBE = 8, 32
CHECKS_PER_LOBE_ON_A_CUT = 128
CHECKED_POINTS = 300_000
MOST_CHECKS = 2049  # along an axis
MOST_RIM_POINTS = 20_000
SHOWN_PER_LOBE = 8


@dataclass(frozen=True)
class Sampled:
    """Points are u + jv."""

    points: NDArray
    lower_db: NDArray
    upper_db: NDArray
    shown: Mask  # on a coarser grid, for the result
    transition: float


def _interval(field: str, region: Interval) -> NDArray:
    if region.axis not in ("u", "v"):
        raise InputError(f"{field}.axis", f"must be u or v, not {region.axis!r}")
    values.number(f"{field}.start", region.start, -1, 1)
    values.number(f"{field}.stop", region.stop, region.start, 1)
    across = values.finite_array(f"{field}.across", region.across)
    if across.shape != (2,) or not -1 <= across[0] <= across[1] <= 1:
        raise InputError(f"{field}.across", "must be two rising direction cosines, such as [-0.1, 0.1]")
    if isinstance(region, Cosecant) and (region.start * region.stop <= 0):
        raise InputError(field, "is a cosecant, which is infinite at zero; keep start and stop on one side of it")
    along, other = np.array([region.start, region.stop, region.stop, region.start]), across.repeat(2)
    return along + 1j * other if region.axis == "u" else other + 1j * along


def _outline(field: str, region: Region) -> NDArray:
    if not isinstance(region, Interval | Ellipse | Polygon):
        raise InputError(field, f"must be an Interval, Cosecant, Ellipse or Polygon, not {type(region).__name__}")
    values.number(f"{field}.level_db", region.level_db, -100, 100)
    if isinstance(region, Interval):
        return _interval(field, region)
    if isinstance(region, Polygon):
        corners = values.finite_array(f"{field}.corners", region.corners)
        if corners.ndim != 2 or corners.shape[1] != 2 or not 3 <= len(corners) <= MAX_CORNERS or abs(corners).max() > 1:
            raise InputError(f"{field}.corners", f"must be 3 to {MAX_CORNERS} pairs of direction cosines (u, v)")
        return corners @ np.array([1, 1j])
    for name, low, high in (("u", -1, 1), ("v", -1, 1), ("radius_u", 0, 1), ("radius_v", 0, 1)):
        values.number(f"{field}.{name}", getattr(region, name), low, high)
    values.number(f"{field}.angle_deg", region.angle_deg, -360, 360)
    turn = np.linspace(0, 2 * np.pi, ELLIPSE_CORNERS, endpoint=False)
    rim = region.radius_u * np.cos(turn) + 1j * region.radius_v * np.sin(turn)
    return region.u + 1j * region.v + rim * np.exp(1j * np.radians(region.angle_deg))


class _Shape:
    """A region, with its rim as points that are `step` apart."""

    def __init__(self, field: str, region: Region, step: float) -> None:
        self.field, self._region, self._corners = field, region, _outline(field, region)
        ways = np.roll(self._corners, -1) - self._corners
        self._step = step = max(step, abs(ways).sum() / MOST_RIM_POINTS)
        sides = np.flatnonzero(abs(ways) >= min(abs(ways).max(), 1e-12))
        self._side = sides.repeat(counts := (abs(ways[sides]) / step).astype(int) + 2)
        self._ways, shares = ways, np.concatenate([np.linspace(0, 1, count) for count in counts])
        self.rim = self._corners[self._side] + shares * ways[self._side]
        self._tree = scipy.spatial.KDTree(_pairs(self.rim))

    def nearest(self, points: NDArray, reach: float) -> NDArray:
        """The region's point next to each; infinite well beyond `reach`. A region may be only a line, or a point."""
        distance, index = self._tree.query(_pairs(points), distance_upper_bound=reach + self._step)
        side = self._side[index.clip(0, len(self.rim) - 1)]
        corner, way = self._corners[side], self._ways[side]
        on_side = corner + way * (((points - corner) * way.conj()).real / (abs(way) ** 2 + 1e-300)).clip(0, 1)
        found = np.where(np.isfinite(distance), on_side, np.inf)
        return np.where(self._holds(points), points, found)

    def _holds(self, points: NDArray) -> NDArray:
        """From a point inside, a ray along +u crosses the rim an odd number of times."""
        inside = np.zeros(points.shape, bool)
        for start, end in zip(self._corners, np.roll(self._corners, -1), strict=True):
            is_level = (start.imag > points.imag) != (end.imag > points.imag)
            offset, way = points[is_level] - start, end - start
            inside[is_level] ^= offset.real < offset.imag * way.real / (way.imag or 1)
        return inside

    def level_db(self, points: NDArray) -> NDArray:
        region = self._region
        if not isinstance(region, Cosecant):
            return np.full(points.shape, float(region.level_db))
        along = abs(points.real if region.axis == "u" else points.imag)
        return region.level_db + 20 * np.log10(min(abs(region.start), abs(region.stop)) / along)


def _pairs(points: NDArray) -> NDArray:
    return np.stack([points.real, points.imag], axis=-1)


def _bounds(
    given: Regions, shapes: list[_Shape], transition: float, points: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """Lower and upper bounds, and each point's nearest in any region. Where regions overlap, the higher one holds."""
    level, upper = np.full(points.shape, np.nan), np.full(points.shape, float(given.sidelobe_db))
    nearest = np.full(points.shape, np.inf + 0j)
    for shape in shapes:
        own = shape.nearest(points, 1.5 * transition)
        distance = abs(own - points)
        inside, beside = distance < 1e-9, distance < transition - 1e-9
        level[inside] = np.fmax(level[inside], shape.level_db(own[inside]))
        upper[beside] = np.maximum(upper[beside], shape.level_db(own[beside]))
        nearest = np.where(distance < abs(nearest - points), own, nearest)
    return level - given.ripple_db, np.where(np.isnan(level), upper, level), nearest


def _axes(lobes: list[float], per_lobe: float) -> list[NDArray]:
    """v and u. An antenna with no extent along one has a cut along the other."""
    counts = [min(2 * int(np.ceil(per_lobe * max(each, 1))) + 1, MOST_CHECKS) for each in lobes]
    return [
        np.arange(-(count // 2), count // 2 + 1) / (count // 2) if each else np.zeros(1)
        for each, count in zip(lobes, counts, strict=True)
    ]


def _check(given: Regions) -> None:
    if not 1 <= len(given.regions) <= MAX_REGIONS:
        raise InputError("mask.regions", f"must list 1 to {MAX_REGIONS} regions")
    values.number("mask.ripple_db", given.ripple_db, 0, 40)
    values.number("mask.sidelobe_db", given.sidelobe_db, -150, 100)
    if given.transition is not None:
        values.number("mask.transition", given.transition, 1e-4, 2)


def sample_regions(given: Regions, radiator: Radiator) -> Sampled:
    _check(given)
    sizes = [float(np.ptp(axis[radiator.support])) for axis in (radiator.y_m, radiator.x_m)]
    lobes = [
        extent / radiator.wavelength_m if size > 0.01 * radiator.wavelength_m else 0.0
        for size, extent in zip(sizes, radiator.extent_m, strict=True)
    ]
    if not any(lobes):
        raise InputError("antenna", "is under a hundredth of a wavelength across, and so has no pattern to shape")
    planar = all(lobes)
    transition = given.transition or min(TRANSITION_LOBES / min(filter(None, lobes)), 2.0)
    per_lobe = CHECKS_PER_LOBE_ON_A_CUT
    if planar:
        per_lobe = np.clip((CHECKED_POINTS / (4 * lobes[0] * lobes[1])) ** 0.5, *CHECKS_PER_LOBE)
    step = min(1 / (per_lobe * max(lobes)), transition / 4)
    shapes = [_Shape(f"mask.regions.{at}", region, step) for at, region in enumerate(given.regions)]
    if given.sidelobe_db >= max(region.level_db for region in given.regions):
        raise InputError("mask.sidelobe_db", f"must be below the beam's level, such as −20, not {given.sidelobe_db:g}")

    def seen(points: NDArray) -> NDArray:
        on_cut = planar or abs(points.imag if lobes[1] else points.real) < 1e-9
        return (abs(points) <= 1 + 1e-12) & on_cut

    v, u = _axes(lobes, per_lobe)
    grid = (u + 1j * v[:, None]).ravel()
    horizon = np.exp(2j * np.pi * np.linspace(0, 1, 2 * (len(u) + len(v)), endpoint=False))
    points = np.concatenate([grid, horizon, *(np.unique(shape.rim.round(12)) for shape in shapes)])
    points = points[seen(points)]
    lower, upper, nearest = _bounds(given, shapes, transition, points)
    for shape in shapes:
        if not (seen(shape.rim).any() or (shape.nearest(points, step) == points).any()):
            where = "among the visible directions" if planar else "on the cut along this row of elements"
            raise InputError(shape.field, f"has no point {where}")

    # Where the sidelobes begin, the pattern is still falling steeply.
    close = abs(abs(points - nearest) - transition) < min(2 * step, transition / 2)
    edge = nearest[close] + transition * np.exp(1j * np.angle(points[close] - nearest[close]))
    edge = edge[seen(edge)]
    edge_lower, edge_upper, _ = _bounds(given, shapes, transition, edge)

    v, u = _axes(lobes, SHOWN_PER_LOBE if planar else 2 * SHOWN_PER_LOBE)
    grid = (u + 1j * v[:, None]).ravel()
    shown = (
        np.where(seen(grid), each, np.nan).reshape(len(v), -1) for each in _bounds(given, shapes, transition, grid)
    )
    return Sampled(
        np.concatenate([points, edge]),
        np.concatenate([lower, edge_lower]),
        np.concatenate([upper, edge_upper]),
        Mask(next(shown), next(shown), u, v),
        transition,
    )
