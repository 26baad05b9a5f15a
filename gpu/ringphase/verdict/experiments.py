"""Refits that ask whether another field, or the same one without something that the job states, fits as well."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, dot, to_host
from ringphase.fit.likelihood import Fit, Likelihood, fit_together
from ringphase.fit.mismatch import Mismatch
from ringphase.fit.priors import NearDesign
from ringphase.operators.least_squares import conjugate_gradients
from ringphase.search.descent import descend
from ringphase.search.repair import NEAR, with_other_polarisations
from ringphase.search.search import AGREEMENT, Search
from ringphase.verdict import uniqueness
from ringphase.verdict.evidence import Compared
from ringphase.verdict.factors import MOST_ELEMENTS, factor_margin
from ringphase.verdict.rules import PROMISE

EQUAL_NATS = 12.0  # two fits that differ by less are equally good, even before any search's luck enters
LUCK = 0.5  # more nats for each square root of the unknowns, by which two descents to one minimum may differ
BY_CHANCE = 4.0  # standard deviations of what freed parameters gain from noise alone
FREED_SPREAD = 0.3  # relative variance of an amplitude that is set free
FACTOR_NOISE = 2.0  # a product's margin is below this many times the source's NSE
TWO_ROWS = 0.1  # and with two rows, below this share of that
FACTOR_CHANCE = 0.15  # a random source's margin is above this, over its count of elements
LONE_SHARE = 0.1  # of its power on the first pattern; what the others see less of than this is lone
LONE_PASSES, LONE_STEPS = 2, 48  # of the filter that finds that part, and of its conjugate gradients
# Nats a sample by which a mismatch may favour a wrong phase of it. On measured horns, the true one lost by up to 0.2.
LONE_FAVOUR = 0.2
WEAK_STEPS = 0.04, 0.4  # NSE, of the steps along an enclosure's weakest direction
STIFF = 1e-5  # the NSE that noise costs in that direction, below which no such step could fit
ALIKE_READINGS = 0.2  # the correlation of a twin's with the measured ones, from which it is worth a fit
FREED_IF_NOT_POSITIVE = 1.5  # parameters an element: its imaginary part, and the sign of about every other one


def _luck(search: Search) -> float:
    return float(EQUAL_NATS + LUCK * search.model.unknowns**0.5)


def equally_good(search: Search, fits: Iterable[Fit], nats: float | None = None, favour: float = 1.0) -> list[Fit]:
    """The fits that the data cannot tell from the best."""
    model, study = search.model, search.study()
    # An error of the model may favour a wrong field by as much as it costs itself.
    unexplained = max(1 - study.noise_ceiling / study.level, 0.0)
    nats = (nats or _luck(search)) + favour * unexplained * model.problem.samples
    return [fit for fit in fits if fit.cost < search.best.cost + nats]


def farthest_equal(search: Search, fits: Iterable[Fit]) -> float:
    """The NSE to the farthest of these that fits as well as the best."""
    return max(map(search.distance, equally_good(search, fits)), default=0.0)


def farthest_start(search: Search) -> float:
    """The same for the runs, of which the best fit is a patchwork.

    Even those that found its field end above it, and so the others are held against the best of those.
    """
    behind = min((run.cost for run in search.runs if search.distance(run) < AGREEMENT), default=search.best.cost)
    nats = _luck(search) + max(behind - search.best.cost, 0.0)
    return max(map(search.distance, equally_good(search, search.runs, nats)), default=0.0)


def _along_weakest_direction(search: Search) -> float:
    """Lobes that a null parts on every surface, as before and behind a panel, hold each other's phase only loosely.

    The linearised fit finds the direction, but takes it for stiffer than it is. So step along it, and refit.
    """
    model, study = search.model, search.study()
    assert isinstance(study.mismatch, Mismatch)
    response = study.mismatch.errors.white.response
    costs, mixes = np.linalg.eigh(study.near.costs(response.field))
    if costs[-1] < STIFF * len(costs):
        return 0.0
    step = model.problem.single(np.tensordot(mixes[:, -1], response.steps, 1) / costs[-1] ** 0.5 + 0j)
    starts = [study.source + sign * nse**0.5 * step for nse in WEAK_STEPS for sign in (1, -1)]
    fits = fit_together([model.likelihood] * len(starts), starts, search.clock)
    return max([0.0, *map(search.distance, equally_good(search, fits, favour=LONE_FAVOUR))])


def lone_rival(search: Search) -> float:
    """What only the first pattern sees, such as the rays that miss a further plane, has no witness to its phase.

    A fit spends that freedom on the model's errors, and ends so far from the truth that the linearised fit no longer
    shows it. So that part is turned, and the whole refitted.
    """
    model, source = search.model, search.best.source
    if not model.problem.structure.has_elements:
        return _along_weakest_direction(search)
    if len(set(model.problem.scans)) < 2 or model.problem.yardstick:  # then the first pattern is not what is judged
        return 0.0
    operator, first = model.problem.operator, model.problem.operator.parts[0]
    is_first = np.arange(model.problem.samples) < first.stop
    own, both = (model.problem.single(np.where(is_first, LONE_SHARE, others)) for others in (0.0, 1.0))
    lone, field = source, operator.members[0] @ source
    for _ in range(LONE_PASSES):
        pull = operator.H @ (own * (operator @ lone))
        lone = conjugate_gradients(lambda step: operator.H @ (both * (operator @ step)), pull, LONE_STEPS)

    def first_nse(other: NDArray) -> float:
        changed = operator.members[0] @ other
        return float((dot(changed, changed) - 2 * abs(model.problem.xp.vdot(changed, field))) / dot(field, field)) + 1

    if first_nse(source - 2 * lone) < PROMISE:  # even the farthest that it can be turned does no harm
        return 0.0
    fits = fit_together([model.likelihood] * 3, [source + (turn - 1) * lone for turn in (1j, -1, -1j)], search.clock)
    return max([0.0, *(first_nse(fit.source) for fit in equally_good(search, fits, favour=LONE_FAVOUR))])


def shifted_source(search: Search) -> float | None:
    if search.model.trusts_design:  # which fixes the source's place
        return None
    shifted = uniqueness.shifted_sources(search.model.problem, search.best.source)
    return farthest_equal(search, [search.model.likelihood.fit(source, search.clock) for source in shifted])


def twin_distance(search: Search) -> float | None:
    """Inputs that tell the twins apart in principle may be too noisy to do so."""
    model, structure = search.model, search.model.problem.structure
    twin = None if structure.twin_is_exact else structure.twin(search.best.source)
    if twin is not None and not structure.has_neighbours:
        # Under most codes its readings have nothing to do with the measured ones, and it is one more random start.
        readings = [to_host(each) for each in (abs2(model.problem.operator @ twin), model.problem.power)]
        twin = twin if np.corrcoef(np.array(readings))[0, 1] > ALIKE_READINGS else None
    return None if twin is None else farthest_equal(search, [descend(search.model, twin, search.clock)])


def other_polarisation(search: Search) -> float | None:
    """Readings of two polarisations may leave the phase between them open, and all starts may still slide one way."""
    if not (brief := with_other_polarisations(search.model, search.best.source, search.clock)):
        return None
    fits = equally_good(search, brief)
    sliding = [fit.source for fit in fits if AGREEMENT < search.distance(fit) < NEAR]  # which may be on their way back
    settled = fit_together([search.model.likelihood] * len(sliding), sliding, search.clock)
    return farthest_equal(search, [*settled, *(fit for fit in fits if search.distance(fit) >= NEAR)])


def twin_fits_equally(search: Search) -> bool:
    problem, design, best = search.model.problem, search.model.design, search.best
    if not problem.structure.twin_is_exact or (design and design.tells_twins_apart(problem, best.source)):
        return False
    if not problem.known:
        return True
    twin = search.model.likelihood.fit(problem.structure.equals_of(best.source)[1], search.clock)
    return bool(equally_good(search, [twin], EQUAL_NATS))


def factor_test(search: Search) -> Compared | None:
    """Starts may favour one of a factorable source's solutions, so a small source is tested directly."""
    model, shape = search.model, search.model.problem.shape
    if not model.is_unaided or len(shape) != 2 or math.prod(shape) > MOST_ELEMENTS:
        return None
    source = to_host(search.best.source) * np.exp(1j * model.problem.structure.first_phase)
    # A blurred source is within its error of some product, and then only a very small margin says anything.
    blur = (
        search.study().scatter.element_variance.sum() / np.sum(abs(source) ** 2) * (TWO_ROWS if min(shape) == 2 else 1)
    )
    return Compared(factor_margin(source), min(FACTOR_NOISE * blur, FACTOR_CHANCE / source.size))


