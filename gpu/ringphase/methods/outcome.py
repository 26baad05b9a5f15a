"""How any method ends: one of the equivalent sources, the cause of its verdict, and its estimated error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, like, namespace, to_host
from ringphase.fit.design import overlap
from ringphase.fit.noise import Noise
from ringphase.methods.assumptions import Assumption
from ringphase.search.search import POLISH_FLOOR, Search
from ringphase.verdict.causes import FINDINGS, Cause
from ringphase.verdict.judge import Judge

UNKNOWN_NSE = 1.0  # reported where nothing bounds the error


@dataclass(frozen=True)
class Candidates:
    sources: NDArray  # [rank, …], on the host; the first is the outcome's
    count: int  # of all that radiate the power
    complete: bool


@dataclass(frozen=True)
class Outcome:
    source: NDArray
    cause: Cause
    estimated_nse: float
    residual: Noise
    cut_short: bool
    method: str
    twin_fits_equally: bool
    phase_threshold_deg: float | None = None
    candidates: Candidates | None = None
    assumptions: Sequence[Assumption] = ()


def at_its_phase(search: Search, source: NDArray, contradicted: bool = False) -> NDArray:
    """Real and positive, or on the known values, or at the design's phase, or else real at the peak."""
    model, problem = search.model, search.problem
    turn = problem.known.turn(to_host(source), model.known_weights) if problem.known else 0
    if problem.real_positive:
        source = model.made_real(source).real.clip(0, None) + 0j
    elif turn:
        source = source * turn
    elif model.belief and model.trusts_design:
        source = source * complex(np.exp(1j * np.angle(overlap(source, model.belief.given))))
    else:
        first = problem.operator.parts[0]
        peak = complex(problem.operator.forward(source)[int(namespace(source).argmax(problem.power[first]))])
        source = source * complex(np.exp(-1j * np.angle(peak)))
    if problem.known and not contradicted:
        imposed = like(problem.known.imposed(to_host(source), problem.real_positive), source)
        imposed = imposed.real.clip(0, None) + 0j if problem.real_positive else imposed
        return imposed if bool(imposed.any()) else source  # known values that silence the antenna are wrong
    return source


def _estimated_nse(search: Search, judge: Judge, cause: Cause, residual: Noise) -> float:
    verdict = FINDINGS[cause].verdict
    if verdict == "solved":
        return judge.noise_error(residual.level) + judge.spread() / 2
    others = sorted(search.runs, key=lambda run: run.cost)[1:4]
    scatter = max(map(search.distance, others), default=UNKNOWN_NSE)
    floor = UNKNOWN_NSE if cause == "empty_edge" else 2 * residual.level * (verdict == "poor_fit")
    return min(max(scatter, floor, judge.spread(), judge.noise_error(residual.level)), 2.0)


def conclude(judge: Judge, source: NDArray, cause: Cause, method: str, error: float | None = None) -> Outcome:
    """Of twins that nothing tells apart, the better focused is returned; or else the one that leans towards +x."""
    search, problem, twins = judge.search, judge.search.problem, judge.twin_fits_equally()
    residual = search.model.residual_noise(source, POLISH_FLOOR)
    error = _estimated_nse(search, judge, cause, residual) if error is None else error
    if twins:
        lean = like(problem.radiator.x_m + 0.618 * problem.radiator.y_m, source)  # a slope that no lattice line has
        pair = problem.equals_of(source)
        focused = [abs(complex(each.sum())) for each in pair]  # they differ only under a code or a defocus
        leaning = [float((abs2(each) * lean).sum()) for each in pair]
        source = pair[
            np.argmax(focused if max(focused) > max(1.2 * min(focused), 0.3 * float(abs(source).sum())) else leaning)
        ]
    source = at_its_phase(search, source, FINDINGS[cause].verdict == "poor_fit")
    return Outcome(source, cause, error, residual, search.budget.spent(), method, twins)
