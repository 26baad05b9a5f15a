"""Mending a fit that is right nearly everywhere, by iterated local search with fusion moves."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import SAME_MINIMUM, Fit, fit_together
from ringphase.search.descent import descend, revise
from ringphase.search.model import ALL_SEEN, Model
from ringphase.search.moves import other_polarisations, perturb, regrow, regrow_rim, retry_patches
from ringphase.search.residual_map import PATCH, peak_score, peak_score_of_noise

FUSED_WIDTH = 1.5 * PATCH  # cells, over which two fits' costs are compared
LEAST_FUSED_GAIN = 2.0  # nats in one patch, below which a fusion is not worth its fit
SAME_FIELD = 2e-3  # NSE to the best fit at which a run needs no more repair

NEAR = 0.1  # NSE within which two fits have the same phase between their polarisations
BRIEF_STEPS = 30
# When a repair ends. These were tuned on random arrays from 15 × 24 to 192 × 192.
MOST_ROUNDS = 16
FAILURES_WITH_FLAW = 3  # fruitless moves in a row, while a patch of the residual stands out; otherwise one
FAILURES_FOR_RIM = 3  # more where a scan has a rim, whose flaws hardly show in the residual
FAR_BEHIND = 2.5  # times the cost of a best fit that reaches the noise; a fresh start is then the better bet
OTHER_WORD = 0.3  # NSE from the best fit, at which a smoothly lit dish has another word, and no flaw to mend
LEVEL_WITH_BEST = 0.05  # of the cost; with strong data, a run that fits as well as a repaired one has no flaw to mend
CATCHING_UP = 0.15  # of a run's cost above the best, which a move must gain to count
LATE_ROUND, LATE_GAIN = 8, 0.005  # from this round on, it must also gain this share of the whole cost

# How a best fit is challenged.
MOST_CHALLENGES = 8
PATCH_RETRIES = 3  # for each time that the worst patches are regrown
GLARING_SCORE = 9.0  # standard deviations from which a patch is regrown, where patches cannot be retried
RIM_CHALLENGES = (0.7, 0.97, 0.99), (14, 8, 2)  # how many, by the share of the source that is seen


def fuse(model: Model, one: Fit, other: Fit, clock: Clock) -> Fit:
    """The best of two fits and their patchwork, which takes each patch from the one that fits it better."""
    likelihood, cells = model.likelihood, model.problem.cells
    one, other = sorted((one, other), key=lambda fit: fit.cost)
    if not model.problem.structure.has_band:
        return one
    source = model.align(other.source, one.source)[0]
    gain = cells.total(likelihood.sample_costs(one.source) - likelihood.sample_costs(source))
    better = cells.blur(gain, FUSED_WIDTH) * (2 * np.pi * FUSED_WIDTH**2)
    if float(better.max()) < LEAST_FUSED_GAIN:
        return one
    mixed = one.source + model.frame.filter(source - one.source, cells.blur((better > 0).astype(np.float32), 1.0))
    return min(one, likelihood.fit(mixed, clock), key=lambda fit: fit.cost)


def with_other_polarisations(model: Model, source: NDArray, clock: Clock) -> list[Fit]:
    """Each is fitted only briefly, which mends its small flaws and leaves the phase where it was put."""
    starts = other_polarisations(model, source)
    return fit_together([model.likelihood] * len(starts), starts, clock, BRIEF_STEPS)


def _repair_polarisation(model: Model, fit: Fit, best: Fit | None, clock: Clock) -> Fit:
    """Starts often lock onto each polarisation alone, and all with the same wrong phase between the two."""
    for _ in range(FAILURES_WITH_FLAW):
        if clock.spent() or (best and model.align(fit.source, best.source)[1] < NEAR):
            break
        other = min(with_other_polarisations(model, fit.source, clock), key=lambda each: each.cost, default=fit)
        if other.cost > fit.cost - SAME_MINIMUM:
            break
        fit = model.likelihood.fit(other.source, clock)
    return fit


def _failures_allowed(model: Model, fit: Fit, best_cost: float) -> int:
    """A large pattern that is fitted to its noise shows each flaw clearly, and is costly to repair in vain."""
    is_clear = model.is_large and model.noise.level < model.goal and not model.trusts_design
    if is_clear and fit.cost > FAR_BEHIND * best_cost > 0:
        return 0
    flawed = peak_score(model.likelihood, fit.source) > peak_score_of_noise(model.problem.elements)
    failures = FAILURES_WITH_FLAW if flawed else int(not (is_clear and fit.cost <= best_cost))
    return failures + FAILURES_FOR_RIM * model.has_free_rim


def repair(model: Model, fit: Fit, best: Fit | None, clock: Clock) -> tuple[Model, Fit]:
    """The mended fit, and the model that it shows. `best` is the other runs' fit, and only says when to stop."""
    if not model.problem.structure.has_band:
        return model, _repair_polarisation(model, fit, best, clock)
    moves = [regrow_rim, regrow, regrow_rim, perturb] if model.has_free_rim else [perturb, regrow]
    moves += [retry_patches] * model.is_one_lattice_pattern
    best_cost, failures = best.cost if best else np.inf, 0
    for attempt in range(MOST_ROUNDS):
        if fit.cost < best_cost:
            before, (model, fit) = model, revise(model, fit, clock)
            best_cost = model.likelihood.score(best.source).cost if best and model is not before else best_cost
        distance = model.align(fit.source, best.source)[1] if best else np.inf
        if clock.spent() or distance < SAME_FIELD:
            break
        if model.is_smoothly_lit and distance > OTHER_WORD and fit.cost > best_cost:
            break
        if model.data_are_strong and abs(fit.cost - best_cost) < LEVEL_WITH_BEST * abs(fit.cost):
            break
        if failures >= _failures_allowed(model, fit, best_cost):
            break
        mended = fuse(model, fit, descend(model, moves[attempt % len(moves)](model, fit.source), clock), clock)
        late = LATE_GAIN * abs(fit.cost) * (attempt >= LATE_ROUND)
        is_gain = fit.cost - mended.cost > max(SAME_MINIMUM, CATCHING_UP * (fit.cost - best_cost), late)
        fit, failures = mended, 0 if is_gain else failures + 1
    return model, fit


