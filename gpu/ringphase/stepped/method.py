"""The search on stepped readings, and the evidence for its verdict."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2
from ringphase.fit.clock import Clock
from ringphase.inputs.request import Request
from ringphase.search.search import AGREEMENT
from ringphase.stepped.budget import Residual, error_budget
from ringphase.stepped.fitting import Fitter, Run, effect_columns
from ringphase.stepped.readings import Readings
from ringphase.verdict.error_budget import UNKNOWN_NSE, ErrorBudget
from ringphase.verdict.evidence import Confirmation, Evidence, UnfittedEffect

# Starts that must agree, from so many elements on. Each finds a second solution, if there is one, half the time.
RUNS_NEEDED = {1000: 4, 0: 8}
MOST_ROUNDS = 4
EQUAL_NATS = 20.0  # within which two runs fit equally well


@dataclass(frozen=True)
class Calibration:
    fitter: Fitter
    source: NDArray
    variance: NDArray
    residual: Residual
    evidence: Evidence
    budget: ErrorBudget
    cut_short: bool


def _distance(one: NDArray, other: NDArray) -> float:
    return float((abs2(one).sum() + abs2(other).sum() - 2 * abs(np.vdot(one, other))) / (abs2(other).sum() + TINY))


def _conjugate(readings: Readings, source: NDArray) -> NDArray:
    """Codes of 0° and 180° alone cannot tell the elements' phases at the probe from their negatives."""
    turn = np.exp(1j * np.angle(readings.blocks[0].steering[0] * readings.blocks[0].codes[0]))
    return (source * turn).conj() / turn


def _search(request: Request, readings: Readings, needed: int, clock: Clock) -> tuple[Fitter, list[Run]]:
    rng, candidates, runs = np.random.default_rng(request.seed), effect_columns(readings), list[Run]()
    fitter = Fitter(readings, {name: each for name, each in candidates.items() if name in request.options.required})
    freedom = max(len(readings.amplitude) - 2 * readings.elements, 1)
    for _ in range(MOST_ROUNDS):
        runs += (new := fitter.from_random_starts(needed, rng, clock))
        for run in new:
            clock.starts += 1
            clock.record(run.cost / len(readings.amplitude))
        while request.options.self_calibrate:
            wider = fitter.with_evident_effect(min(runs, key=lambda run: run.cost), freedom)
            if wider is fitter:
                break
            fitter, runs = wider, wider.descend([run.source for run in runs], clock)
        runs.sort(key=lambda run: run.cost)
        if clock.spent() or sum(_distance(run.source, runs[0].source) < AGREEMENT for run in runs) >= needed:
            break
    return fitter, runs


def _unfitted_effect(fitter: Fitter, best: Run, residual: Residual, clock: Clock) -> UnfittedEffect | None:
    wider = fitter.with_evident_effect(best, max(len(fitter.readings.amplitude) - 2 * fitter.readings.elements, 1))
    if wider is fitter:
        return None
    (name,), (refit,) = wider.effects.keys() - fitter.effects.keys(), wider.descend([best.source], clock)
    mismatch = best.cost - residual.sure_noise / 2 * (len(fitter.readings.amplitude) - 2 * fitter.readings.elements)
    return UnfittedEffect(name, min((best.cost - refit.cost) / max(mismatch, TINY), 1.0))


def calibrate(request: Request, clock: Clock) -> Calibration:
    readings = Readings(request.radiator, request.measurements)
    needed = next(runs for size, runs in RUNS_NEEDED.items() if readings.elements >= size)
    fitter, runs = _search(request, readings, needed, clock)
    cut_short = clock.spent()
    clock.release_reserve()
    clock.enter("verdict")
    best, twin = runs[0], fitter.score(_conjugate(readings, runs[0].source))
    residual = Residual.of(fitter, best, readings.settings(), request.options.snr_db)
    budget, variance = error_budget(fitter, best.source, residual)
    equal = [run for run in (*runs, twin) if run.cost - best.cost < EQUAL_NATS * residual.level]
    spread = max(_distance(run.source, best.source) for run in equal)
    agreeing = sum(_distance(run.source, best.source) < max(AGREEMENT, budget.noise) for run in runs)
    evidence = Evidence(
        residual=residual.level,
        allowance=request.options.allowance,
        # A residual of unknown nature may be noise, but only if the starts agree that there is no better fit.
        noise_ceiling=0.0 if residual.noise is None and agreeing < 2 else residual.ceiling,
        measured_noise=residual.noise,
        samples_per_unknown=residual.different / (2 * readings.elements - 1),
        budget=(budget := replace(budget, disagreement=spread / 2, cross_polarisation=request.options.second_field)),
        unfitted_effect=None if cut_short else _unfitted_effect(fitter, best, residual, clock),
        confirmation=Confirmation("confirmed", agreeing, needed),
        rival_start=spread,
        starts=len(runs),
        agreeing_starts=agreeing,
    )
    budget = budget.at_least(UNKNOWN_NSE if agreeing < 2 else spread)
    variance = variance + budget.disagreement * abs2(best.source).mean()
    return Calibration(fitter, best.source, variance, residual, evidence, budget, cut_short)
