"""From a finished search to the solution that the caller gets, in the caller's units."""

from __future__ import annotations

import math

import numpy as np

from ringphase.backend import devices
from ringphase.backend.arrays import TINY, NDArray, to_host
from ringphase.diagnose.beam import describe_beam
from ringphase.diagnose.elements import diagnose_elements
from ringphase.diagnose.surface import diagnose_surface
from ringphase.fit.design import distance
from ringphase.inputs.antennas import Aperture
from ringphase.inputs.request import Request
from ringphase.methods.outcome import Outcome
from ringphase.models.directions import Directions
from ringphase.models.near_field import valid_directions
from ringphase.models.problem import Problem
from ringphase.planning import Plan, make_plan
from ringphase.solution import DesignReport, PatternReport, Report, Solution, Solutions
from ringphase.verdict.causes import FINDINGS
from ringphase.verdict.judge import Judge

NEAR_ADVICE = (
    "In the near field, scan two or more planes some wavelengths apart, in steps of half a wavelength or less, and "
    "wide enough for the power to fade."
)


def far_directions(request: Request) -> list[Directions]:
    """Those that the patterns say something about."""
    if request.radiator is request.radiator.far_field:
        return [each.directions.select(each.used) for each in request.measurements]
    return [valid_directions(request.radiator, [each.directions for each in request.measurements])]


def _pattern_reports(request: Request, problem: Problem) -> list[PatternReport]:
    return [
        PatternReport(
            counts,
            gain_db=10 * math.log10(c.gain),
            drift_db=10 / math.log(10) * c.drift[0],
            column_drift_db=10 / math.log(10) * c.drift[1],
            background=c.background * problem.field_unit**2,
            pointing_u=float(c.offset[0]),
            pointing_v=float(c.offset[1]),
        )
        for counts, c in zip(request.counts, problem.calibrations, strict=True)
    ]


def _advice(outcome: Outcome, plan: Plan, problem: Problem) -> str:
    further = f", and {plan.pattern_advice()}" if len(problem.scans) == 1 or not problem.diverse else ""
    return f"{FINDINGS[outcome.cause].advice} For a sure result: {plan.scan_advice()}{further}."


def _element_variance(judge: Judge, outcome: Outcome) -> NDArray:
    """The noise's share, grown by whatever else the estimated error holds."""
    scatter = judge.scatter()
    return scatter.element_variance * max(outcome.estimated_nse / (scatter.nse + TINY), 1.0)


def _within_scan(problem: Problem, source: NDArray) -> NDArray:
    """The source at the scan's resolution, as holography would show it."""
    cells = problem.cells
    window = to_host(cells.blur(problem.single(cells.occupied), 1.0))
    grid = cells.operator(problem.shape)
    return grid.adjoint(window * grid.forward(source)) / cells.size * problem.radiator.support


def assemble(request: Request, judge: Judge, outcome: Outcome) -> Solution:
    model, budget, radiator, listed = judge.model, judge.search.budget, request.radiator.far_field, outcome.candidates
    near = radiator is not request.radiator
    problem, finding = model.problem, FINDINGS[outcome.cause]
    source = to_host(outcome.source) * radiator.support
    field = request.radiator.radiate(source * problem.drives[0], request.measurements[0].directions)
    gain, first = np.ones(field.shape), problem.calibrations[0]
    if any(first.drift):
        gain[request.measurements[0].used] = to_host(problem.scans[0].drift(first))
    fitted = gain * abs(field) ** 2 + first.background + outcome.residual.bias

    faults, surface, maps = None, None, dict[str, NDArray]()
    if isinstance(request.antenna, Aperture):
        resolved = source if model.trusts_design or near else _within_scan(problem, source)
        surface, maps = diagnose_surface(request.antenna, radiator, resolved, request.design)
    elif request.design is not None:
        faults, maps = diagnose_elements(source, request.design, _element_variance(judge, outcome))
    design = None
    if model.belief:
        design = DesignReport(1 - 1 / (1 + distance(outcome.source, model.belief.given)), model.trusts_design)
    plan = (
        None
        if finding.verdict == "solved" or near
        else make_plan(request.antenna, radiator, request.design, request.amplitude_known)
    )
    noise_level = max(judge.noise_level(outcome.residual.level), TINY)
    report = Report(
        verdict=finding.verdict,
        cause=outcome.cause,
        explanation=finding.explanation,
        advice=_advice(outcome, plan, problem) if plan else finding.advice and f"{finding.advice} {NEAR_ADVICE}",
        estimated_nse=outcome.estimated_nse,
        estimated_snr_db=10 * math.log10(max(judge.snr_times_level(), TINY) / noise_level),
        twin_fits_equally=outcome.twin_fits_equally,
        noise_kind=outcome.residual.kind,
        residual_db=10 * math.log10(outcome.residual.level),
        model_error_db=request.model_error_db,
        seen_fraction=min(model.seen, 1.0),
        starts=budget.starts,
        agreeing_starts=len(judge.agreeing()),
        budget_spent=outcome.cut_short,
        phase_threshold_deg=outcome.phase_threshold_deg,
        patterns=_pattern_reports(request, problem),
        design=design,
        beam=describe_beam(radiator, source, far_directions(request)),
        elements=faults,
        surface=surface,
        plan=plan,
        solutions=Solutions(listed.count, len(listed.sources), listed.complete) if listed else None,
        assumptions=list(outcome.assumptions),
        method=outcome.method,
        device=devices.name_of(problem.xp),
        seconds=budget.elapsed(),
    )
    starts, misfits = zip(*budget.history, strict=True)
    history = {"start": np.maximum(starts, 1), "misfit_db": np.array(misfits)}
    unit = problem.field_unit
    return Solution(
        field * unit,
        fitted * unit**2,
        source * problem.source_unit,
        radiator.x_m,
        radiator.y_m,
        maps,
        report,
        listed.sources * problem.source_unit if listed else None,
        history,
        radiator,
    )
