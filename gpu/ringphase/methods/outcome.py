"""How any method ends: one of the equivalent sources, the cause of its verdict, and its estimated error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, like, namespace, to_host
from ringphase.fit.design import overlap
from ringphase.fit.noise import DOUBLE_FLOOR, Noise
from ringphase.methods.assumptions import Assumption, Illumination
from ringphase.problem.problem import Problem
from ringphase.search.model import Model
from ringphase.search.search import Search, StartKind
from ringphase.search.study import Study
from ringphase.verdict import experiments, judge
from ringphase.verdict.causes import FINDINGS
from ringphase.verdict.error_budget import COVERAGE, UNKNOWN_NSE, ErrorBudget, full_budget, rough_budget
from ringphase.verdict.evidence import Evidence
from ringphase.verdict.rules import decide, first_broken

RUNNERS_UP = 3  # whose distance stands for the error of a field that the data do not fix
# One twin is the better focused if its field at boresight is so many times the other's, and this share of the most
# that its amplitudes could give.
BETTER_FOCUS, LEAST_FOCUS = 1.2, 0.3
LEAN_SLOPE = 0.618  # of the direction that tells twins apart otherwise; no line of a lattice has this slope


@dataclass(frozen=True)
class Candidates:
    sources: NDArray  # [rank, …], on the host; the first is the outcome's
    count: int  # of all that radiate the power
    complete: bool


@dataclass(frozen=True)
class Outcome:
    source: NDArray
    study: Study  # of the best fit, with the model that the method ended with
    cause: str
    evidence: Evidence
    budget: ErrorBudget
    residual: Noise
    cut_short: bool
    method: str
    twin_fits_equally: bool
    agreeing_starts: list[StartKind]
    phase_threshold_deg: float | None = None
    crossword_source: NDArray | None = None  # from the words alone; on the host
    crossword_field: NDArray | None = None  # the same, at the samples that are used
    curves: int | None = None  # that had words
    candidates: Candidates | None = None
    assumptions: Sequence[Assumption] = ()


def at_its_phase(model: Model, source: NDArray, contradicted: bool = False) -> NDArray:
    """Real and positive, or on the known values, or at the design's phase, or else real at the peak."""
    problem = model.problem
    turn = problem.known.turn(to_host(source), model.known_weights) if problem.known else 0
    if problem.real_positive:
        source = model.made_real(source).real.clip(0, None) + 0j
    elif turn:
        source = source * turn
    elif model.design and model.trusts_design:
        source = source * complex(np.exp(1j * np.angle(overlap(source, model.design.given))))
    else:
        first = problem.operator.parts[0]
        peak = complex((problem.operator @ source)[int(namespace(source).argmax(problem.power[first]))])
        source = source * complex(np.exp(-1j * np.angle(peak)))
    if problem.known and not contradicted:
        imposed = like(problem.known.imposed(to_host(source), problem.real_positive), source)
        imposed = imposed.real.clip(0, None) + 0j if problem.real_positive else imposed
        return imposed if bool(imposed.any()) else source  # known values that silence the antenna are wrong
    return source


def error_budget(search: Search, evidence: Evidence, residual: Noise) -> ErrorBudget:
    """For the `residual` of the finished source, which is far below the search's own if the data have no noise."""
    study, spread = search.study(), experiments.farthest_equal(search, search.runs)
    fixed = judge.is_sound(judge.with_structure(search, replace(evidence, budget=None, rival_start=None)))
    # The linearised fit says nothing of a field that is not even near the true one.
    is_astray = FINDINGS[decide(evidence).cause].verdict == "poor_fit" and evidence.agreeing_starts < 2
    budget = rough_budget(study) if is_astray else full_budget(study)
    budget = replace(budget.scaled(min(residual.level / study.level, 1.0)), disagreement=spread / 2)
    if evidence.budget and (lone := evidence.budget.lone_rival):
        budget = replace(budget, lone_rival=lone).at_least(lone / COVERAGE)
    if (broken := first_broken(evidence)) is None:
        return budget
    if broken.cause == "empty_edge":
        return budget.at_least(UNKNOWN_NSE)
    rivals = (
        spread,
        evidence.twin or 0,
        evidence.other_polarisation or 0,
        evidence.rival_patch or 0,
        evidence.rival_rim or 0,
    )
    # Starts that failed say nothing of a field that fits the data to their noise.
    if fixed and (evidence.residual <= evidence.noise_ceiling < np.inf or evidence.agreeing_starts >= 2):
        return budget.at_least(max(rivals) if broken.cause in ("rival", "loose_rim", "open_polarisation") else 0.0)
    others = sorted(search.runs, key=lambda run: run.cost)[1 : 1 + RUNNERS_UP]
    return budget.at_least(max(*rivals, max(map(search.distance, others), default=UNKNOWN_NSE)))


def _preferred_twin(problem: Problem, source: NDArray) -> NDArray:
    """The better focused one; or else the one that leans towards +x."""
    lean = like(problem.radiator.x_m + LEAN_SLOPE * problem.radiator.y_m, source)
    pair = problem.structure.equals_of(source)
    focused = [abs(complex(each.sum())) for each in pair]  # they differ only under a code or a defocus
    leaning = [float((abs2(each) * lean).sum()) for each in pair]
    differ = max(focused) > max(BETTER_FOCUS * min(focused), LEAST_FOCUS * float(abs(source).sum()))
    return pair[np.argmax(focused if differ else leaning)]


def unbounded(search: Search) -> ErrorBudget:
    """The budget of a field that nothing vouches for."""
    return rough_budget(search.study()).at_least(UNKNOWN_NSE)


def conclude(
    search: Search,
    source: NDArray,
    evidence: Evidence,
    method: str,
    budget: ErrorBudget | None = None,
    choose_twin: bool = True,
) -> Outcome:
    """The rules give the cause. The evidence gives the budget, unless the method knows better."""
    twins, cause = experiments.twin_fits_equally(search), decide(evidence).cause
    residual = search.model.residual_noise(source, DOUBLE_FLOOR)
    budget = budget or error_budget(search, evidence, residual)
    source = _preferred_twin(search.model.problem, source) if twins and choose_twin else source
    source = at_its_phase(search.model, source, FINDINGS[cause].verdict == "poor_fit")
    spent, agreeing = search.clock.spent(), search.agreeing_kinds()
    return Outcome(source, search.study(), cause, evidence, budget, residual, spent, method, twins, agreeing)


def conclude_on_assumption(search: Search, assumed: Illumination, free: Evidence) -> Outcome:
    """With a source that fits the data under an assumption, in place of the best free one."""
    evidence = Evidence(assumed.residual, free.allowance, assumed.ceiling, free.measured_noise, is_assumed=True)
    source = search.model.orient(assumed.source)
    budget = rough_budget(search.study()).at_least(search.model.align(source, search.best.source)[1])
    return conclude(search, source.astype(np.complex128), judge.with_structure(search, evidence), "auto", budget)
