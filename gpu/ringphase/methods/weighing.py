"""What every multi-start method does after each run."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ringphase.fit.clock import NEARLY_DONE
from ringphase.search.search import Search
from ringphase.verdict import judge
from ringphase.verdict.evidence import Evidence
from ringphase.verdict.rules import STALLED, decide, first_broken


class Standing(NamedTuple):
    evidence: Evidence
    is_final: bool  # whether the time is spent, or more runs could not change the verdict
    cut_short: bool  # whether the time is spent


def _is_worth_calibrating(search: Search) -> bool:
    """Effects that are fitted to a wrong field would mislead the next starts, so something must speak for this one."""
    if search.model.options.fit or (search.model.data_are_strong and search.model.problem.structure.has_elements):
        return True
    return len(search.agreeing()) >= 2 or search.idle >= STALLED


def weigh(search: Search) -> Standing:
    clock = search.clock

    # Fit the effects of the range that the best field's residual shows.
    if _is_worth_calibrating(search):
        search.calibrate()

    # Gather the evidence on that field. If the search's time is spent, the reserve is for this.
    if cut_short := clock.spent():
        clock.release_reserve()
    evidence = judge.gather(search)

    # A field that passes is challenged where all starts can share a flaw, and must pass again.
    if first_broken(evidence) is None:
        before, challenges = search.best, search.challenge_best()
        evidence = judge.with_challenges(search, evidence, before, challenges)
    if decide(evidence).holds and clock.spent():  # checks that the clock cut short prove nothing
        cut_short, evidence = True, replace(evidence, confirmation=None)

    confirmed = evidence.confirmation.starts / evidence.confirmation.needed if evidence.confirmation else 0.0
    clock.enter("verdict", min(max(confirmed, clock.elapsed() / clock.seconds), NEARLY_DONE))
    return Standing(evidence, cut_short or decide(evidence).is_final, cut_short)
