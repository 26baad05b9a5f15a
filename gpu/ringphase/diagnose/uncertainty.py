"""What the source's error does to the figures that users quote."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, NDArray
from ringphase.coupling.couple import fields_at
from ringphase.diagnose.beam import Landmarks
from ringphase.effects.effect import DB_PER_NEPER
from ringphase.sampling.far_field import FarField
from ringphase.sources.radiator import Radiator

STEP = 0.05  # lobes, of the finite differences
MOST_SIDELOBE_DB = 30.0  # beyond this, a first-order estimate only says that the figure is unknown


@dataclass(frozen=True)
class Uncertainty:
    """One standard deviation of each figure. None where the report does not have the figure."""

    direction_deg: float
    beamwidth_u_deg: float | None
    beamwidth_v_deg: float | None
    peak_sidelobe_db: float | None
    surface_rms_mm: float | None = None


def _rms(values: NDArray) -> float:
    return float(np.mean(values**2) ** 0.5)


class _Levels:
    """The logarithm of the power in a few directions, and its first-order change for each of the source's errors."""

    def __init__(self, radiator: Radiator, source: NDArray, errors: NDArray) -> None:
        self._radiator, self._sources = radiator, np.concatenate([source[None], errors]).reshape(1 + len(errors), -1)

    def __call__(self, places: NDArray) -> tuple[NDArray, NDArray]:
        """At `places[direction, (u, v)]`: `[direction]`, and `[direction, draw]`."""
        fields = fields_at(self._radiator, self._sources, FarField.from_cosines(*places.T)).T
        return 2 * np.log(abs(fields[:, 0]) + TINY), 2 * (fields[:, 1:] / (fields[:, :1] + TINY)).real


def _degrees(change: float, place: NDArray, lobe: float) -> float:
    """An angle, from a change of a direction cosine of at most a lobe."""
    return float(np.degrees(min(change, lobe, 1.0) / max(1 - place @ place, min(lobe, 1.0)) ** 0.5))


def beam_uncertainty(radiator: Radiator, source: NDArray, errors: NDArray, beam: Landmarks) -> Uncertainty:
    """`errors[draw, …]` are draws of the source's error."""
    size = abs(source).max() + TINY
    levels, lobes = (
        _Levels(radiator, source / size, errors / size),
        radiator.wavelength_m / np.array(radiator.extent_m[::-1]),
    )
    peak, steps = np.array(beam.peak), np.diag(STEP * lobes.clip(None, 1))
    at_peak, shifts, widths = levels(peak[None])[1][0], [], list[float | None]()
    for axis, (step, edges) in enumerate(zip(steps, beam.edges, strict=True)):
        level, change = levels(np.array([peak - step, peak, peak + step]))
        if (bend := 2 * level[1] - level[0] - level[2]) > TINY**0.25:  # a row of elements has no peak across it
            shifts.append(_degrees(_rms(change[2] - change[0]) * step[axis] / (2 * bend), peak, lobes[axis]))
        moves = []
        for edge in edges or ():
            place = np.where(np.arange(2) == axis, edge, peak)
            level, change = levels(np.array([place - step, place, place + step]))
            moves.append((at_peak - change[1]) * 2 * step[axis] / (level[2] - level[0] + TINY))
        widths.append(_degrees(_rms(moves[0] - moves[1]), peak, lobes[axis]) if moves else None)
    sidelobe = None
    if beam.sidelobe:
        sidelobe = min(_rms(DB_PER_NEPER * (levels(np.array([beam.sidelobe]))[1][0] - at_peak)), MOST_SIDELOBE_DB)
    return Uncertainty(float(np.linalg.norm(shifts)), widths[0], widths[1], sidelobe)
