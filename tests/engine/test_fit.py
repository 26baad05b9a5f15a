import numpy as np
import pytest

from ringphase.solve.budget import Budget
from ringphase.solve.likelihood import Likelihood
from ringphase.solve.model import Model
from ringphase.solve.noise import Noise
from ringphase.solve.priors import KnownAmplitude, NearDesign, Prior, QuietBeyondRim
from ringphase.solve.search import Search
from ringphase.solve.starts import random_start, ring_start
from support.models import problem_of
from support.scenes import noise, scene

DESIGN = noise(np.random.default_rng(1), 4, 5) / 5
PRIORS = {
    "any": Prior,
    "quiet rim": lambda problem: QuietBeyondRim(problem, 0.01),
    "design": lambda problem: NearDesign(problem, DESIGN, 0.05),
    "amplitude": lambda problem: KnownAmplitude(problem, DESIGN, 0.05),
}


@pytest.mark.parametrize("offset", [0, 0.01, 30])
@pytest.mark.parametrize("make_prior", PRIORS.values(), ids=PRIORS)
def test_the_gradient_is_the_costs(make_prior, offset):
    problem = problem_of(scene((4, 5), 15, u=np.linspace(-0.4, 0.4, 15)))
    prior = make_prior(problem)
    likelihood = Likelihood(problem, Noise(0.03, offset), prior, dtype=np.float64)
    point, way = (prior.pack(source) for source in noise(np.random.default_rng(0), 2, 4, 5) / 5)
    slope = (likelihood.objective(point + 1e-6 * way)[0] - likelihood.objective(point - 1e-6 * way)[0]) / 2e-6
    assert np.vdot(likelihood.objective(point)[1], way).real == pytest.approx(slope, rel=1e-5)


def test_all_costs_of_a_search_are_under_its_present_noise():
    """A cost left over from an earlier noise estimate makes equal fields look unequal, and hides a rival."""
    model = Model(problem_of(scene((12, 12))), np.random.default_rng(0))
    model.assume(model.noise.at(0.05))
    search = Search(model, Budget(60))
    for _ in range(3):
        search.run(random_start(model))
        for fit in (search.best, *search.runs):
            assert fit.cost == pytest.approx(model.likelihood.score(fit.source).cost, rel=1e-4)


def test_the_ring_start_is_much_nearer_the_data_than_a_random_one():
    model = Model(problem_of(scene((20, 21))), np.random.default_rng(0))
    rings, random = (model.likelihood.score(start(model)) for start in (ring_start, random_start))
    assert rings.cost < random.cost / 3
