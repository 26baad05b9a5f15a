"""From a start to a source that is near a good minimum: mostly by the projections, until they lock onto a field."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.projection import Rule
from ringphase.backend.threads import side_by_side
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import LARGEST_BATCH, Fit, Likelihood, fit_together
from ringphase.fit.noise import Noise
from ringphase.fit.priors import Prior
from ringphase.search.descent import descend
from ringphase.search.domains import without_twin_domains
from ringphase.search.model import Model
from ringphase.search.projections import BLOCK, GENTLE, SEARCH, Projector, misfit_of, rule_for, settle
from ringphase.search.repair import fuse
from ringphase.search.starts import at_measured_power

# Patience is the number of blocks without progress after which the projections stop. It grows by one for so many
# elements along a side, and for so many earlier runs up to a limit. Tuned on random arrays.
PATIENCE, SIDE_PER_BLOCK, RUNS_PER_BLOCK, MOST_EXTRA_BLOCKS = 4, 12, 3, 6
GUIDED_PATIENCE = 2
DOMAIN_PATIENCE = 3  # of a large pattern, which gains more from unfolding its domains than from waiting

FLOW_OFFSET, FLOW_CARE = 1.0, 0.01  # the mean power is added under each root, and the fit is a rough one
RELAXATIONS, ANNEALING_BLOCKS = (0.99, 0.86), 10
GENTLE_STARTS = 6
GENTLE_STEPS = 720, 80  # and those that are averaged after them


def anneal(model: Model, starts: Sequence[NDArray], clock: Clock) -> list[NDArray]:
    """Relaxed averaged alternating reflections (Luke, 2005), which wander at first, and then settle."""
    if len(starts) > 1 and not model.problem.is_small:  # then they share no matrix, and gain more from two cores
        return side_by_side(lambda start: anneal(model, [start], clock)[0], starts)
    projector = Projector(model.frame, starts, model.prior)
    for relaxation in np.linspace(*RELAXATIONS, ANNEALING_BLOCKS).tolist():
        means = projector.advance(BLOCK, Rule(2 * relaxation - 1, relaxation))
        clock.record(misfit_of(model.frame, means[0]))
        if clock.spent():
            break
    return list(means)


def lock(
    model: Model, starts: Sequence[NDArray], guide: Prior | None, earlier_runs: int, clock: Clock
) -> list[NDArray]:
    """The projections lean on `guide`, or on no design at all."""
    frame, prior, rule = model.frame, guide or model.blind_prior, rule_for(model, guide is not None)
    patience = PATIENCE + round(model.problem.elements**0.5 / SIDE_PER_BLOCK)
    patience += min(earlier_runs // RUNS_PER_BLOCK, MOST_EXTRA_BLOCKS)
    projector = Projector(frame, starts, prior)
    if rule != SEARCH or not frame.is_quick:
        return projector.converge(rule, model.goal, GUIDED_PATIENCE if guide else patience, clock)
    if model.is_large and model.is_one_lattice_pattern and model.problem.structure.twin_is_exact:
        found = projector.converge(rule, model.goal, DOMAIN_PATIENCE, clock)
        found = [without_twin_domains(model, each, DOMAIN_PATIENCE, patience, clock) for each in found]
    else:
        found = projector.converge(rule, model.goal, patience, clock)
    return found if clock.spent() else settle(frame, found, prior)


def lock_gently(model: Model, around: Prior, guide: Prior, clock: Clock) -> NDArray:
    """The best patches of several starts `around` a source. Such starts are cheap, and seldom right alone."""
    best: Fit | None = None
    for _ in range(GENTLE_STARTS if model.frame.is_quick else 1):
        projector = Projector(model.frame, [around.mean + around.draw(model.rng)], guide)
        for _ in range(GENTLE_STEPS[0] // BLOCK):
            if not clock.spent():
                projector.advance(BLOCK, GENTLE)
        fit = descend(model, projector.advance(GENTLE_STEPS[1], GENTLE)[0], clock)
        clock.record(misfit_of(model.frame, fit.source))
        best = fuse(model, best, fit, clock) if best else fit
        if clock.spent():
            break
    assert best
    return best.source


def flow(model: Model, clock: Clock) -> list[NDArray]:
    """For readings that each have a code of their own. Once their nulls are filled, the fit has hardly a false minimum.

    This is the smoothed amplitude flow (Luo and others, 2020).
    """
    problem = model.problem
    starts = [at_measured_power(problem, problem.white_source(model.rng)) for _ in range(LARGEST_BATCH)]
    smoothed = Likelihood(problem, Noise(model.noise.level, max(model.noise.offset, FLOW_OFFSET)), model.prior)
    found = [fit.source for fit in fit_together([smoothed] * len(starts), starts, clock, care=FLOW_CARE)]
    clock.record(model.residual_noise(found[0]).level / 2)
    return found
