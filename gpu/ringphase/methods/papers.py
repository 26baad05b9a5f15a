"""The papers' methods, each from its start to its verdict. `auto` is in methods/auto.py."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray, to_host
from ringphase.crosswords.concentric import solve_concentric
from ringphase.crosswords.lines import solve_lines
from ringphase.errors import InputError
from ringphase.linear.enumeration import EQUAL, enumerate_row
from ringphase.linear.inflation import inflate_and_flip
from ringphase.linear.row import Row, basis_of
from ringphase.methods.auto import solve_auto
from ringphase.methods.outcome import UNKNOWN_NSE, Candidates, Outcome, at_its_phase, conclude
from ringphase.search.model import ALL_SEEN
from ringphase.search.search import POLISH_FLOOR
from ringphase.search.starts import crossword_source
from ringphase.verdict.causes import Cause
from ringphase.verdict.judge import RIVALRY, SAMPLES_PER_UNKNOWN, Judge
from ringphase.verdict.residual import PROMISE

POWER_STARTS = 6  # a row's power has no false minima, but noise can make one start slow
INFLATION_STARTS = 8


def _rings(judge: Judge) -> Outcome:
    """The journal paper's procedure alone. It has no second start, so that it can never show uniqueness."""
    search, model, budget = judge.search, judge.model, judge.search.budget
    budget.enter("rings", 0.05)
    found = crossword_source(model, budget.spent)
    if found is None:
        raise InputError("method", "'rings' needs a scan that covers at least one whole ring; use 'auto'")
    search.adopt(model.orient(found[0]))
    budget.enter("verdict", 0.9)
    cause: Cause = "rings_only" if judge.misfit() else judge.structural_doubt() or "unconfirmed"
    outcome = conclude(judge, search.best.source.astype(np.complex128), cause, "rings", UNKNOWN_NSE)
    return replace(outcome, phase_threshold_deg=float(np.degrees(found[1])))


def _lines(judge: Judge) -> Outcome:
    """The crossword's field is the answer, unless it misses the data; then a fit starts from it."""
    search, model, budget = judge.search, judge.model, judge.search.budget
    budget.enter("crossword", 0.05)
    crossed = solve_lines(model, budget.spent)
    source = model.orient(crossed.sources[0])
    search.adopt(source.astype(np.complex64))
    exact = model.residual_noise(source, POLISH_FLOOR).level < 1e-10
    if not exact:
        budget.enter("fit", 0.8)
        search.polish(source.astype(np.complex64))
        source = search.finish()
    budget.enter("verdict", 0.9)
    rivals = any(model.align(other, source)[1] > RIVALRY for other in crossed.sources)
    cause = judge.weigh_alone(crossed.exhaustive and not rivals) or "crossword_only"
    return conclude(judge, source, "rival" if cause == "unconfirmed" and exact and rivals else cause, "lines")


def _concentric(judge: Judge) -> Outcome:
    search, budget = judge.search, judge.search.budget
    budget.enter("crossword", 0.05)
    search.polish(solve_concentric(judge.model, budget))
    budget.enter("verdict", 0.9)
    return conclude(judge, search.finish(), judge.weigh_alone(False) or "crossword_only", "concentric", UNKNOWN_NSE)


def _row(judge: Judge) -> tuple[Row, Cause | None]:
    """Any one source that fits the power, without regard to the side information; and its misfit, if it has one."""
    search, model, problem = judge.search, judge.model, judge.model.problem
    with model.without_side_information():
        while not search.runs or (len(search.runs) < POWER_STARTS and not search.budget.spent()):
            search.budget.starts += 1
            search.run_random()
            if len(search.runs) >= 2 and not judge.misfit():
                break
        source, misfit = search.finish(), judge.misfit()
        level = max(model.residual_noise(source, POLISH_FLOOR).level, POLISH_FLOOR)
    first = problem.scans[0].measurement
    basis = basis_of(problem.radiator, first.directions.select(first.used), model.problem.drives[0])
    return Row(model, basis, source, level), misfit


def _end_of_row(judge: Judge, row: Row, c: NDArray, cause: Cause, method: str, error: float) -> Outcome:
    """Side information and the design have ranked the twins already."""
    search, model, source = judge.search, judge.model, row.source(c)
    search.best = model.likelihood.score(source.astype(np.complex64))
    residual = model.residual_noise(source, POLISH_FLOOR)
    source = at_its_phase(search, source, cause == "known_contradicted")
    return Outcome(source, cause, min(error, 2.0), residual, search.budget.spent(), method, judge.twin_fits_equally())


def _flipping(judge: Judge) -> Outcome:
    search, model, budget = judge.search, judge.model, judge.search.budget
    row, misfit = _row(judge)
    budget.enter("flipping", 0.5)
    problem, design = model.problem, None if model.belief is None else to_host(model.belief.given)
    found = enumerate_row(row, design, budget)
    best = found.candidates[0]
    search.best = model.likelihood.score(row.source(best).astype(np.complex64))
    distances = row.distances(found.candidates, best)
    if judge.twin_fits_equally():
        distances = np.minimum(distances, row.distances(found.candidates, best[::-1].conj()))
    error = judge.noise_error(row.level) + found.uncertainty + (distances.max() if found.complete else UNKNOWN_NSE)
    # Only a scan of the whole period fixes the zeros; and a cut says nothing of the source across it.
    sure = model.seen >= ALL_SEEN and problem.samples >= SAMPLES_PER_UNKNOWN * 2 * len(best) and not budget.spent()
    cause: Cause = "enumerated" if error < PROMISE / 2 else "noisy"
    if not (sure and found.complete and distances.max() < RIVALRY):
        cause = "one_dimensional"
    outcome = _end_of_row(
        judge, row, best, misfit or ("known_contradicted" if found.contradicted else cause), "flipping", error
    )
    others = (to_host(at_its_phase(search, row.source(c), found.contradicted)) for c in found.candidates[1:])
    return replace(
        outcome, candidates=Candidates(np.stack([to_host(outcome.source), *others]), found.count, found.complete)
    )


def _inflation(judge: Judge) -> Outcome:
    """It finds one source that fits, and cannot tell whether there are more."""
    row, misfit = _row(judge)
    budget, enough = judge.search.budget, row.fit(row.start, with_side=False)[1] + EQUAL
    budget.enter("flipping", 0.3)
    best, least = row.start, np.inf
    for _ in range(INFLATION_STARTS):
        best, least = min(
            (best, least), inflate_and_flip(row, judge.model.rng, budget, enough), key=lambda pair: pair[1]
        )
        if least <= enough or budget.spent():
            break
    cause: Cause = misfit or ("one_dimensional" if least <= enough else "no_fit")
    return _end_of_row(judge, row, best, cause, "inflation", UNKNOWN_NSE)


METHODS: dict[str, Callable[[Judge], Outcome]] = {
    "auto": solve_auto,
    "rings": _rings,
    "lines": _lines,
    "concentric": _concentric,
    "flipping": _flipping,
    "inflation": _inflation,
}