def without_known_values(search: Search) -> Compared | None:
    """A wrong known value bends the field around it, and leaves little residual. So set it free."""
    model, best, problem, known = search.model, search.best, search.model.problem, search.model.problem.known
    if not (known or problem.real_positive):
        return None
    freed = 2 * (len(known.values) if known else 0) + FREED_IF_NOT_POSITIVE * problem.elements * problem.real_positive
    before = float(model.likelihood.sample_costs(best.source).sum())
    misses = float(known.misses(to_host(best.source).reshape(1, -1), model.known_weights)[0]) if known else 0.0
    likelihood = model.with_side_information_of(None).likelihood
    after = float(likelihood.sample_costs(likelihood.fit(best.source, search.clock).source).sum())
    return Compared(before + misses - after, EQUAL_NATS + freed / 2 + BY_CHANCE * freed**0.5)


def without_amplitude(search: Search) -> Compared | None:
    """A wrong amplitude that is held fixed bends the phase instead, and leaves little residual. So set it free."""
    model, best, elements = search.model, search.best, search.model.problem.elements
    if not (model.is_smoothly_lit or (model.design and model.design.amplitude_known)):
        return None
    prior = NearDesign(model.problem, best.source, FREED_SPREAD)
    free = Likelihood(model.problem, model.noise, prior).fit(best.source, search.clock)
    if search.distance(free) <= AGREEMENT:  # whatever the amplitude's error is, it does not matter
        return None
    gain = float(model.likelihood.sample_costs(best.source).sum() - model.likelihood.sample_costs(free.source).sum())
    freed = elements * (model.seen if model.is_smoothly_lit else 1)  # an aperture is sampled finer than its scan sees
    return Compared(gain, freed / 2 + BY_CHANCE * freed**0.5)
