"""A job's spec: whether the job can answer it, and the answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from ringphase import Aperture, Enclosure, InputError
from ringphase.internal import NDArray, Request, Sampling
from ringphase_api import Report
from ringphase_api.report import Conformance, Figure
from ringphase_api.spec import Bounds, Spec
from ringphase_service.conformance.decision import NOT_SOLVED, conformance, judged
from ringphase_service.conformance.elements import ElementErrors
from ringphase_service.conformance.pattern import mask_limits, pointing
from ringphase_service.formats.golden import Golden

OF_ELEMENTS = "gain_db", "phase_deg", "dead_elements", "level_db"
TWIN = "The twin fits equally, so a failing element may be the one opposite, and is not listed."
SMOOTH = "A smooth phase may be the range's, so an element's phase is judged both with it and without it."
UNSURE_GOLDEN = "The golden unit's own result is not solved, so nothing can be judged against it."


def check_spec(spec: Spec, request: Request, golden: Golden | None) -> None:
    """Before the solve, so that no unit is measured against a limit that could never be decided."""
    antenna = request.antenna
    for name in (name for name in OF_ELEMENTS if getattr(spec, name) is not None):
        if isinstance(antenna, Aperture | Enclosure) or request.intended is None:
            raise InputError(f"spec.{name}", "needs an array, and its design or a golden unit's result as the design")
    if spec.level_db is not None and not (golden or spec.nominal_level_db):
        raise InputError(
            "spec.level_db",
            "needs a golden unit's result as the design, or nominal_level_db, since a design's scale is arbitrary",
        )
    if spec.eirp_dbm and not (request.quantity and request.setup.coverage):
        raise InputError(
            "spec.eirp_dbm", "needs absolute levels, from a probe at a known distance; state their quantity"
        )
    if spec.surface_rms_mm is not None and not (isinstance(antenna, Aperture) and antenna.focal_length_m):
        raise InputError("spec.surface_rms_mm", "needs an aperture with its focal length")


def figures_of(report: Report) -> dict[str, Figure]:
    """Those that a limit can bound, or a lot can follow, by the names that a spec has for them."""
    beam, sigma, figures = report.beam, report.uncertainty, {"estimated_nse": Figure(value=report.estimated_nse)}
    for name, own in (("beamwidth_u_deg",) * 2, ("beamwidth_v_deg",) * 2, ("sidelobe_db", "peak_sidelobe_db")):
        figures[name] = Figure(value=getattr(beam, own), sigma=getattr(sigma, own, None))
    figures["theta_deg"] = Figure(value=beam.theta_deg, sigma=sigma.direction_deg if sigma else None)
    figures["directivity_dbi"] = Figure(value=beam.directivity_dbi)
    if radiation := report.radiation:
        figures["theta_deg"].value = radiation.peak_theta_deg
        for name, doubt in radiation.uncertainty:
            if (value := getattr(radiation, name)) is not None:
                figures[name.removeprefix("peak_")] = Figure(value=value, sigma=doubt)
    if faults := report.elements:
        figures["dead_elements"] = Figure(value=len(faults.dead))
        figures |= {name: Figure(value=getattr(faults, name)) for name in ("gain_error_rms_db", "phase_error_rms_deg")}
    if surface := report.surface:
        figures["surface_rms_mm"] = Figure(value=surface.rms_mm, sigma=sigma.surface_rms_mm if sigma else None)
        if lit := surface.illumination:
            figures["taper_db"] = Figure(value=lit.taper_db, sigma=lit.taper_sigma_db)
    if elevations := [each.elevation_deg for each in report.readings if each.elevation_deg is not None]:
        figures["elevation_deg"] = Figure(value=float(np.mean(elevations)))
    figures |= {"level_db": report.level_db} if report.level_db else {}
    return {name: figure for name, figure in figures.items() if figure.value is not None}


def _bounds(spec: Spec) -> dict[str, Bounds | None]:
    level = spec.level_db and Bounds(
        min=spec.nominal_level_db - spec.level_db, max=spec.nominal_level_db + spec.level_db
    )
    highest = {name: getattr(spec, name) for name in ("sidelobe_db", "surface_rms_mm")}
    return (
        {"level_db": level or None}
        | {name: getattr(spec, name) for name in ("eirp_dbm", "beamwidth_u_deg", "beamwidth_v_deg")}
        | {name: Bounds(max=most) for name, most in highest.items() if most is not None}
    )


def _conformance(
    arrays: Mapping[str, NDArray],
    report: Report,
    elements: ElementErrors | None,
    golden: Golden | None,
    field_towards: Callable[[Sampling], NDArray],
) -> Conformance | None:
    if (spec := report.job.spec) is None:
        return None
    limits, failing = elements.judged(spec) if elements else ([], np.zeros(0, int))
    figures = figures_of(report)
    for name, bounds in _bounds(spec).items():
        if bounds:
            figure = figures.get(name, Figure(value=None)).model_copy(update={"lower": bounds.min, "upper": bounds.max})
            if name in ("level_db", "eirp_dbm") and figure.sigma is not None:
                figure.sigma = math.hypot(figure.sigma, spec.calibration_db)
            limits.append(judged(name, figure, spec.guard_band))
    limits += [judged("pointing_deg", pointing(report, spec), spec.guard_band)] if spec.pointing_deg else []
    limits += mask_limits(arrays, report, spec, field_towards) if spec.mask else []
    doubt = SMOOTH if spec.phase_deg and "smooth_phase_deg" in arrays else None
    if report.twin_fits_equally and len(failing):
        failing, doubt = failing[:0], TWIN
    obstacle = NOT_SOLVED if report.verdict != "solved" else UNSURE_GOLDEN if golden and not golden.is_solved else None
    return conformance(limits, failing.tolist(), obstacle, doubt)


def with_conformance(
    arrays: Mapping[str, NDArray], report: Report, golden: Golden | None, field_towards: Callable[[Sampling], NDArray]
) -> Report:
    """With the elements' overall level, and the decision on the job's spec."""
    spec, elements = report.job.spec, None
    if report.elements:
        without_dead = spec is not None and spec.dead_elements is not None
        elements = ElementErrors.of(arrays, report.elements, golden.sigma if golden else None, without_dead)
        report = report.model_copy(update={"level_db": elements.level_db})
    return report.model_copy(update={"conformance": _conformance(arrays, report, elements, golden, field_towards)})
