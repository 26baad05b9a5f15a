"""From a calibration to the solution that the caller gets."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, complex_normal
from ringphase.diagnose.beam import find_landmarks
from ringphase.diagnose.elements import diagnose_elements
from ringphase.diagnose.uncertainty import beam_uncertainty
from ringphase.effects.registry import EFFECTS
from ringphase.fit.clock import Clock
from ringphase.fit.design import distance
from ringphase.inputs.request import Request
from ringphase.planning import CODES_PER_ELEMENT
from ringphase.reporting import ERROR_DRAWS, error_terms, far_directions, history_of
from ringphase.solution import DesignReport, FittedEffect, FittedPattern, PatternReport, Report, Solution
from ringphase.stepped.method import Calibration, calibrate
from ringphase.verdict.causes import FINDINGS
from ringphase.verdict.rules import decide

_MORE_CODES = f"Measure the codes that `ringphase plan --codes` writes, which are {CODES_PER_ELEMENT} for each element."
_CHECK_CODES = "Check that each reading goes with its code, the order of the elements, and that the power is linear."
_SHIFTERS = "The phase shifters may miss their nominal states; give each state's measured gain and phase in the codes."
_REPEAT = "Repeat one code ten times or more, so that noise can be told from errors of the phase shifters."
ADVICE = {
    "no_fit": _CHECK_CODES,
    "model_mismatch": f"{_CHECK_CODES} {_SHIFTERS}",
    "model_error": _SHIFTERS,
    "undersampled": f"Turn each element through four phases or more. {_MORE_CODES}",
    "rival": f"Phases of 0° and 180° alone leave the signs of the errors open. {_MORE_CODES}",
    "noisy": f"Average for longer. Random codes need less SNR than turning one element at a time. {_MORE_CODES}",
}


def _advice(cause: str, found: Calibration) -> str | None:
    if FINDINGS[cause].verdict == "solved":
        return None
    if found.cut_short and cause not in ("undersampled", "total_power"):  # fits that were cut short show nothing else
        return "The time ran out before the fits had settled. Raise the time budget."
    if cause == "total_power" or cause in (effect.cause for effect in EFFECTS.values()):
        return FINDINGS[cause].advice
    return ADVICE.get(cause, _MORE_CODES) + f" {_REPEAT}" * (found.residual.noise is None)


def _effects(request: Request, found: Calibration) -> list[FittedEffect]:
    fitter, effects, done = found.fitter, [], 0
    sizes = fitter.sizes(abs(fitter.readings.forward(found.source[None])[0]))
    for name, columns in fitter.effects.items():
        own = sizes[done : (done := done + columns.shape[1])]
        span = np.ptp(20 * np.log10(abs(1 + columns @ own) + TINY))
        words = (
            "drifts by {:.2g} dB during the readings" if name == "drift" else "differs by {:.2g} dB between directions"
        )
        effects.append(FittedEffect(name, name in request.options.required, f"The gain {words.format(span)}."))
    return effects


def _pattern_reports(request: Request, found: Calibration) -> list[PatternReport]:
    fitter, readings = found.fitter, found.fitter.readings
    sizes = fitter.sizes(abs(readings.forward(found.source[None])[0]))
    own = dict(
        zip(fitter.effects, np.split(sizes, np.cumsum([c.shape[1] for c in fitter.effects.values()])), strict=False)
    )
    first, middle, last = np.polynomial.legendre.legval([-1, 0, 1], np.r_[1, own.get("drift", [])])
    steps = fitter.effects["gain"] @ own["gain"] if "gain" in own else np.zeros(len(readings.amplitude))
    ends = np.cumsum([block.used.sum() for block in readings.blocks])
    levels = [float(each.mean()) for each in np.split(steps, ends[:-1])]
    return [
        PatternReport(counts, _decibels(middle + level, middle + levels[0]), _decibels(last + level, first + level))
        for counts, level in zip(request.counts, levels, strict=True)
    ]


def _decibels(amplitude: float, against: float) -> float:
    return 20 * math.log10((abs(amplitude) + TINY) / (abs(against) + TINY))


def _patterns(request: Request, found: Calibration, source: NDArray) -> list[FittedPattern]:
    readings, patterns, done = found.fitter.readings, [], 0
    gains = found.fitter.gain(abs(readings.forward(source[None])[0]))
    for block, measurement in zip(readings.blocks, request.measurements, strict=True):
        field = block.fields(source[None])[0].astype(complex).reshape(measurement.used.shape) * readings.power_unit**0.5
        field[~request.radiator.covers(measurement.directions)] = np.nan
        gain = np.ones(field.shape)
        gain[measurement.used] = gains[done : (done := done + int(measurement.used.sum()))]
        patterns.append(FittedPattern(field, abs2(gain * field)))
    return patterns


def solve_stepped(request: Request, clock: Clock) -> Solution:
    """Without a design, the elements are meant to be alike."""
    found, radiator = calibrate(request, clock), request.radiator
    design = radiator.support + 0j if request.design is None else request.design
    source, variance = np.zeros(design.shape, complex), np.zeros(design.shape)
    source[radiator.support], variance[radiator.support] = found.source, found.variance
    source *= np.exp(1j * np.angle(np.vdot(source, design)))
    decision, residual, unit = decide(found.evidence), found.residual, found.fitter.readings.source_unit
    faults, maps = diagnose_elements(source, design, variance)
    landmarks = find_landmarks(radiator, source, far_directions(request))
    errors = complex_normal(np.random.default_rng(request.seed), (ERROR_DRAWS, *source.shape)) * variance**0.5
    report = Report(
        verdict=FINDINGS[decision.cause].verdict,
        cause=decision.cause,
        explanation=FINDINGS[decision.cause].explanation,
        advice=_advice(decision.cause, found),
        estimated_nse=found.budget.total,
        nse_bound=found.budget.bound,
        estimated_snr_db=-10 * math.log10(residual.noise or residual.level),
        twin_fits_equally=False,
        noise_kind="receiver",
        residual_db=10 * math.log10(residual.level),
        model_error_db=request.model_error_db,
        seen_fraction=max(1 - found.budget.unseen, 0.0),
        starts=found.evidence.starts,
        agreeing_starts=found.evidence.agreeing_starts,
        agreeing_kinds=["random"] * found.evidence.agreeing_starts,
        budget_spent=found.cut_short,
        phase_threshold_deg=None,
        patterns=_pattern_reports(request, found),
        design=None if request.design is None else DesignReport(1 - 1 / (1 + distance(source, design)), False),
        beam=replace(landmarks.figures(), directivity_dbi=None),
        elements=faults,
        surface=None,
        plan=None,
        solutions=None,
        assumptions=[],
        method="stepped",
        device="cpu",
        error_budget=error_terms(found.budget),
        uncertainty=beam_uncertainty(radiator, source, errors, landmarks),
        effects=_effects(request, found),
        checks=decision.checks,
        seconds=clock.elapsed(),
    )
    first, *others = _patterns(request, found, source[radiator.support])
    maps["source_sigma"] = variance**0.5 * unit
    places = radiator.x_m, radiator.y_m
    return Solution(*first, source * unit, *places, maps, report, None, history_of(clock), radiator, None, others)
