"""How far noise moves a fit: measure its field again in simulation, and refit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, to_host
from ringphase.fit.likelihood import Likelihood
from ringphase.fit.noise import Noise
from ringphase.fit.time_budget import Budget
from ringphase.search.model import Model

ELEMENT_DRAWS = 4000  # draws × elements; small sources scatter more, and cost less
POOLED_DRAWS = 12


@dataclass(frozen=True)
class Scatter:
    source: NDArray  # what was remeasured
    noise: Noise
    nse: float
    element_variance: NDArray  # on the host; includes what the scan does not see


def remeasure(model: Model, source: NDArray, budget: Budget) -> Scatter:
    problem, prior, rng = model.problem, model.prior, model.rng
    errors, deviations = [], []
    for _ in range(max(1, min(8, round(ELEMENT_DRAWS / problem.elements)))):
        truth = prior.unpack(prior.pack(source + model.unseen_draw()))
        power = model.noise.draw(abs2(problem.operator.forward(truth)), rng)
        # The design is as far from this truth as the real one is from the real antenna.
        again = Likelihood(problem, model.noise, prior.moved(truth + prior.draw(rng)), power)
        found, error = model.align(again.fit(source, budget, steps=200).source, truth)
        errors.append(error)
        deviations.append(to_host(abs2(found - truth)))
    # A few draws say little about one element, so each is pulled towards the mean over all.
    pooled = np.sum(deviations) / (len(deviations) * problem.elements)
    variance = (np.sum(deviations, axis=0) + POOLED_DRAWS * pooled) / (len(deviations) + POOLED_DRAWS)
    return Scatter(source, model.noise, float(np.mean(errors)), variance)
