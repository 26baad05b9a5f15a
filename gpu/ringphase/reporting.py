"""From a finished search to the solution that the caller gets, in the caller's units."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ringphase.advice import advice, explanation
from ringphase.backend import devices
from ringphase.backend.arrays import TINY, NDArray, abs2, to_host
from ringphase.diagnose.beam import find_landmarks
from ringphase.diagnose.elements import diagnose_elements
from ringphase.diagnose.radiation import Radiation, radiation_of
from ringphase.diagnose.surface import Surface, diagnose_surface
from ringphase.diagnose.uncertainty import beam_uncertainty
from ringphase.effects.effect import DB_PER_NEPER
from ringphase.effects.registry import EFFECTS
from ringphase.fit.clock import Clock
from ringphase.fit.design import distance, overlap
from ringphase.fit.mismatch import Mismatch
from ringphase.fit.noise import Noise
from ringphase.inputs.antennas import Aperture
from ringphase.inputs.geometry import pose_of
from ringphase.inputs.options import MODEL_ERROR_DB
from ringphase.inputs.request import Request
from ringphase.methods.outcome import Outcome
from ringphase.planning import FarFieldLimits, make_plan
from ringphase.problem.problem import Problem
from ringphase.radiating import Source
from ringphase.search.model import Model
from ringphase.search.study import Study
from ringphase.solution import (
    DesignReport,
    ErrorTerm,
    FittedEffect,
    FittedPattern,
    PatternReport,
    Report,
    Solution,
    Solutions,
)
from ringphase.sources.patterns import VectorTable
from ringphase.verdict.causes import COUPLING, FINDINGS
from ringphase.verdict.error_budget import ErrorBudget
from ringphase.verdict.rules import decide

ERROR_DRAWS = 16  # of the source, for the uncertainty of the beam's figures
SHIFT_LOBES = 4.0  # the most by which such a draw's pattern is shifted
WIENER_CELLS = 4.0  # over which a pattern's power and its error's are averaged; this is two lobes


def _pattern_reports(request: Request, model: Model, beams: Sequence[Radiation]) -> list[PatternReport]:
    fields = dict[str, NDArray]()
    for name, values in model.effects.items():
        fields |= {
            key: each + fields.get(key, 0)
            for key, each in EFFECTS[name].pattern_fields(model.problem.stated, values).items()
        }
    return [
        PatternReport(
            counts,
            **{name: float(each[index]) for name, each in fields.items()},
            radiation=beams[index] if beams else None,
        )
        for index, counts in enumerate(request.counts)
    ]


def _fitted_effects(request: Request, model: Model) -> list[FittedEffect]:
    found, stated = [], model.problem.stated
    for name, effect in EFFECTS.items():
        if (values := model.effects.get(name)) is not None and values.any():
            doubt = [COUPLING] * (request.omits_coupling and effect.could_be_coupling(stated, values))
            words = " ".join([effect.describe(stated, values), *doubt])
            found.append(FittedEffect(name, name in model.options.fit, words))
    return found


def error_terms(budget: ErrorBudget) -> list[ErrorTerm]:
    terms = {"noise": budget.noise, "unseen": budget.unseen, "mismatch": budget.mismatch, **budget.fitted}
    terms |= {"unfitted_effects": budget.unfitted, "disagreement": budget.disagreement}
    terms |= {name: nse for name in ("probe", "cross_polarisation") if (nse := getattr(budget, name))}
    return [ErrorTerm(name, float(nse)) for name, nse in terms.items()]


def _source_errors(outcome: Outcome) -> NDArray:
    """`[draw, …]`, on the host: errors of the outcome's source that would give its estimated NSE."""
    study, problem, radiator = outcome.study, outcome.study.model.problem, outcome.study.model.problem.radiator
    if problem.is_small and isinstance(study.mismatch, Mismatch):
        errors = study.mismatch.source_errors()
        fields = to_host((problem.yardstick or problem.operator.members[0]) @ problem.single(errors))
        nse = study.near.costs(fields).diagonal().mean()
    else:
        # A large source has few draws. More come from shifting their patterns, which keeps their size on each element.
        lobes = radiator.wavelength_m / np.array(radiator.extent_m[::-1])
        drawn, nse = study.scatter.errors, study.scatter.nse
        shifts = study.model.rng.uniform(-SHIFT_LOBES, SHIFT_LOBES, (ERROR_DRAWS, 2)) * lobes
        errors = np.array([drawn[at % len(drawn)] * radiator.tilt(tuple(shift)) for at, shift in enumerate(shifts)])
    # The outcome is at another phase than the source that was studied, and may be its twin.
    choices = problem.structure.equals_of(study.source)
    overlaps = [overlap(each, outcome.source.astype(each.dtype)) for each in choices]
    if (nearest := int(np.argmax(np.abs(overlaps)))) > 0:
        errors = np.array([to_host(problem.structure.equals_of(problem.single(each))[1]) for each in errors])
    return errors * np.exp(1j * np.angle(overlaps[nearest])) * (outcome.budget.total / (nse + TINY)) ** 0.5


