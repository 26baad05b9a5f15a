"""The papers' methods, each from its start to its verdict. `auto` is in methods/auto.py."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray, to_host
from ringphase.errors import InputError
from ringphase.methods.auto import solve_auto
from ringphase.methods.crosswords.concentric import solve_concentric
from ringphase.methods.crosswords.lines import solve_lines
from ringphase.methods.outcome import Candidates, Outcome, at_its_phase, conclude
from ringphase.methods.rings.sources import crossword_source
from ringphase.methods.rows.enumeration import EQUAL, enumerate_row
from ringphase.methods.rows.inflation import inflate_and_flip
from ringphase.methods.rows.row import Row
from ringphase.models.row_basis import basis_of
from ringphase.search.model import ALL_SEEN
from ringphase.search.search import POLISH_FLOOR, Search
from ringphase.verdict import experiments, judge
from ringphase.verdict.causes import FINDINGS
from ringphase.verdict.error_budget import UNKNOWN_NSE, ErrorBudget, full_budget, rough_budget
from ringphase.verdict.evidence import Evidence
from ringphase.verdict.rules import COVERAGE, PROMISE, RIVALRY, SAMPLES_PER_UNKNOWN, decide

POWER_STARTS = 6  # a row's power has no false minima, but noise can make one start slow
INFLATION_STARTS = 8
EXACT = 1e-10  # the residual level below which a crossword needs no fit


def _unbounded(search: Search) -> ErrorBudget:
    return rough_budget(search.study()).at_least(UNKNOWN_NSE)


def _cause(evidence: Evidence, of_misfit: str) -> str:
    """A paper's method that misses the data says nothing of why, so its own cause stands for all of them."""
    cause = decide(evidence).cause
    return of_misfit if FINDINGS[cause].verdict == "poor_fit" and not evidence.unfitted_effect else cause


def _rings(search: Search) -> Outcome:
    """The journal paper's procedure alone. It has no second start, so that it can never show uniqueness."""
    model, clock = search.model, search.clock
    clock.enter("rings", 0.05)
    found = crossword_source(model, clock.spent)
    if found is None:
        raise InputError("method", "'rings' needs a scan that covers at least one whole ring; use 'auto'")
    search.adopt(model.orient(found[0]))
    clock.enter("verdict", 0.9)
    evidence, source = (
        judge.with_structure(search, judge.fit_evidence(search)),
        search.best.source.astype(np.complex128),
    )
    outcome = conclude(search, source, evidence, "rings", _cause(evidence, "rings_only"), _unbounded(search))
    return replace(outcome, phase_threshold_deg=float(np.degrees(found[1])))


def _lines(search: Search) -> Outcome:
    """The crossword's field is the answer, unless it misses the data; then a fit starts from it."""
    clock = search.clock
    clock.enter("crossword", 0.05)
    crossed = solve_lines(search.model, clock.spent)
    source = search.model.orient(crossed.sources[0])
    search.adopt(source.astype(np.complex64))
    exact = search.model.residual_noise(source, POLISH_FLOOR).level < EXACT
    if not exact:
        clock.enter("fit", 0.8)
        search.polish(source.astype(np.complex64))
        source = search.finish()
    clock.enter("verdict", 0.9)
    rivals = any(search.model.align(other, source)[1] > RIVALRY for other in crossed.sources)
    evidence = judge.gather_alone(search, crossed.exhaustive and not rivals)
    cause = _cause(replace(evidence, confirmation=None) if clock.spent() else evidence, "crossword_only")
    bound = None if FINDINGS[cause].verdict == "solved" else _unbounded(search)
    return conclude(
        search, source, evidence, "lines", "rival" if cause == "unconfirmed" and exact and rivals else cause, bound
    )


def _concentric(search: Search) -> Outcome:
    search.clock.enter("crossword", 0.05)
    search.polish(solve_concentric(search.model, search.clock))
    search.clock.enter("verdict", 0.9)
    source, evidence = search.finish(), judge.gather_alone(search, only_one=False)
    return conclude(search, source, evidence, "concentric", _cause(evidence, "crossword_only"), _unbounded(search))


