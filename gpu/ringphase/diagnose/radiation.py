"""What an over-the-air test is for: EIRP, TRP, directivity and the purity of the polarisation."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2
from ringphase.coupling.coverage import Coverage
from ringphase.coupling.space import far_fields
from ringphase.sampling.space import IMPEDANCE
from ringphase.sampling.sphere import LUDWIG, ORTHOGONAL, Frame, angles_of, quadrature
from ringphase.sources.radiator import Radiator

CANDIDATES = 6  # of the search grid's highest samples, whose lobes are climbed
ZOOMS = 0.25, 0.08, 0.025  # steps of the small grids that climb a lobe, in those of the coverage
WIDEST_DB = 60.0  # an axial ratio or a cross-polar level beyond this only says that the polarisation is pure


@dataclass(frozen=True)
class Figures:
    """None where the data do not give one. The last two hold at the peak."""

    peak_eirp_dbm: float | None = None
    trp_dbm: float | None = None
    directivity_dbi: float | None = None
    cross_polar_db: float | None = None
    axial_ratio_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class Radiation(Figures):
    cone_deg: float
    peak_theta_deg: float
    peak_phi_deg: float
    polarisation: str | None  # the co-polar one
    uncertainty: Figures  # one standard deviation of each


def _power(radiator: Radiator, sources: NDArray, directions: NDArray) -> NDArray:
    return abs2(far_fields(radiator, sources, Frame.towards(directions))).sum(axis=1)


def peak_directions(radiator: Radiator, sources: NDArray, coverage: Coverage) -> NDArray:
    """`[source, 3]`, within the coverage."""
    grid = quadrature(math.ceil(2 * np.pi / coverage.step))[0].radial
    grid, peaks = grid[coverage.holds(grid)], []
    across, down = (each.reshape(-1, 1) for each in np.mgrid[-2:3, -2:3])
    for source, power in zip(sources, _power(radiator, sources, grid), strict=True):
        best = grid[np.argsort(-power)[:CANDIDATES]]
        for zoom in ZOOMS:
            frame = Frame.towards(best[:, None])
            near = (frame.radial + zoom * coverage.step * (down * frame.theta + across * frame.phi)).reshape(-1, 3)
            near /= np.linalg.norm(near, axis=1, keepdims=True)
            best = near[[np.argmax(_power(radiator, source[None], near)[0] * coverage.holds(near))]]
        peaks.append(best[0])
    return np.array(peaks)


def _db(ratio: NDArray) -> NDArray:
    return 10 * np.log10(ratio + TINY**2)


def radiation_of(
    radiator: Radiator, coverage: Coverage, draws: NDArray, is_absolute: bool, has_all_power: bool
) -> list[Radiation]:
    """For each beam of `draws[beam, draw, element]`. The first draw is its source; the others add errors to it."""
    found = []
    for sources, peak in zip(draws, peak_directions(radiator, draws[:, 0], coverage), strict=True):
        frame, (theta, phi) = Frame.towards(peak[None]), np.degrees(angles_of(peak))
        field, figures, co = far_fields(radiator, sources, frame)[..., 0], dict[str, NDArray](), None
        highest, milliwatts = abs2(field).sum(axis=1), 4e3 * np.pi / IMPEDANCE
        if has_all_power and is_absolute:
            figures["peak_eirp_dbm"] = _db(milliwatts * highest)
        if has_all_power and coverage.is_whole:
            mean = abs2(far_fields(radiator, sources, coverage.frame)).sum(axis=1) @ coverage.shares
            figures |= {"directivity_dbi": _db(highest / mean)} | (
                {"trp_dbm": _db(milliwatts * mean)} if is_absolute else {}
            )
        if radiator.is_vector:
            vectors = field @ np.concatenate(frame[1:])
            parts = {name: abs(vectors @ frame.polarisation(name)[0]) for name in LUDWIG}
            co = radiator.co_polarisation or max(parts, key=lambda name: parts[name][0])
            if has_all_power:
                axes = (parts["rhcp"] + parts["lhcp"]) / (abs(parts["rhcp"] - parts["lhcp"]) + TINY)
                figures["cross_polar_db"] = _db((parts[ORTHOGONAL[co]] / (parts[co] + TINY)) ** 2).clip(
                    -WIDEST_DB, WIDEST_DB
                )
                figures["axial_ratio_db"] = _db(axes**2).clip(0, WIDEST_DB)
        sigmas = {name: float(np.mean((each[1:] - each[0]) ** 2) ** 0.5) for name, each in figures.items()}
        found.append(
            Radiation(
                **{name: float(each[0]) for name, each in figures.items()},
                cone_deg=coverage.cone_deg,
                peak_theta_deg=float(theta),
                peak_phi_deg=float(phi),
                polarisation=co,
                uncertainty=Figures(**sigmas),
            )
        )
    return found
