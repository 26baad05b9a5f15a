"""A wrong field must never be called solved."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import convolve2d

from ringphase.fit.noise import Noise
from ringphase.search.model import Model
from ringphase.verdict import uniqueness
from support.models import problem_of
from support.scenes import noise, one_period, scene


def verdict_of(case, **options):
    report = case.retrieve(**options).report
    assert (report.advice is None) == (report.verdict == "solved")
    return report.verdict, report.cause


@pytest.mark.parametrize("seed", range(4))
def test_a_factorable_source_is_ambiguous(seed):
    rng = np.random.default_rng(seed)
    assert verdict_of(scene(convolve2d(noise(rng, 2, 2), noise(rng, 7, 7)), 40, seed=seed)) == (
        "ambiguous",
        "factorable",
    )


@pytest.mark.parametrize("uniform", [False, True])
def test_a_separable_source_is_ambiguous(uniform):
    source = np.ones((7, 7)) if uniform else np.outer(*noise(np.random.default_rng(0), 2, 7))
    assert verdict_of(scene(source)) == ("ambiguous", "separable")


@pytest.mark.parametrize("shape", [(1, 10), (4, 6)], ids=["one row", "one cut"])
def test_one_dimension_is_ambiguous(shape):
    assert verdict_of(scene(shape, u=one_period(80), v=np.zeros(1))) == ("ambiguous", "one_dimensional")


@pytest.mark.parametrize(("stated", "seed"), [((8, 7), 0), ((8, 7), 1), ((7, 8), 2)])
def test_a_lattice_larger_than_the_real_one_is_ambiguous(stated, seed):
    case = scene((7, 7), u=one_period(36), v=one_period(36), stated=stated, seed=seed)
    assert verdict_of(case) == ("ambiguous", "empty_edge")


@pytest.mark.parametrize("stated", [(9, 10), (5, 5)])
def test_a_lattice_smaller_than_the_real_one_fits_poorly_and_its_signal_is_not_taken_for_noise(stated):
    report = scene((10, 10), 30, stated=stated).retrieve().report
    assert (report.verdict, report.cause) == ("poor_fit", "antenna_too_small")
    assert report.estimated_snr_db == pytest.approx(30, abs=2)


@pytest.mark.further
def test_the_sum_of_two_polarisations_fits_poorly():
    case, other = scene((5, 5), seed=1), scene((5, 5), seed=2)
    case.pattern = replace(case.pattern, power=case.pattern.power + other.pattern.power)
    assert verdict_of(case)[0] == "poor_fit"


def test_too_few_samples_are_ambiguous_although_the_fit_is_perfect():
    assert verdict_of(scene((8, 8), u=one_period(10), v=one_period(10))) == ("ambiguous", "undersampled")


def test_pure_noise_is_not_solved():
    assert verdict_of(scene((5, 5), -30))[0] != "solved"


def test_a_stated_snr_is_held_against_the_data_but_cannot_excuse_a_misfit():
    assert verdict_of(scene((6, 6), 20), snr_db=20) == ("solved", "confirmed")
    assert verdict_of(scene((6, 6), 20), snr_db=40) == ("poor_fit", "noisier_than_stated")
    assert verdict_of(scene((6, 6), 40, stated=(5, 6)), snr_db=5)[0] == "poor_fit"


@pytest.mark.parametrize("source", [(7, 7), np.outer(*[np.hanning(9)[1:-1]] * 2) + 0j], ids=["speckle", "one beam"])
def test_a_receivers_noise_sets_the_same_limit_for_a_separable_pattern_however_dark_it_is(source):
    problem = problem_of(scene(source, 20))
    image = Model.before_any_fit(problem, np.random.default_rng(0)).image
    expected = uniqueness.SEPARABLE_NOISE * 0.005 / problem.cells.density**0.5
    assert uniqueness.separable_misfit(problem, image, Noise(0.005)).limit == pytest.approx(expected, rel=0.15)
