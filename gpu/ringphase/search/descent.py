"""From a source to the nearest minimum of the likelihood, roughly or to the last digit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import SAME_MINIMUM, Fit, fit_together
from ringphase.fit.noise import DOUBLE_FLOOR
from ringphase.search.model import ALL_SEEN, Model

QUICK = 0.3  # the care of a fit that more fits will follow
MOST_REVISIONS = 25
POLISH_BELOW = 1e-5  # the residual level below which single precision would show in the result
POLISH_AIM, POLISH_GAIN = 100, 3  # a round assumes the level over the first, and must lower it by the second


def descend(model: Model, source: NDArray, clock: Clock) -> Fit:
    """A quick fit, from the twin that the side information asks for."""
    start = first_fits(model, [source], clock)[0] if model.problem.thinned else model.orient(source)
    return model.likelihood.fit(start, clock, care=QUICK)


def first_fits(model: Model, sources: Sequence[NDArray], clock: Clock) -> list[NDArray]:
    """Quick fits as one batch, on a few samples for each lobe where there are many more."""
    likelihoods = [model.thinned_likelihood] * len(sources)
    care = QUICK if model.problem.structure.has_band else 1.0  # where no repair follows, a batch does it all sooner
    return [fit.source for fit in fit_together(likelihoods, [*map(model.orient, sources)], clock, care=care)]


def revise(model: Model, fit: Fit, clock: Clock) -> tuple[Model, Fit]:
    """Refit under the noise and the design that the fit shows, until they agree with the model's."""
    for _ in range(MOST_REVISIONS):
        if (revised := model.revised(fit.source)) is model:
            break
        model, fit = revised, revised.likelihood.fit(fit.source, clock)
        if clock.spent():
            break
    return model, fit


def finish(model: Model, fit: Fit, clock: Clock) -> NDArray:
    """The source with its unseen part at the prior's mean, to the precision that the data deserve."""
    if model.seen < ALL_SEEN and not clock.spent():
        mean = model.prior.mean
        cleaned = model.likelihood.fit(mean + model.visible_part(fit.source - mean), clock)
        fit = cleaned if cleaned.cost < fit.cost + SAME_MINIMUM else fit
    source = fit.source.astype(np.complex128)
    level = model.residual_noise(source, DOUBLE_FLOOR).level
    while DOUBLE_FLOOR < level < POLISH_BELOW and not clock.spent():
        source = model.likelihood_at(max(level / POLISH_AIM, DOUBLE_FLOOR), np.float64).fit(source, clock).source
        before, level = level, model.residual_noise(source, DOUBLE_FLOOR).level
        if level > before / POLISH_GAIN:
            break
    return source
