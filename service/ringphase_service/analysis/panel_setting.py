"""How to move a dish's panels: each one's piston and tilts, fitted to the surface map as the scan resolves it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from pydantic import ValidationError

from ringphase import InputError
from ringphase.internal import NDArray, units
from ringphase_api.analysis import Corner, PanelMove, PanelRing, PanelSetting
from ringphase_service.analysis.comparison import against_the_bulk, surface_sigma
from ringphase_service.formats.csv_table import csv_table
from ringphase_service.formats.result import FAR_PREFIX, AnyResult, Result

FINER = 4  # points across a sample, to find its share in each panel
PISTON_CELLS, TILT_CELLS = 1.0, 2.0  # of the map's resolution, that a panel must span
LEAST_LIT = 0.5  # of a panel
MOST_PANELS = 5000
STEPS = 200  # of the least squares
RING_PARTS = dict(
    inner_m="the inner radius", outer_m="the outer radius", count="the count of panels", start_deg="the angle"
)
CORNERS = {"inner, first": (-1, -1), "inner, second": (-1, 1), "outer, second": (1, 1), "outer, first": (1, -1)}


def parse_ring(text: str, metres: Sequence[float] = ()) -> PanelRing:
    """'0.2:0.7:8', or with the first edge's angle, '0.2:0.7:8:22.5'. `metres` stand in for the two radii."""
    parts = text.split(":")
    try:
        inner, outer = metres or map(float, parts[:2])
        count, *angle = parts[2:]
        (start,) = angle or ["0"]
        return PanelRing(inner_m=inner, outer_m=outer, count=int(count), start_deg=float(start))
    except ValidationError as error:
        fault = error.errors()[0]
        cause = f"{RING_PARTS[str(fault['loc'][0])]} {fault['msg'].removeprefix('Input ')}"
        raise InputError("ring", f"in {text[:60]!r}, {cause}") from None
    except ValueError:
        raise InputError(
            "ring", f"{text[:60]!r} is not INNER:OUTER:COUNT, such as 0.2:0.7:8, with :ANGLE if need be"
        ) from None


@dataclass(frozen=True)
class _Panel:
    ring: int
    number: int
    shape: PanelRing

    @property
    def middle(self) -> float:
        return np.radians(self.shape.start_deg) + 2 * np.pi * (self.number + 0.5) / self.shape.count

    @property
    def size_m(self) -> tuple[float, float]:
        """Along the radius, and across it in the middle."""
        radius = (self.shape.inner_m + self.shape.outer_m) / 2
        return self.shape.outer_m - self.shape.inner_m, min(2 * np.pi / self.shape.count, 2) * radius

    def modes(self, places: NDArray) -> NDArray:
        """`[place, mode]`: the piston, and the two tilts of a rigid panel, which reach about one at its edges."""
        own = places * np.exp(-1j * self.middle) - (self.shape.inner_m + self.shape.outer_m) / 2
        return np.stack([np.ones(len(own)), 2 * own.real / self.size_m[0], 2 * own.imag / self.size_m[1]], axis=1)

    def corners(self) -> NDArray:
        radii = {-1: self.shape.inner_m, 1: self.shape.outer_m}
        return np.array(
            [
                radii[out] * np.exp(1j * (self.middle + side * np.pi / self.shape.count))
                for out, side in CORNERS.values()
            ]
        )


def _checked(result: AnyResult, rings: Sequence[PanelRing]) -> Result:
    if not isinstance(result, Result) or "surface_error_mm" not in result.arrays:
        raise InputError("result", "has no surface map; retrieve a dish with its diameter and its focal length")
    if result.report.twin_fits_equally:
        raise InputError("result", "cannot tell a bump from a dent on the opposite side; add two defocused patterns")
    if not rings or sum(ring.count for ring in rings) > MOST_PANELS:
        raise InputError("ring", f"is required, with up to {MOST_PANELS:,} panels in all")
    radius = getattr(result.report.job.antenna, "diameter_m", 0) / 2
    if any(not ring.inner_m < ring.outer_m <= radius * 1.001 for ring in rings):
        raise InputError("ring", f"needs an inner radius below its outer one, and within the dish's {radius:g} m")
    if any(outer.inner_m < inner.outer_m * (1 - 1e-9) for inner, outer in pairwise(rings)):
        raise InputError("ring", "must come from the centre outwards, and must not overlap")
    return result


def _reach(result: Result) -> tuple[float, float]:
    """Half the scan's span in v and in u. An older result does not say, but its samples are twice as fine as it."""
    wavelength = units.wavelength_m(result.report.job.frequency_hz or 0)
    v, u = (
        np.ptp(result.arrays[FAR_PREFIX + name]) / 2
        if FAR_PREFIX + name in result.arrays
        else wavelength / abs(4 * (axis[1] - axis[0]))
        for name, axis in (("v", result.y_m), ("u", result.x_m))
    )
    return max(v, 1e-9) / wavelength, max(u, 1e-9) / wavelength