def _within_scan(problem: Problem, sources: NDArray) -> Callable[[NDArray], NDArray]:
    """The filter that shows sources at the scan's resolution, as holography would, for a source and its errors.

    It is a Wiener filter, which fades the directions in which the error is as strong as the pattern.
    """
    cells = problem.cells
    grid = cells.operator(problem.shape)
    fields = grid @ sources
    signal, error = (cells.blur(abs2(each).mean(axis=0), WIENER_CELLS).clip(0) for each in (fields[:1], fields[1:]))
    window = cells.blur(cells.occupied, 1.0) * signal / (signal + error + TINY)
    return lambda given: (grid.H @ (window * (grid @ given))) / cells.size * problem.radiator.support


def _surface(
    request: Request, model: Model, source: NDArray, errors: NDArray
) -> tuple[Surface, dict[str, NDArray], float | None]:
    """An aperture's surface, its maps, and the standard deviation of its RMS."""
    antenna, radiator = request.antenna, request.radiator
    assert isinstance(antenna, Aperture)
    is_resolved = model.trusts_design or model.problem.structure.sees_distance
    fields = np.concatenate([source[None], errors])
    blur = None if is_resolved else _within_scan(model.problem, fields)
    return diagnose_surface(antenna, radiator, fields, request.design, request.options.zernike_order, blur)


def _element_variance(study: Study, outcome: Outcome, errors: NDArray) -> NDArray:
    variance = study.scatter.element_variance
    if study.model.problem.is_small:
        return np.maximum(variance, abs2(errors).mean(axis=0))
    # The few draws of a large source are pooled already, and grow by whatever else the estimated error holds.
    return variance * max(outcome.budget.total / (study.scatter.nse + TINY), 1.0)


def _radiation(request: Request, problem: Problem, source: NDArray, errors: NDArray) -> list[Radiation]:
    """Of the source itself, and then of each pattern's beam; none unless the scan is in space."""
    if (coverage := problem.stated.coverage) is None:
        return []
    drives = [np.ones(source.shape, complex), *(each.drive for each in problem.stated.measurements)]
    different, which = np.unique(np.reshape(drives, (len(drives), -1)), axis=0, return_inverse=True)
    draws = (source + np.concatenate([0 * errors[:1], errors])).reshape(1 + len(errors), -1) * problem.source_unit
    radiator, draws = problem.radiator.in_detail(different[:, None] * draws)
    has_both = isinstance(radiator.vector_patterns, VectorTable) or problem.structure.polarisations > 1
    has_all_power = has_both if radiator.is_vector else request.has_all_power
    beams = radiation_of(radiator, coverage, draws, request.quantity is not None, has_all_power)
    return [beams[index] for index in which.ravel()]


def _fitted_patterns(problem: Problem, source: NDArray, noise: Noise) -> Iterator[FittedPattern]:
    """At all their samples."""
    for each, drive, member in zip(problem.setup.measurements, problem.drives, problem.operator.members, strict=True):
        if each.used.all():
            field = to_host(member @ problem.xp.asarray(source)).reshape(each.used.shape)
        else:
            field = each.field(problem.radiator, source * drive)
        gain = np.ones(each.used.shape)
        gain[each.used] = each.gain
        fitted = gain * abs(field) ** 2 + each.background / problem.power_unit + noise.bias
        yield FittedPattern(field * problem.field_unit, fitted * problem.power_unit)


def _words_field(problem: Problem, outcome: Outcome) -> NDArray | None:
    if outcome.crossword_field is None:
        return None
    used = problem.setup.measurements[0].used
    field = np.full(used.shape, np.nan + 1j * np.nan)
    field[used] = outcome.crossword_field * problem.field_unit
    return field


def history_of(clock: Clock) -> dict[str, NDArray]:
    starts, misfits = zip(*clock.history, strict=True)
    return {"start": np.maximum(starts, 1), "misfit_db": np.array(misfits)}


