"""Which starts count as independent witnesses of the best field."""

from __future__ import annotations

from ringphase.fit.design import distance
from ringphase.search.search import Search
from ringphase.verdict.evidence import Confirmation
from ringphase.verdict.rules import PROMISE
from ringphase.verdict.uniqueness import runs_needed

GUIDED_RUNS = 5  # from copies of the design with other errors, where blind starts cannot confirm a field
CLEAR_SIDELOBES = 10.0  # median power over noise; above it, another antenna's design shows in the residual
NEAR_DESIGN = 0.15  # relative variance; from 0.25, all copies of a design may lead to the same wrong field
LIKENESS = 5.0  # standard deviations; other designs for the same mask reach 2 to 4.7
LEANS_ON_DESIGN = PROMISE / 3  # the NSE from which noise leaves a design something to decide
CLOSE_FIT = 0.02, 1e-5  # all that a field may miss the noise by, where only its design vouches: a share, and a level


def _sidelobes_vouch_for_design(search: Search) -> bool:
    """They do if they follow the design's, or stand so clear of the noise that another antenna's would show."""
    model, problem, study = search.model, search.model.problem, search.study()
    # A detector's noise does not fall with the power, and so buries weak lobes far sooner than a receiver's.
    median, offset = max(float(problem.xp.median(problem.power)), 0.0), model.noise.offset
    noise = (study.measured_noise or study).level * (median + offset) / (1 + offset)
    return median**2 > CLEAR_SIDELOBES * noise or bool(model.design and model.design.likeness(problem) >= LIKENESS)


def _design_can_confirm(search: Search, within: float) -> bool:
    """Runs from one design share its flaws, so they count only on three more conditions.

    The design must be this antenna's own and near it, the noise must leave it little to decide, and the fit must
    need next to no allowance for model error.
    """
    design, study = search.model.design, search.study()
    if design is None or design.is_far_off or study.measured_noise is None or within > PROMISE:
        return False
    if distance(search.best.source, design.expected) > NEAR_DESIGN or not _sidelobes_vouch_for_design(search):
        return False
    return study.level <= study.measured_noise.ceiling(CLOSE_FIT[0]) + CLOSE_FIT[1]


def confirmation(search: Search, within: float) -> Confirmation:
    """By the runs that came `within` this NSE of the best field. All those that leant on a design count as one."""
    model, agreeing = search.model, search.agreeing(within)
    needed, independent = (
        runs_needed(model),
        agreeing.count(False) + any(agreeing),
    )
    if independent >= needed:
        # Blind starts end under the design's pull too, and the estimated error takes the design to be right.
        leans = model.trusts_design and not model.data_are_strong and within > LEANS_ON_DESIGN
        return Confirmation(
            "confirmed", 1 if leans and not _sidelobes_vouch_for_design(search) else independent, needed
        )
    if sum(agreeing) >= GUIDED_RUNS and _design_can_confirm(search, within):
        return Confirmation("confirmed_by_design", sum(agreeing), GUIDED_RUNS)
    return Confirmation("confirmed", independent, needed)
