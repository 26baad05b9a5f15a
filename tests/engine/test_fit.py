import numpy as np
import pytest

from ringphase.inputs.request import check_request
from ringphase.solve.budget import Budget
from ringphase.solve.likelihood import Likelihood
from ringphase.solve.noise import Noise
from ringphase.solve.search import Search
from ringphase.solve.starts import random_start, ring_start
from support.scenes import FREQUENCY, noise, scene


def problem_of(case):
    return check_request(case.pattern, case.antenna, FREQUENCY).problem(np)


@pytest.mark.parametrize("offset", [0, 0.01, 30])
def test_the_gradient_is_the_costs(offset):
    rng = np.random.default_rng(0)
    likelihood = Likelihood(problem_of(scene((4, 5), 15)), Noise(0.03, offset), dtype=np.float64)
    source, way = noise(rng, 2, 4, 5) / 5
    slope = (likelihood.objective(source + 1e-6 * way)[0] - likelihood.objective(source - 1e-6 * way)[0]) / 2e-6
    assert np.vdot(likelihood.objective(source)[1], way).real == pytest.approx(slope, rel=1e-6)


def test_all_costs_of_a_search_are_under_its_present_noise():
    """A cost left over from an earlier noise estimate makes equal fields look unequal, and hides a rival."""
    problem, rng = problem_of(scene((12, 12))), np.random.default_rng(0)
    search = Search(problem, Budget(60), rng)
    search.likelihood = Likelihood(problem, search.noise.at(0.05))
    for _ in range(3):
        search.run(random_start(problem, search.image, rng))
        for fit in (search.best, *search.runs):
            assert fit.cost == pytest.approx(search.likelihood.score(fit.source).cost, rel=1e-4)


def test_the_ring_start_is_much_nearer_the_data_than_a_random_one():
    problem, rng = problem_of(scene((20, 21))), np.random.default_rng(0)
    search = Search(problem, Budget(60), rng)
    rings, random = (search.likelihood.score(start(problem, search.image, rng)) for start in (ring_start, random_start))
    assert rings.cost < random.cost / 3