def assemble(request: Request, outcome: Outcome, clock: Clock) -> Solution:
    if request.guide is None and (intended := request.intended) is not None:  # which the search knew nothing of
        outcome = replace(outcome, source=outcome.source * np.exp(1j * np.angle(np.vdot(outcome.source, intended))))
    study, model, listed = outcome.study, outcome.study.model, outcome.candidates
    problem, verdict, stated = model.problem, FINDINGS[outcome.cause].verdict, request.radiator
    source = to_host(outcome.source) * stated.support
    errors = _source_errors(outcome)
    faults, surface, surface_sigma, maps = None, None, None, dict[str, NDArray]()
    if isinstance(request.antenna, Aperture):
        surface, maps, surface_sigma = _surface(request, model, source, errors)
    elif problem.structure.has_elements:
        variance = _element_variance(study, outcome, errors)
        if request.intended is not None:
            faults, maps = diagnose_elements(source, request.intended, variance, stated)
        maps["source_sigma"] = variance.astype(float) ** 0.5 * stated.support * problem.source_unit
    own = beams[0] if (beams := _radiation(request, problem, source, errors)) else None
    radiator, detail = problem.radiator.in_detail(source)
    radiator, errors = (
        replace(radiator, co_polarisation=own.polarisation if own else None),
        problem.radiator.in_detail(errors)[1],
    )
    kept = Source(radiator, detail.ravel() * problem.source_unit, *pose_of(request.antenna))
    landmarks, design, plan = find_landmarks(radiator, detail, request.setup.far_directions()), None, None
    has_directivity = request.has_all_power and problem.structure.has_band
    if request.design is not None:
        given = request.design / abs(request.design).max()
        design = DesignReport(1 - 1 / (1 + distance(source, given)), model.trusts_design)
    if verdict != "solved" and problem.structure.has_band and not problem.structure.sees_distance:
        plan = make_plan(request.antenna, stated, request.design, request.options.amplitude_known)
    noise_level = max(study.noise_level(outcome.residual.level), TINY)
    report = Report(
        verdict=verdict,
        cause=outcome.cause,
        explanation=explanation(outcome.cause, replace(outcome.evidence, residual=outcome.residual.level), request),
        advice=advice(outcome.cause, outcome.evidence, request, model, plan, outcome.cut_short),
        estimated_nse=outcome.budget.total,
        nse_bound=outcome.budget.bound,
        estimated_snr_db=10 * math.log10(max(model.snr_times_level, TINY) / noise_level),
        twin_fits_equally=outcome.twin_fits_equally,
        noise_kind=outcome.residual.kind,
        residual_db=10 * math.log10(outcome.residual.level),
        model_error_db=request.options.model_error_db or MODEL_ERROR_DB,
        seen_fraction=min(model.seen, 1.0),
        starts=clock.starts,
        agreeing_starts=len(outcome.agreeing_starts),
        agreeing_kinds=outcome.agreeing_starts,
        rings=outcome.curves,
        budget_spent=outcome.cut_short,
        phase_threshold_deg=outcome.phase_threshold_deg,
        patterns=_pattern_reports(request, model, beams[1:]),
        design=design,
        beam=landmarks.figures() if has_directivity else replace(landmarks.figures(), directivity_dbi=None),
        elements=faults,
        surface=surface,
        plan=plan,
        solutions=Solutions(listed.count, len(listed.sources), listed.complete) if listed else None,
        assumptions=list(outcome.assumptions),
        method="stepped" if request.is_stepped else outcome.method,
        device=devices.name_of(problem.gpu or problem.xp),
        error_budget=error_terms(outcome.budget),
        uncertainty=replace(beam_uncertainty(radiator, detail, errors, landmarks), surface_rms_mm=surface_sigma),
        effects=_fitted_effects(request, model),
        trace_noise_db=float(DB_PER_NEPER * outcome.residual.at(noise_level).trace_variance ** 0.5),
        scan_correlation=max(outcome.residual.correlation),
        checks=decide(outcome.evidence).checks,
        radiation=own,
        far_field=FarFieldLimits.of(radiator, kept.shown / problem.source_unit)
        if any(each.sampling.depth_m == np.inf for each in request.measurements)
        else None,
        seconds=clock.elapsed(),
    )
    first, *others = _fitted_patterns(problem, source, outcome.residual)
    twin = problem.structure.twin(outcome.source) if outcome.twin_fits_equally else None
    return Solution(
        *first,
        kept.shown,
        stated.outline.x_m,
        stated.outline.y_m,
        maps,
        report,
        listed.sources * problem.source_unit if listed else None,
        history_of(clock),
        kept,
        None if outcome.crossword_source is None else outcome.crossword_source.astype(complex) * problem.source_unit,
        _words_field(problem, outcome),
        others,
        None if twin is None else to_host(twin).astype(complex) * problem.source_unit,
    )
