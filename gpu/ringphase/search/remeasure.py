"""How far noise moves a fit: measure its field again in simulation, and refit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, to_host
from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import Likelihood
from ringphase.search.model import ALL_SEEN, Model

ELEMENT_DRAWS = 4000  # draws × elements; small sources scatter more, and cost less
POOLED_DRAWS = 12


@dataclass(frozen=True)
class Scatter:
    nse: float
    unseen_nse: float  # the part of it that the faint field of the unseen source makes up
    errors: NDArray  # `[draw, …]`, of the source; on the host
    element_variance: NDArray  # on the host; includes what the scan does not see


def remeasure(model: Model, source: NDArray, clock: Clock) -> Scatter:
    problem, prior, rng = model.problem, model.prior, model.rng
    errors, deviations, unseen = [], [], []
    for _ in range(max(1, min(8, round(ELEMENT_DRAWS / problem.elements)))):
        truth = prior.unpack(prior.pack(source + model.unseen_draw()))
        unseen.append(model.align(source, truth)[1] if model.seen < ALL_SEEN else 0.0)
        power = model.noise.draw(problem, abs2(problem.operator.forward(truth)), rng)
        # The design is as far from this truth as the real one is from the real antenna.
        again = Likelihood(problem, model.noise, prior.moved(truth + prior.draw(rng)), power)
        found, error = model.align(again.fit(source, clock, steps=200).source, truth)
        errors.append(error)
        deviations.append(to_host(found - truth))
        if clock.spent():
            break
    # A few draws say little about one element, so each is pulled towards the mean over all.
    squares = abs2(np.array(deviations)).sum(axis=0)
    pooled = squares.sum() / (len(deviations) * problem.elements)
    variance = (squares + POOLED_DRAWS * pooled) / (len(deviations) + POOLED_DRAWS)
    nse = float(np.mean(errors))
    return Scatter(nse, min(float(np.mean(unseen)), nse), np.array(deviations), variance)
