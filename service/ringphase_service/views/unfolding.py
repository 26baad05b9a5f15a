"""A source in three dimensions, laid out flat so that no part of it hides another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ringphase.internal import NDArray
from ringphase_service.formats.result import SOURCE_PREFIX, Result

GAP = 0.08  # of a box's longest side, between its faces
BESIDE = 0.3  # of the elements' typical spacing, by which a second port is drawn beside the first


class Flat(NamedTuple):
    x: NDArray
    y: NDArray
    labels: tuple[str, str]


def _net(places: NDArray) -> Flat:
    """The face towards +z in the middle, the four sides folded out round it, and the back on the right."""
    half = abs(places).max(axis=0)
    (x, y, z), face, gap = places.T, np.argmax(abs(places) / half, axis=1), GAP * 2 * half.max()
    down = half[2] - z + gap
    back = 2 * (half[0] + half[2] + gap) - x
    across = np.select([face == 0, (face == 2) & (z < 0)], [np.sign(x) * (half[0] + down), back], x)
    return Flat(across, np.where(face == 1, np.sign(y) * (half[1] + down), y), ("x (m), unfolded", "y (m), unfolded"))


def _globe(places: NDArray) -> Flat:
    """The side towards +z in the middle, and the far pole as the rim. Equal areas stay equal."""
    radius = np.linalg.norm(places, axis=1)
    x, y = places.T[:2] * (2 * radius / (radius + places[:, 2]).clip(1e-9 * radius)) ** 0.5
    return Flat(x, y, ("x (m), flattened", "y (m), flattened"))


def unfolded(result: Result) -> Flat | None:
    """None for a source that lies flat already."""
    if (places := result.arrays.get(f"{SOURCE_PREFIX}position_m")) is None or result.source.ndim > 1:
        return None
    x, y, z = places.T
    if result.is_enclosure:
        is_box = getattr(result.report.job.antenna, "size_m", None) and f"{SOURCE_PREFIX}modes" not in result.arrays
        return _net(places) if is_box else _globe(places - places.mean(axis=0))
    flat = Flat(x, y, ("x (m)", "y (m)"))
    if len(np.unique(places[:, :2], axis=0)) < len(np.unique(places, axis=0)):
        flat = Flat(np.arctan2(y, x) * np.hypot(x, y).max(), z, ("round the z axis (m)", "z (m)"))
    is_second = np.ones(len(x), bool)
    is_second[np.unique(places, axis=0, return_index=True)[1]] = False
    spacing = np.hypot(np.ptp(flat.x), np.ptp(flat.y)) / len(x) ** 0.5
    return flat._replace(x=flat.x + BESIDE * spacing * is_second)
