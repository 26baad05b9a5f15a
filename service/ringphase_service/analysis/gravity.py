"""A telescope's surface against its elevation, and the look-up table of an active surface.

Gravity deforms an elastic structure in proportion to its two components, so each term is a + b·sin(el) + c·cos(el).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray, values, zernike
from ringphase_api import ApertureAntenna, Report
from ringphase_api.job import ElementOptions
from ringphase_api.lots import GravityModel, GravityTerm, Move
from ringphase_service.conformance.unit import figures_of
from ringphase_service.formats.csv_table import csv_table
from ringphase_service.formats.elements import read_elements
from ringphase_service.formats.upload import Upload

ALIGNMENT = 3  # Noll's first terms, which are piston and pointing, and no deformation
DIFFERENT_DEG = 1.0  # elevations nearer than this count as one
USUAL_ELEVATIONS_DEG = tuple(range(10, 91, 10))
MOST_MAPS, MOST_MOVES = 1000, 400_000
BEYOND_RIM = 1.02  # of the radius
LEAST_SIGMA_MM = 1e-9


class _Series(NamedTuple):
    elevations_deg: NDArray
    orders: list[tuple[int, int]]
    sizes: NDArray  # `[map, term]` in mm, with the focus last
    covariance: NDArray  # `[map, term, term]`
    radius_m: float
    cautions: list[str]


def _why_not(report: Report, accept_unsolved: bool) -> str | None:
    if not (report.surface and report.surface.zernike_covariance_mm2):
        return "they have no surface with its covariance; retrieve them again, with the focal length"
    if "elevation_deg" not in figures_of(report):
        return "they state no elevation"
    if report.twin_fits_equally:
        return "their twin fits equally, which leaves the surface's sign open"
    return (
        None if accept_unsolved or report.verdict == "solved" else "they are not solved, and accept_unsolved is not set"
    )


def _series(reports: Sequence[Report], accept_unsolved: bool) -> _Series:
    reasons = [_why_not(report, accept_unsolved) for report in reports]
    cautions = [
        f"{reasons.count(why)} of the results are left out, since {why}." for why in dict.fromkeys(reasons) if why
    ]
    used = [report for report, why in zip(reports, reasons, strict=True) if not why]
    elevations = np.array([figures_of(report)["elevation_deg"].value for report in used], float)
    if (different := bool(used) + np.count_nonzero(np.diff(np.sort(elevations)) >= DIFFERENT_DEG)) < 3:
        raise InputError("lot", " ".join([f"needs maps at three elevations or more, and has {different}.", *cautions]))
    diameters = {report.job.antenna.diameter_m for report in used if isinstance(report.job.antenna, ApertureAntenna)}
    surfaces = [report.surface for report in used if report.surface]
    if len(diameters) > 1 or len({len(surface.zernike) for surface in surfaces}) > 1:
        raise InputError("lot", "has results of different diameters or Zernike orders; choose those of one telescope")
    if unsolved := sum(report.verdict != "solved" for report in used):
        cautions.append(f"{unsolved} of the results are not solved, so the model is no promise.")
    if different == len(used) == 3:
        cautions.append("Three maps fix the model exactly, so nothing checks it or its uncertainty.")
    terms = surfaces[0].zernike[ALIGNMENT:]
    sizes = np.array(
        [[*(term.rms_mm for term in each.zernike[ALIGNMENT:]), 1e3 * (each.defocus_m or 0)] for each in surfaces]
    )
    covariance = np.zeros((len(used), len(terms) + 1, len(terms) + 1))
    covariance[:, :-1, :-1] = np.array([each.zernike_covariance_mm2 for each in surfaces])[:, ALIGNMENT:, ALIGNMENT:]
    covariance[:, -1, -1] = [(1e3 * (each.defocus_sigma_m or 0)) ** 2 for each in surfaces]
    return _Series(elevations, [(term.n, term.m) for term in terms], sizes, covariance, diameters.pop() / 2, cautions)


def _loads(elevations_deg: NDArray) -> NDArray:
    angles = np.radians(elevations_deg)
    return np.stack([angles**0, np.sin(angles), np.cos(angles)], axis=-1)


def _actuators(upload: Upload, radius_m: float) -> NDArray:
    listed = read_elements(upload, ElementOptions())
    x, y = (values.finite_array(f"actuators.{name}", getattr(listed, name)).ravel() for name in ("x_m", "y_m"))
    if x.shape != y.shape or not len(x) or np.hypot(x, y).max() > BEYOND_RIM * radius_m:
        raise upload.error(f"must give each actuator's x and y, within the dish's radius of {radius_m:g} m")
    return x + 1j * y


def gravity_model(
    reports: Sequence[Report], actuators: Upload | None, elevations_deg: Sequence[float], accept_unsolved: bool
) -> GravityModel:
    series = _series(reports, accept_unsolved)
    loads, variances = _loads(series.elevations_deg), np.einsum("mkk->mk", series.covariance) + LEAST_SIGMA_MM**2
    # Each variance comes from a few draws. Their mean over a map's terms is steadier, and weights all terms alike.
    weights = np.mean(variances / variances.mean(axis=0), axis=1) ** -0.5
    solver = np.linalg.pinv(loads * weights[:, None]) * weights  # `[a, b or c, map]`
    fitted, spare = solver @ series.sizes, len(loads) - 3
    steady = np.mean(variances * weights[:, None] ** 2, axis=0) / weights[:, None] ** 2
    scatter = (np.sum((series.sizes - loads @ fitted) ** 2 / steady, axis=0) / max(spare, 1)) ** 0.5
    growth = np.maximum(scatter, 1.0)  # Birge's ratio: wind and the sun move a dish too
    covariances = np.einsum("am,bm,mk->kab", solver, solver, steady * growth**2)
    names = [*((f"Z{ALIGNMENT + 1 + at}", *order) for at, order in enumerate(series.orders)), ("focus", None, None)]
    terms = [
        GravityTerm(
            name=name, n=n, m=m, a_mm=a, b_mm=b, c_mm=c, covariance_mm2=own.tolist(), scatter=ratio if spare else None
        )
        for (name, n, m), (a, b, c), own, ratio in zip(names, fitted.T, covariances, scatter, strict=True)
    ]
    model = GravityModel(elevations_deg=sorted(series.elevations_deg.tolist()), terms=terms, cautions=series.cautions)
    if actuators is None:
        return model
    places, wanted = _actuators(actuators, series.radius_m), np.array(elevations_deg or USUAL_ELEVATIONS_DEG, float)
    if len(places) * len(wanted) > MOST_MOVES or not ((wanted >= 0) & (wanted <= 90)).all():
        raise InputError("elevation_deg", f"must be from 0 to 90, and give at most {MOST_MOVES:,} moves in all")
    shapes = np.stack([zernike(n, m, places / series.radius_m) for n, m in series.orders], axis=1)
    moves, grown = -_loads(wanted) @ fitted[:, :-1] @ shapes.T, shapes * growth[:-1]
    of_maps = np.array([np.sum(grown @ each[:-1, :-1] * grown, axis=1) for each in series.covariance])
    sigmas = ((_loads(wanted) @ solver) ** 2 @ of_maps) ** 0.5
    model.moves = [
        Move(elevation_deg=elevation, actuator=at, x_m=place.real, y_m=place.imag, move_mm=move, sigma_mm=sigma)
        for elevation, *row in zip(wanted, moves, sigmas, strict=True)
        for at, (place, move, sigma) in enumerate(zip(places, *row, strict=True))
    ]
    if wanted.min() < series.elevations_deg.min() or wanted.max() > series.elevations_deg.max():
        model.cautions.append("Some of the table's elevations lie beyond those that were measured.")
    return model


def gravity_table(model: GravityModel) -> bytes:
    """The look-up table, or without actuators the terms."""
    if model.moves:
        columns = {name: [getattr(move, name) for move in model.moves] for name in Move.model_fields}
        return csv_table(columns | {"positive_move": ["towards the focus"] * len(model.moves)})
    columns = {
        name: [getattr(term, name) for term in model.terms]
        for name in ("name", "n", "m", "a_mm", "b_mm", "c_mm", "scatter")
    }
    sigmas = {
        f"{name}_sigma_mm": [term.covariance_mm2[at][at] ** 0.5 for term in model.terms]
        for at, name in enumerate("abc")
    }
    return csv_table(columns | sigmas)
