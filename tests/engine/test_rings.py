import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ringphase.backend.roots import polynomial_roots
from ringphase.methods.rings.honeycomb import Honeycomb
from ringphase.methods.rings.padding import interpolate, zero_pad
from ringphase.methods.rings.tree_search import solve_crossword
from ringphase.methods.rings.words import RING_SAMPLES, evaluate, ring_words
from ringphase.models.lattice import LatticeGrid, period
from support.polynomials import assert_same_roots, awkward_batch, numpy_roots
from support.scenes import noise, nse, scene


@pytest.mark.parametrize("degree", [1, 2, 4, 8, 16])
def test_roots_agree_with_numpy(degree):
    coefficients = awkward_batch(degree)
    assert_same_roots(polynomial_roots(coefficients), numpy_roots(coefficients), 1e-7)


def test_repeated_roots_are_found():
    expected = np.array([0.5j, 0.5j, 2, 2, -1, 0.3 + 0.1j])
    assert_same_roots(polynomial_roots(np.poly(expected)[None, ::-1]), [expected], 1e-6)


def power_on(source, y, x):
    return abs(LatticeGrid(source.shape, y, x).forward(source)) ** 2


@pytest.mark.parametrize("size", [(8, 10), (7, 9), (11, 16)])
def test_zero_padding_is_exact_for_a_batch(size):
    sources = noise(np.random.default_rng(0), 2, 4, 5)
    coarse, fine = (np.stack([power_on(s, *(period(k * n) for n in size)) for s in sources]) for k in (1, 3))
    np.testing.assert_allclose(zero_pad(coarse, 3), fine, atol=1e-10)


def test_interpolation_between_the_padded_samples():
    rng = np.random.default_rng(1)
    source, (y, x) = noise(rng, 6, 9), rng.uniform(-7, 7, (2, 20))
    dense = zero_pad(power_on(source, period(12), period(18)), 4)
    np.testing.assert_allclose(interpolate(dense, y[:, None], x), power_on(source, y, x), atol=1e-2 * dense.mean())


def test_corner_ids_are_equal_exactly_where_rings_cross():
    comb = Honeycomb.of_the_paper((6, 8))
    (y, x), ids = comb.points(6), comb.corner_ids().ravel()
    place = (x + 1j * y).ravel()
    np.testing.assert_array_equal(abs(place[:, None] - place) < 1e-9, ids[:, None] == ids)
    assert np.bincount(ids).max() == 3


@given(order=st.integers(1, 3), seed=st.integers(0, 10**6))
def test_every_word_has_the_rings_power_and_one_is_its_field(order, seed):
    field = evaluate(noise(np.random.default_rng(seed), 3, 2 * order + 1), RING_SAMPLES)
    words = evaluate(ring_words(abs(field) ** 2, order), RING_SAMPLES)
    assert words.shape == (3, 4**order, RING_SAMPLES)
    np.testing.assert_allclose(abs(words), np.broadcast_to(abs(field)[:, None], words.shape), atol=1e-5)
    for truth, candidates in zip(field, words, strict=True):
        assert min(nse(truth, word) for word in candidates) < 1e-9


def test_rings_that_are_constant_empty_or_negative_give_the_nearest_words():
    angle = 2 * np.pi * np.arange(RING_SAMPLES) / RING_SAMPLES
    power = np.stack([2 + 0 * angle, 0 * angle, 0.9 + np.cos(angle)])
    expected = np.stack([2 + 0 * angle, 0 * angle, 1 + np.cos(angle)])  # the dip of 0.1 is lifted
    found = abs(evaluate(ring_words(power), RING_SAMPLES)) ** 2
    np.testing.assert_allclose(found, np.broadcast_to(expected[:, None], found.shape), atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_tree_search_recovers_a_field_that_is_band_limited_on_every_ring(seed):
    comb = Honeycomb.of_the_paper((7, 7))
    y, x = comb.points(RING_SAMPLES)
    field = np.tensordot(noise(np.random.default_rng(seed), 6), [x**0, x, y, x * x, x * y, y * y], 1)
    found = solve_crossword(evaluate(ring_words(abs(field) ** 2), 6), comb, np.ones(comb.count, bool))
    truth = field[:, :: RING_SAMPLES // 6]
    assert found.reached.all()
    assert min(nse(truth, found.field), nse(truth, found.field.conj())) < 1e-8


def test_the_tree_search_alone_admits_that_it_fails_on_a_random_array():
    case = scene((10, 10), 60)
    solution = case.retrieve(method="rings")
    assert (solution.report.verdict, solution.report.method) == ("poor_fit", "rings")
    assert case.field_error(solution.field) > 0.1
    assert 0 < solution.report.phase_threshold_deg < 180
