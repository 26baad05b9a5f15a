"""How far noise moves a fit, by a parametric bootstrap: measure its field again in simulation, and refit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, to_host
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import Likelihood, fit_together
from ringphase.fit.mismatch import energy_moments
from ringphase.search.model import ALL_SEEN, Model

ELEMENT_DRAWS, MOST_DRAWS = 4000, 8  # draws × elements; small sources scatter more, and cost less
STEPS = 200  # of each refit
MODE_CARE = 0.3  # of those of an enclosure, which are costly
POOLED_DRAWS = 12  # that the mean over all elements counts for, beside one element's own draws


@dataclass(frozen=True)
class Scatter:
    nse: float
    unseen_nse: float  # the part of it that the faint field of the unseen source makes up
    spread: float  # the standard deviation of one draw's NSE, over their mean; zero for a single draw
    errors: NDArray  # `[draw, …]`, of the source; on the host
    element_variance: NDArray  # on the host; includes what the scan does not see


def _spread(model: Model, deviations: NDArray) -> float:
    if len(deviations) < 2:
        return 0.0
    problem = model.problem
    fields = to_host((problem.yardstick or problem.operator) @ problem.single(deviations)).reshape(len(deviations), -1)
    mean, variance = energy_moments(np.concatenate([fields.real, fields.imag], axis=1))
    return float(variance**0.5 / (mean + TINY))


def remeasure(model: Model, source: NDArray, clock: Clock) -> Scatter:
    problem, prior, rng = model.problem, model.prior, model.rng
    truths, likelihoods = [], []
    for _ in range(max(1, min(MOST_DRAWS, round(ELEMENT_DRAWS / problem.elements)))):
        truths.append(truth := prior.unpack(prior.pack(source + model.unseen_draw())))
        power = model.noise.draw(problem, abs2(problem.operator @ truth), rng)
        # The design is as far from this truth as the real one is from the real antenna.
        likelihoods.append(Likelihood(problem, model.noise, prior.moved(truth + prior.draw(rng)), power))
    fits = fit_together(
        likelihoods, [source] * len(truths), clock, STEPS, 1 if problem.structure.has_elements else MODE_CARE
    )
    found, errors = zip(*(model.align(fit.source, truth) for fit, truth in zip(fits, truths, strict=True)), strict=True)
    deviations = to_host(problem.xp.stack(found) - problem.xp.stack(truths))
    unseen = np.mean([model.align(source, truth)[1] for truth in truths]) if model.seen < ALL_SEEN else 0.0
    squares = abs2(deviations).sum(axis=0)
    pooled = squares.sum() / (len(truths) * problem.elements)
    variance = (squares + POOLED_DRAWS * pooled) / (len(truths) + POOLED_DRAWS)
    nse = float(np.mean(errors))
    return Scatter(nse, min(float(unseen), nse), _spread(model, deviations), deviations, variance)
