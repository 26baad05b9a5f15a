import numpy as np
import pytest

from ringphase.fit.clock import Clock
from ringphase.fit.likelihood import Likelihood, costs_and_gradients, fit_together
from ringphase.fit.noise import Noise
from ringphase.fit.priors import KnownAmplitude, NearDesign, Prior, QuietBeyondRim, RealPositive
from ringphase.inputs.options import Options
from ringphase.inputs.request import check_request
from ringphase.problem.problem import Problem
from ringphase.search.domains import unfold
from ringphase.search.model import Model
from ringphase.search.moves import retry_patches
from ringphase.search.projections import misfit_of
from ringphase.search.search import Search
from support.models import problem_of
from support.scenes import FREQUENCY, known_samples, noise, one_period, scene

DESIGN = noise(np.random.default_rng(1), 4, 5) / 5
PRIORS = {
    "any": Prior,
    "quiet rim": lambda problem: QuietBeyondRim(problem, 0.01),
    "design": lambda problem: NearDesign(problem, DESIGN, 0.05),
    "amplitude": lambda problem: KnownAmplitude(problem, DESIGN, 0.05),
}


def check_gradient(likelihood):
    point, way = (likelihood.prior.pack(source) for source in noise(np.random.default_rng(0), 2, 4, 5) / 5)
    below, at, above = costs_and_gradients([likelihood] * 3, [point + step * way for step in (-1e-7, 0, 1e-7)])
    assert np.vdot(at[1], way).real == pytest.approx((above[0] - below[0]) / 2e-7, rel=1e-5)


@pytest.mark.parametrize(("offset", "trace"), [(0, 0), (0.01, 0.5), (30, 0)])
@pytest.mark.parametrize("make_prior", PRIORS.values(), ids=PRIORS)
def test_the_gradient_is_the_costs(make_prior, offset, trace):
    problem = problem_of(scene((4, 5), 15, u=np.linspace(-0.4, 0.4, 15)))
    prior = make_prior(problem)
    check_gradient(Likelihood(problem, Noise(0.03, offset, trace), prior, dtype=np.float64))


def test_the_gradient_is_the_costs_with_known_values_and_for_a_positive_source():
    case = scene((4, 5), 15)
    request = check_request(case.pattern, case.antenna, FREQUENCY, Options(known_field=known_samples(case, 3)))
    problem = Problem(request.setup, np, request.known)
    for prior in (Prior(problem), RealPositive(Prior(problem), 0.03)):
        check_gradient(Likelihood(problem, Noise(0.03), prior, dtype=np.float64))


@pytest.mark.parametrize("batch_samples", [1, 2**16], ids=["split", "whole"])
@pytest.mark.parametrize("make_prior", PRIORS.values(), ids=PRIORS)
def test_fits_in_a_batch_end_where_each_does_alone(monkeypatch, batch_samples, make_prior):
    monkeypatch.setattr("ringphase.fit.likelihood.BATCH_SAMPLES", batch_samples)
    problem = problem_of(scene((4, 5), 15))
    likelihoods = [
        Likelihood(problem, Noise(each), make_prior(problem), dtype=np.float64) for each in (0.03, 0.05, 0.1)
    ]
    starts = noise(np.random.default_rng(0), 3, 4, 5) / 5
    for likelihood, start, found in zip(likelihoods, starts, fit_together(likelihoods, starts, Clock(60)), strict=True):
        alone = likelihood.fit(start, Clock(60))
        assert found.cost == pytest.approx(alone.cost) != likelihood.score(start).cost
        np.testing.assert_allclose(found.source, alone.source, atol=1e-4)


def test_all_costs_of_a_search_are_under_its_present_noise():
    """A cost left over from an earlier noise estimate makes equal fields look unequal, and hides a rival."""
    model = Model.before_any_fit(problem_of(scene((12, 12))), np.random.default_rng(0))
    search = Search(model.with_noise(model.noise.at(0.05)), Clock(60))
    for _ in range(3):
        search.run_random()
        for fit in (search.best, *search.runs):
            assert fit.cost == pytest.approx(search.model.likelihood.score(fit.source).cost, rel=1e-4)


@pytest.mark.parametrize("source", [(9, 9), np.random.default_rng(0).random((9, 9)) + 0j], ids=["speckle", "one beam"])
def test_noise_free_power_is_resampled_onto_the_cells_exactly(source):
    case = scene(source, 200, u=one_period(25), v=one_period(25))
    model = Model.before_any_fit(problem_of(case), np.random.default_rng(0))
    assert misfit_of(model.frame, model.problem.single(case.source / model.problem.source_unit)) < 1e-6


def test_twin_domains_are_unfolded():
    case = scene((48, 48), 40)
    model = Model.before_any_fit(problem_of(case), np.random.default_rng(0))
    truth = model.problem.single(case.source / model.problem.source_unit)
    island = model.problem.single(np.hypot(*np.ogrid[-48:48, -48:48]) < 30)
    folded = truth + model.frame.filter(1j * model.problem.structure.twin(truth) - truth, island)
    assert model.align(folded, truth)[1] > 0.3
    assert model.align(unfold(model, folded), truth)[1] < 0.1


def test_a_lobe_that_is_turned_round_is_found_on_its_patch():
    case = scene((24, 24), 30)
    model = Model.before_any_fit(problem_of(case), np.random.default_rng(0))
    truth = model.problem.single(case.source / model.problem.source_unit)
    field = abs(model.frame.field(truth)).reshape(48, 48)
    row, column = np.unravel_index(field.argmax(), field.shape)
    lobe = np.hypot(*np.ogrid[-row : 48 - row, -column : 48 - column]) < 2.5
    flawed = model.likelihood.fit(truth - 2 * model.frame.filter(truth, model.problem.single(lobe)), Clock(60)).source
    assert model.align(flawed, truth)[1] > 0.01
    assert model.align(model.likelihood.fit(retry_patches(model, flawed), Clock(60)).source, truth)[1] < 1e-3