def _row(search: Search) -> tuple[Row, Evidence]:
    """Any one source that fits the power, without regard to the side information; and how well it fits."""
    informed, clock = search.model, search.clock
    search.assume(informed.with_side_information_of(None))
    while not search.runs or (len(search.runs) < POWER_STARTS and not clock.spent()):
        clock.starts += 1
        search.run_random()
        if len(search.runs) >= 2:
            search.calibrate()
            if judge.is_sound(judge.fit_evidence(search)):
                break
    source, evidence = search.finish(), judge.fit_evidence(search)
    level = max(search.model.residual_noise(source, POLISH_FLOOR).level, POLISH_FLOOR)
    search.assume(search.model.with_side_information_of(informed))
    problem, first = search.problem, search.problem.scans[0]
    basis = basis_of(problem.stated.radiator, first.directions.select(first.used), problem.drives[0])
    return Row(search.model, basis, source, level), evidence


def _end_of_row(
    search: Search, source: NDArray, evidence: Evidence, method: str, cause: str, budget: ErrorBudget
) -> Outcome:
    """Side information and the design have ranked the twins already. A misfit of the power overrules the `cause`."""
    cause = cause if judge.is_sound(evidence) else decide(evidence).cause
    residual, twins = search.model.residual_noise(source, POLISH_FLOOR), experiments.twin_fits_equally(search)
    source = at_its_phase(search, source, cause == "known_contradicted")
    return Outcome(source, cause, evidence, budget, residual, search.clock.spent(), method, twins)


def _flipping(search: Search) -> Outcome:
    row, evidence = _row(search)
    model, problem, clock = search.model, search.problem, search.clock
    clock.enter("flipping", 0.5)
    found = enumerate_row(row, None if model.design is None else to_host(model.design.given), clock)
    best = found.candidates[0]
    search.best = model.likelihood.score(row.source(best).astype(np.complex64))
    distances = row.distances(found.candidates, best)
    if experiments.twin_fits_equally(search):
        distances = np.minimum(distances, row.distances(found.candidates, best[::-1].conj()))
    budget = full_budget(search.study()).scaled(min(row.level / search.study().level, 1.0))
    budget = replace(budget, disagreement=found.uncertainty + (distances.max() if found.complete else UNKNOWN_NSE))
    # Only a scan of the whole period fixes the zeros; and a cut says nothing of the source across it.
    sure = model.seen >= ALL_SEEN and problem.samples >= SAMPLES_PER_UNKNOWN * 2 * len(best) and not clock.spent()
    cause = "enumerated" if COVERAGE * budget.total < PROMISE else "noisy"
    if not (sure and found.complete and distances.max() < RIVALRY):
        cause = "one_dimensional"
    cause = "known_contradicted" if found.contradicted else cause
    outcome = _end_of_row(search, row.source(best), evidence, "flipping", cause, budget)
    others = (to_host(at_its_phase(search, row.source(c), found.contradicted)) for c in found.candidates[1:])
    return replace(
        outcome, candidates=Candidates(np.stack([to_host(outcome.source), *others]), found.count, found.complete)
    )


def _inflation(search: Search) -> Outcome:
    """It finds one source that fits, and cannot tell whether there are more."""
    row, evidence = _row(search)
    clock, enough = search.clock, row.fit(row.start, with_side=False)[1] + EQUAL
    clock.enter("flipping", 0.3)
    best, least = row.start, np.inf
    for _ in range(INFLATION_STARTS):
        best, least = min(
            (best, least), inflate_and_flip(row, search.model.rng, clock, enough), key=lambda pair: pair[1]
        )
        if least <= enough or clock.spent():
            break
    search.best = search.model.likelihood.score(row.source(best).astype(np.complex64))
    cause = "one_dimensional" if least <= enough else "no_fit"
    return _end_of_row(search, row.source(best), evidence, "inflation", cause, _unbounded(search))


METHODS: dict[str, Callable[[Search], Outcome]] = {
    "auto": solve_auto,
    "rings": _rings,
    "lines": _lines,
    "concentric": _concentric,
    "flipping": _flipping,
    "inflation": _inflation,
}