def challenge(model: Model, best: Fit, clock: Clock) -> tuple[Fit, list[Fit]]:
    """Other fits for the places where all runs can share a flaw, and the best fit with what they do better.

    Noise can mislead all runs alike in one patch, and all have assumed that little lies beyond the scan's rim.
    """
    others = list[Fit]()
    if model.data_are_strong or not model.problem.structure.has_band:
        return best, others

    def fused_with(proposal: NDArray) -> Fit:
        others.append(descend(model, proposal, clock))
        return fuse(model, best, others[-1], clock)

    can_retry, of_noise = model.is_one_lattice_pattern, peak_score_of_noise(model.problem.elements)
    for attempt in range(MOST_CHALLENGES):
        least_score = of_noise + attempt if can_retry else GLARING_SCORE
        if clock.spent() or peak_score(model.likelihood, best.source) < least_score:
            break
        move = retry_patches if can_retry and attempt % (PATCH_RETRIES + 1) < PATCH_RETRIES else regrow
        best = fused_with(move(model, best.source))
    # The projections fade the field wherever it was not measured, even where the fit could tell what it is there.
    if model.seen < ALL_SEEN or model.frame.known is not None:
        is_flawed = peak_score(model.likelihood, best.source) > GLARING_SCORE
        for _ in range(max(round(np.interp(model.seen, *RIM_CHALLENGES)), MOST_CHALLENGES * is_flawed)):
            if not clock.spent():
                best = fused_with(regrow_rim(model, best.source))
    return best, others