def _members(result: Result, rings: Sequence[PanelRing]) -> list[tuple[_Panel, NDArray, NDArray]]:
    """Each panel, with the fine points in it and the samples that they belong to."""
    (x, y), offsets = result.positions(), (np.arange(FINER) + 0.5) / FINER - 0.5
    within = offsets * (result.x_m[1] - result.x_m[0]) + 1j * offsets[:, None] * (result.y_m[1] - result.y_m[0])
    points, found = ((x + 1j * y).reshape(-1, 1) + within.ravel()).ravel(), []
    for number, ring in enumerate(rings):
        inside = np.flatnonzero((ring.inner_m <= abs(points)) & (abs(points) < ring.outer_m))
        sector = ((np.angle(points[inside], deg=True) - ring.start_deg) % 360 * ring.count / 360).astype(int)
        for at in range(ring.count):
            own = inside[sector == at]
            found.append((_Panel(number, at, ring), points[own], own // FINER**2))
    return found


def set_panels(given: AnyResult, rings: Sequence[PanelRing]) -> PanelSetting:
    result = _checked(given, rings)
    surface, sigma, reach = result.arrays["surface_error_mm"], surface_sigma(result).ravel(), _reach(result)
    lit, resolution = np.isfinite(surface).ravel(), 1 / (2 * min(reach))
    weights = np.where(lit, abs(result.source).ravel(), 0) / abs(result.source).ravel()[lit].sum()
    members, entries, fitted = _members(result, rings), [], list[NDArray]()
    for at, (panel, points, samples) in enumerate(members):
        spans = np.array([min(panel.size_m) / PISTON_CELLS, *np.divide(panel.size_m, TILT_CELLS)]) >= resolution
        fitted.append(spans & spans[0] & (len(samples) > 0 and lit[samples].mean() >= LEAST_LIT))
        values = panel.modes(points) * fitted[-1] / FINER**2
        entries.append((values.ravel(), samples.repeat(3), np.tile(3 * at + np.arange(3), len(samples))))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    modes = scipy.sparse.csr_array((values, (rows, columns)), shape=(surface.size, 3 * len(members)))

    # The map holds no finer detail than the scan does, so the panels are fitted as the scan would show them.
    padded = [2 * side for side in surface.shape]
    down, across = (
        abs(np.fft.fftfreq(n, a[1] - a[0])) <= most
        for n, a, most in zip(padded, (result.y_m, result.x_m), reach, strict=True)
    )

    def blurred(image: NDArray) -> NDArray:
        spectrum = np.fft.fft2(image.reshape(surface.shape), padded) * np.outer(down, across)
        return np.fft.ifft2(spectrum).real[: len(surface), : surface.shape[1]].ravel()

    root, heights = (
        lit / np.where(lit, sigma, 1).clip(1e-9),
        np.nan_to_num(against_the_bulk(surface, sigma.reshape(surface.shape) + 1e-9, result)).ravel(),
    )
    operator = scipy.sparse.linalg.LinearOperator(
        modes.shape, lambda sizes: root * blurred(modes @ sizes), lambda miss: modes.T @ blurred(root * miss)
    )
    # A panel is unlikely to be further off than the worst of the map, which keeps poorly seen modes small.
    sizes = scipy.sparse.linalg.lsqr(operator, root * heights, 1 / (abs(heights).max() + 1e-9), iter_lim=STEPS)[0]
    moves, doubt = [], np.zeros(surface.size)
    for (panel, _, samples), own, kept in zip(members, sizes.reshape(-1, 3), fitted, strict=True):
        moves.append(move := PanelMove(ring=panel.ring, panel=panel.number))
        if kept[0]:
            cells = max(np.prod(panel.size_m) / resolution**2, 1)
            piston_variance, at_corners = np.nanmean(sigma[samples] ** 2) / cells, panel.modes(panel.corners()) * kept
            doubt[samples] = piston_variance * kept.sum()
            move.piston_mm, move.tilts = -own[0], int(kept[1:].sum())
            move.corners = [
                Corner(
                    name=name,
                    x_m=place.real,
                    y_m=place.imag,
                    move_mm=-row @ own,
                    sigma_mm=(piston_variance * (row**2 @ [1, 3, 3])) ** 0.5,
                )
                for name, place, row in zip(CORNERS, panel.corners(), at_corners, strict=True)
            ]
    setting = PanelSetting(
        panels=moves,
        resolution_m=resolution,
        rms_before_mm=float(weights @ np.nan_to_num(surface).ravel() ** 2) ** 0.5,
        rms_after_mm=float(weights @ ((heights - blurred(modes @ sizes)) ** 2 + doubt)) ** 0.5,
    )
    if not result.solved:
        setting.cautions.append(f"The result is {result.report.verdict}, so these moves may be wrong.")
    if unresolved := sum(not move.corners for move in moves):
        setting.cautions.append(
            f"{unresolved} of {len(moves)} panels get no move, since they are dark or narrower than the map's "
            f"resolution of {resolution:.2g} m. A wider scan resolves more."
        )
    return setting


def panel_table(setting: PanelSetting) -> bytes:
    """A row for each corner. Other programs count a move the other way, so each row says which way this one does."""
    rows = [{"ring": move.ring, "panel": move.panel} | dict(each) for move in setting.panels for each in move.corners]
    names = "ring", "panel", *Corner.model_fields
    columns = {"corner" if name == "name" else name: [row[name] for row in rows] for name in names}
    return csv_table(columns | {"positive_move": ["towards the focus"] * len(rows)})
