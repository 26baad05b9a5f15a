"""Fitting the effects of the range together with the source, by Gauss-Newton steps with variable projection."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, like, to_host
from ringphase.effects.pose import tilt_against
from ringphase.fit.clock import Clock
from ringphase.fit.noise import likeliest_trace
from ringphase.search.descent import revise
from ringphase.search.model import Model
from ringphase.search.study import Study

MOST_STEPS = 12
SETTLED = 1.0  # squared standard deviations; a shorter step is within the effects' own uncertainty
LONGEST_STEP = 1.5  # prior spreads, of any one parameter
STEP_LENGTHS = 1.0, 0.3  # that are tried in turn
WORSE = 1.3  # times the residual level; dropping a needless effect may raise it a little, and a step may not do more
HARMLESS = 1e-5  # the NSE below which effects are not worth a second study of a large problem
LEAST_TILT = 3e-3  # radians at the antenna's edge


def _refitted(study: Study, model: Model, source: NDArray, clock: Clock) -> Study:
    model, fit = revise(model, model.likelihood.fit(source, clock), clock)
    return Study(model, fit.source, clock, study.gauge)


def _with_measured_kind_of_noise(study: Study, clock: Clock) -> Study:
    model, measured = study.model, study.measured_noise
    noise = replace(model.noise, trace=measured.trace, correlation=measured.correlation) if measured else model.noise
    if (problem := model.problem).structure.has_neighbours and not problem.structure.has_band:
        noise = replace(
            noise, trace=likeliest_trace(problem.power, abs2(problem.operator @ study.source), model.spare, noise)
        )
    if noise == model.noise:
        return study
    model = model.with_noise(noise)
    return _refitted(study, model.with_noise(model.residual_noise(study.source)), study.source, clock)


def _pointed_like_the_design(study: Study, clock: Clock) -> Study:
    """Power cannot tell a common pointing error from a phase slope of the source, but a design can."""
    model, radiator = study.model, study.model.problem.radiator
    if not ("pointing" in model.options.fit and model.design and model.trusts_design):
        return study
    du, dv = tilt_against(radiator, to_host(study.source), to_host(model.design.given))
    if abs((untilt := radiator.tilt((-du, -dv))) - 1).max() < LEAST_TILT:
        return study
    model = model.with_effects({**model.effects, "pointing": model.effects["pointing"] + [du, dv]})
    return _refitted(study, model, study.source * like(untilt, study.source), clock)


def _step(study: Study, clock: Clock) -> Study | None:
    """None once the effects have settled, or if no step helps."""
    model, slopes, evidence = study.model, study.slopes, study.effects
    sizes = evidence.selected() if model.options.self_calibrate else evidence.sizes
    goal = evidence.posterior(sizes).mean
    if clock.spent() or (sizes.keys() == model.effects.keys() and evidence.step_length(goal) < SETTLED):
        return None
    step = goal - slopes.present
    if not (model.effects or model.problem.is_small) and step @ slopes.costs @ step < HARMLESS:
        return None
    step /= max(abs(step).max(initial=0) / LONGEST_STEP, 1)
    for length in STEP_LENGTHS:
        # The source need no longer imitate what the effects now explain.
        start = study.source - model.problem.single(np.tensordot(length * step, slopes.steps, 1) + 0j)
        found = _refitted(study, model.with_effects(slopes.values(slopes.present + length * step, sizes)), start, clock)
        if found.level < WORSE * study.level:
            return found
    return None


def self_calibrate(study: Study, clock: Clock) -> Study:
    """The study of the fit with the kind of noise, and the effects, that its residual shows."""
    options, study = study.model.options, _with_measured_kind_of_noise(study, clock)
    for _ in range(MOST_STEPS * bool(options.fit or options.self_calibrate)):
        if clock.spent() or study.is_plain or (found := _step(study, clock)) is None:
            break
        study = found
    return study if clock.spent() else _pointed_like_the_design(study, clock)
