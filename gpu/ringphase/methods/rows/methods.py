"""Methods `flipping` and `inflation`, for a row of elements or a single cut."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import to_host
from ringphase.fit.clock import Clock
from ringphase.fit.noise import DOUBLE_FLOOR
from ringphase.methods.outcome import Candidates, Outcome, at_its_phase, conclude, unbounded
from ringphase.methods.rows.enumeration import EQUAL, enumerate_row
from ringphase.methods.rows.inflation import inflate_and_flip
from ringphase.methods.rows.row import Row
from ringphase.problem.row_basis import basis_of
from ringphase.search.model import ALL_SEEN, Model
from ringphase.search.search import Search
from ringphase.verdict import experiments, judge
from ringphase.verdict.error_budget import UNKNOWN_NSE, full_budget
from ringphase.verdict.evidence import Compared, Evidence
from ringphase.verdict.rules import SAMPLES_PER_UNKNOWN

POWER_STARTS = 6  # a row's power has no false minima, but noise can make one start slow
INFLATION_STARTS = 8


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
    level = max(search.model.residual_noise(source, DOUBLE_FLOOR).level, DOUBLE_FLOOR)
    search.assume(search.model.with_side_information_of(informed))
    problem, first = search.model.problem, search.model.problem.stated.measurements[0]
    basis = basis_of(problem.stated.radiator, first.sampling.select(first.used), problem.drives[0])
    assert basis is not None  # the request was checked for it
    return Row(search.model, basis, source, level), evidence


def flipping(model: Model, clock: Clock) -> Outcome:
    search = Search(model, clock)
    row, evidence = _row(search)
    model, problem = search.model, search.model.problem
    clock.enter("flipping")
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
    farthest = float(distances.max()) if sure and found.complete else UNKNOWN_NSE
    evidence = judge.of_a_listed_row(evidence, budget, farthest, found.contradiction)
    # Side information and the design have ranked the twins already.
    outcome = conclude(search, row.source(best), evidence, "flipping", budget, choose_twin=False)
    is_contradicted = outcome.cause == "known_contradicted"
    others = (to_host(at_its_phase(model, row.source(c), is_contradicted)) for c in found.candidates[1:])
    return replace(
        outcome, candidates=Candidates(np.stack([to_host(outcome.source), *others]), found.count, found.complete)
    )


def inflation(model: Model, clock: Clock) -> Outcome:
    """It finds one source that fits, and cannot tell whether there are more."""
    search = Search(model, clock)
    row, evidence = _row(search)
    enough = row.fit(row.start, with_side=False)[1] + EQUAL
    clock.enter("flipping")
    best, least = row.start, np.inf
    for _ in range(INFLATION_STARTS):
        best, least = min(
            (best, least), inflate_and_flip(row, search.model.rng, clock, enough), key=lambda pair: pair[1]
        )
        if least <= enough or clock.spent():
            break
    search.best = search.model.likelihood.score(row.source(best).astype(np.complex64))
    evidence = replace(evidence, side_misfit=Compared(least, enough), other_zeros=UNKNOWN_NSE)
    return conclude(search, row.source(best), evidence, "inflation", unbounded(search), choose_twin=False)
