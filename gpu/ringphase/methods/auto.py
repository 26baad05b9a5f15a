"""The `auto` method: a multi-start search that goes on until its verdict is final."""

from __future__ import annotations

from dataclasses import replace

from ringphase.fit.clock import NEARLY_DONE, Clock
from ringphase.methods.assumptions import Assumptions
from ringphase.methods.outcome import Outcome, conclude, conclude_on_assumption
from ringphase.search.model import Model
from ringphase.search.search import Search
from ringphase.verdict import judge
from ringphase.verdict.evidence import Evidence
from ringphase.verdict.rules import STALLED, Decision, decide

COPY_ERROR = 0.7  # of the prior's spread: how far a guided run's design is from the real one
# Where the data alone are strong, blind starts succeed. Elsewhere they mostly serve to look for a rival.
GUIDED_FOR_EACH_BLIND = 0.5, 3  # runs from the design: with strong data, and without
GUIDED_LEAD = 2  # more of them before the first blind one, without strong data


def auto(model: Model, clock: Clock) -> Outcome:
    search = Search(model, clock)
    assumptions = Assumptions(search)
    while True:
        # 1. Run once more, from a start of its own: projections, a fit, and a repair.
        clock.starts += 1
        _next_run(search, assumptions)

        # 2. Fit the effects of the range that the best field's residual shows.
        if _is_worth_calibrating(search):
            search.calibrate()

        # 3. Gather the evidence on that field, and stop if more runs could not change the verdict.
        if cut_short := clock.spent():
            clock.release_reserve()
        evidence, decision = _weigh(search)
        clock.enter("verdict", _share_done(evidence, clock))
        if cut_short or decision.is_final or assumptions.are_all_there_is():
            break

    if decision.holds and clock.spent():  # checks that the clock cut short prove nothing
        cut_short, evidence = True, replace(evidence, confirmation=None)
    clock.release_reserve()

    # 4. Return the best field. If it is not confirmed, one that fits with a smooth illumination is the better guess.
    if not decision.holds and (source := assumptions.illumination()) is not None:
        outcome = conclude_on_assumption(search, search.model.orient(source), evidence)
    else:
        outcome = conclude(search, search.finish(), evidence, "auto")
    return replace(outcome, cut_short=cut_short, assumptions=assumptions.tested(outcome.source))


def _next_run(search: Search, assumptions: Assumptions) -> None:
    """From a smooth source or the design while it is their turn, and otherwise blind."""
    if assumptions.run_smooth():
        return
    if not _is_turn_of_design(search):
        search.run_random()
    elif not assumptions.run_few_faults():
        _run_from_design(search)


def _is_turn_of_design(search: Search) -> bool:
    model, (with_strong, without) = search.model, GUIDED_FOR_EACH_BLIND
    due = with_strong * search.blind_starts if model.data_are_strong else without * search.blind_starts + GUIDED_LEAD
    return model.trusts_design and search.guided_starts <= due


def _run_from_design(search: Search) -> None:
    """The first run is from the design itself, and each later one from a copy with random errors."""
    prior = search.model.prior
    if search.guided_starts:
        prior = prior.moved(prior.mean + COPY_ERROR * prior.draw(search.model.rng))
    search.run(prior.mean, prior)


def _is_worth_calibrating(search: Search) -> bool:
    """Effects that are fitted to a wrong field would mislead the next starts, so something must speak for this one."""
    if search.model.options.required or search.model.data_are_strong:
        return True
    return len(search.agreeing()) >= 2 or search.idle >= STALLED


def _weigh(search: Search) -> tuple[Evidence, Decision]:
    """A field that passes is challenged where all starts can share a flaw, and must pass again."""
    evidence = judge.gather(search)
    if decide(evidence).holds:
        before, challenges = search.best, search.challenge_best()
        evidence = judge.with_challenges(search, evidence, before, challenges)
    return evidence, decide(evidence)


def _share_done(evidence: Evidence, clock: Clock) -> float:
    """For the progress report: of the starts that must agree, or of the time."""
    confirmed = evidence.confirmation.starts / evidence.confirmation.needed if evidence.confirmation else 0.0
    return min(max(confirmed, clock.elapsed() / clock.seconds), NEARLY_DONE)
