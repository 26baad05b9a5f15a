"""The beam's direction, widths and peak sidelobe, from the source rather than from the noisy samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.coupling.couple import radiate
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Radiator

MOST_SAMPLES = 1100  # along each axis of the search grid
FINE = 21  # points of the grid that closes in on a summit
MAIN_BEAM = 0.25  # of the peak power; the ripple of a shaped beam stays above it

MISSED_POWER = 0.05  # the largest share of the radiated power that a scan may miss, and still give a directivity
INTEGRAL_SAMPLES = 48  # along an axis at least, since the cells at the horizon span a large solid angle
HORIZON = 0.98  # direction cosine from which a scan counts as reaching it

Pair = tuple[float, float]


@dataclass(frozen=True)
class Beam:
    """Of the antenna without code or defocus, within the scan. None where the scan does not reach that far."""

    u: float
    v: float
    theta_deg: float
    phi_deg: float
    beamwidth_u_deg: float | None  # between the half-power points
    beamwidth_v_deg: float | None
    peak_sidelobe_db: float | None
    directivity_dbi: float | None = None  # if nothing radiates backwards


class _Pattern:
    def __init__(self, radiator: Radiator, source: NDArray, scanned: Sequence[FarField]) -> None:
        self._radiator, self._source = radiator, source / abs(source).max()
        u, v = np.concatenate([at.u.ravel() for at in scanned]), np.concatenate([at.v.ravel() for at in scanned])
        self._scanned = u, v
        self._radius = max(min(np.hypot(u, v).max(), 1.0), np.hypot(u, v).min()) + 1e-9
        self.spans = (u.min(), u.max()), (v.min(), v.max())
        self.steps = [
            max(radiator.wavelength_m / (4 * extent), (high - low) / MOST_SAMPLES)
            for extent, (low, high) in zip(radiator.extent_m[::-1], self.spans, strict=True)
        ]

    def axis(self, which: int, finer: int = 1) -> NDArray:
        low, high = self.spans[which]
        return np.linspace(low, high, int(np.ceil(finer * (high - low) / self.steps[which])) + 1)

    def power(self, u: NDArray, v: NDArray) -> NDArray:
        """`[v, u]`, and zero outside the scan."""
        precision = np.complex64 if min(len(u), len(v)) > FINE else complex  # a search is quicker in single
        power = abs(radiate(self._radiator, self._source.astype(precision), FarField.from_axes(u, v))) ** 2
        return np.where(np.isnan(power) | (u**2 + v[:, None] ** 2 > self._radius**2), 0, power)

    def radiated(self, across: NDArray, down: NDArray, power: NDArray) -> float | None:
        """The integral of `power[v, u]` over the solid angle. None if the scan may miss a notable part of it."""
        if min(len(across), len(down)) < 3:
            return None
        if (finer := math.ceil(INTEGRAL_SAMPLES / max(len(across), len(down)))) > 1:
            power = self.power(across := self.axis(0, finer), down := self.axis(1, finer))
        inside, rim_at = across**2 + down[:, None] ** 2 <= self._radius**2, (1 - down[:, None] ** 2).clip(1e-12) ** 0.5
        # Along u, the solid angle is the change of an arc sine. The outermost cells reach on to a horizon that is near.
        ends = (np.broadcast_to(across + side * (across[1] - across[0]) / 2, power.shape) for side in (-1, 1))
        padded = np.pad(inside, ((0, 0), (1, 1)))
        low, high = (
            np.where(~beside & (abs(end) + across[1] - across[0] >= HORIZON * rim_at), side, end / rim_at).clip(-1, 1)
            for end, beside, side in zip(ends, (padded[:, :-2], padded[:, 2:]), (-1, 1), strict=True)
        )
        heights = np.diff(np.r_[down - (down[1] - down[0]) / 2, down[-1] + (down[1] - down[0]) / 2].clip(-1, 1))
        angle = (np.arcsin(high) - np.arcsin(low)) * heights[:, None] * inside
        u, v = self._scanned
        has_sample = np.zeros(power.shape, bool)
        has_sample[
            np.searchsorted(down[1:], v).clip(0, len(down) - 1), np.searchsorted(across[1:], u).clip(0, len(across) - 1)
        ] = True
        total = float((power * angle).sum())
        in_holes = float((power * angle)[~scipy.ndimage.maximum_filter(has_sample, 5 * finer)].sum())
        # Beyond the rim, sidelobes fall with the cube of the distance or faster, which bounds their power.
        rim = inside & ~scipy.ndimage.binary_erosion(inside, iterations=2 * finer)
        beyond = float(power[rim].mean()) * min(2 * float(angle.sum()), max(2 * np.pi - float(angle.sum()), 0))
        return total if in_holes + beyond < MISSED_POWER * total else None

    def summit(self, u: float, v: float) -> tuple[float, float, float]:
        """The top of the lobe that is within a step of (u, v), and its power."""
        for zoom in (1, 0.1, 0.01):
            across, down = (
                np.unique((centre + zoom * step * np.linspace(-1, 1, FINE)).clip(*span))
                for centre, step, span in zip((u, v), self.steps, self.spans, strict=True)
            )
            power = self.power(across, down)
            row, column = np.unravel_index(power.argmax(), power.shape)
            u, v = float(across[column]), float(down[row])
        return u, v, float(power.max())

    def edges(self, which: int, centre: float, other: float, peak: float) -> Pair | None:
        """The half-power points along one axis: near the peak, and failing that over the whole scan."""
        whole, fixed = self.axis(which, finer=8), np.array([other])
        for axis in (whole[abs(whole - centre) < 8 * self.steps[which]], whole):
            cut = self.power(fixed, axis) if which else self.power(axis, fixed)
            if edges := _half_power_points(axis, cut.ravel() / peak, centre):
                return edges
        return None


def _half_power_points(axis: NDArray, cut: NDArray, centre: float) -> Pair | None:
    """`cut` is relative to the peak at `centre`."""
    edges = []
    for side in (axis > centre, axis < centre):
        order = np.argsort(abs(axis[side] - centre))
        places, levels = np.r_[centre, axis[side][order]], np.r_[1.0, cut[side][order]]
        first = int((levels < 0.5).argmax())
        if first == 0 or levels[first] == 0:
            return None
        edges.append(float(np.interp(0.5, levels[[first, first - 1]], places[[first, first - 1]])))
    return edges[0], edges[1]


def _width_deg(edges: Pair | None, other: float) -> float | None:
    """`other` is the direction cosine that the cut holds fixed."""
    if edges is None:
        return None
    one, two = (np.array([edge, other, max(1 - edge**2 - other**2, 0) ** 0.5]) for edge in edges)
    return float(np.degrees(2 * np.arcsin(min(np.linalg.norm(one - two) / 2, 1))))


@dataclass(frozen=True)
class Landmarks:
    """The places on a pattern that its figures are read at, as direction cosines."""

    peak: Pair
    edges: tuple[Pair | None, Pair | None]  # the half-power points along u, and along v
    sidelobe: Pair | None
    sidelobe_level: float  # against the peak
    directivity: float | None

    def figures(self) -> Beam:
        u, v = self.peak
        return Beam(
            u=u,
            v=v,
            theta_deg=float(np.degrees(np.arcsin(min(np.hypot(u, v), 1)))),
            phi_deg=float(np.degrees(np.arctan2(v, u))),
            beamwidth_u_deg=_width_deg(self.edges[0], v),
            beamwidth_v_deg=_width_deg(self.edges[1], u),
            peak_sidelobe_db=float(10 * np.log10(self.sidelobe_level)) if self.sidelobe else None,
            directivity_dbi=float(10 * np.log10(self.directivity)) if self.directivity else None,
        )


def find_landmarks(radiator: Radiator, source: NDArray, scanned: Sequence[FarField]) -> Landmarks:
    pattern = _Pattern(radiator, source, scanned)
    across, down = pattern.axis(0), pattern.axis(1)
    power = pattern.power(across, down)
    row, column = np.unravel_index(power.argmax(), power.shape)
    u, v, peak = pattern.summit(across[column], down[row])
    peak = max(peak, 1e-300)

    lobes = scipy.ndimage.label(power >= MAIN_BEAM * power.max())[0]
    tops = power * (power == scipy.ndimage.maximum_filter(power, 3)) * (lobes != lobes[row, column])
    row, column = np.unravel_index(tops.argmax(), tops.shape)
    top_u, top_v, top = pattern.summit(float(across[column]), float(down[row])) if tops.any() else (0.0, 0.0, 0.0)
    edges = pattern.edges(0, u, v, peak), pattern.edges(1, v, u, peak)
    radiated = pattern.radiated(across, down, power)
    directivity = 4 * np.pi * peak / radiated if radiated else None
    return Landmarks((u, v), edges, (top_u, top_v) if top else None, top / peak, directivity)
