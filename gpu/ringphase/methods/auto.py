"""The `auto` method: what runs in which order, and when it stops."""

from __future__ import annotations

from dataclasses import replace

from ringphase.methods.assumptions import Assumptions
from ringphase.methods.outcome import Outcome, conclude, conclude_on_assumption
from ringphase.methods.rings.sources import has_rings, ring_start
from ringphase.search.search import CLOSE, Search
from ringphase.search.starts import at_measured_power
from ringphase.verdict import judge
from ringphase.verdict.evidence import Evidence
from ringphase.verdict.rules import STALLED, Decision, decide

RING_TURN = 6  # where a step is cheap, the rings cost more than they save, and come in only if others fail
LONE_RUNS = 3  # blind ones that do not agree, before a field that rests on an assumption is returned
COPY_ERROR = 0.7  # of the prior's spread: how far a guided run's design is from the real one


def _next_run(search: Search, assumptions: Assumptions) -> None:
    """The design first, if there is one. Then random starts and one from the rings, between copies of the design."""
    model, clock, problem = search.model, search.clock, search.problem
    guided, blind = search.guided_starts, len(search.runs) - search.guided_starts
    ring_turn = RING_TURN if model.frame.is_quick else 0
    # Where the data alone are strong, blind starts succeed; elsewhere they mostly serve to look for a rival.
    if assumptions.run_smooth():
        return
    if model.trusts_design and guided <= (blind / 2 if model.data_are_strong else 3 * blind + 2):
        if assumptions.run_few_faults():
            return
        guide = (
            model.prior.moved(model.prior.mean + COPY_ERROR * model.prior.draw(model.rng)) if guided else model.prior
        )
        search.run(guide.mean, guide)
    elif (
        blind == ring_turn
        and (blind == 0 or search.distance(search.runs[-1]) > CLOSE)
        and has_rings(problem)
        and not clock.spent()
    ):
        clock.enter("rings", 0.05)
        search.run(ring_start(model))
    elif blind == 1 and problem.diverse:
        search.run(at_measured_power(problem, problem.single(problem.radiator.support + 0j)))
    else:
        search.run_random()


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


def _rests_on_assumption(search: Search, assumptions: Assumptions) -> bool:
    """Whether blind starts find nothing to agree on, while a smooth illumination fits."""
    blind = len(search.runs) - search.guided_starts
    return blind >= LONE_RUNS and search.agreeing().count(False) < 2 and assumptions.illumination() is not None


def solve_auto(search: Search) -> Outcome:
    """Fresh starts until the verdict is final or the time is spent."""
    clock, assumptions, done = search.clock, Assumptions(search), False
    while not done:
        clock.starts += 1
        _next_run(search, assumptions)
        if _is_worth_calibrating(search):
            search.calibrate()
        if cut_short := clock.spent():
            clock.release_reserve()
        evidence, decision = _weigh(search)
        confirmed = evidence.confirmation.starts / evidence.confirmation.needed if evidence.confirmation else 0.0
        clock.enter("verdict", 0.1 + 0.85 * min(max(confirmed, clock.elapsed() / clock.seconds), 1.0))
        done = cut_short or decision.is_final or _rests_on_assumption(search, assumptions)
    if decision.holds and clock.spent():  # checks that the clock cut short prove nothing
        cut_short, evidence = True, replace(evidence, confirmation=None)
    clock.release_reserve()
    if not decision.holds and (source := assumptions.illumination()) is not None:
        outcome = conclude_on_assumption(search, search.model.orient(source), evidence)
    else:
        outcome = conclude(search, search.finish(), evidence, "auto")
    return replace(outcome, cut_short=cut_short, assumptions=assumptions.tested(outcome.source))
