import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ringphase import checkup
from ringphase.backend.roots import polynomial_roots
from ringphase.methods.crosswords import puzzle
from ringphase.methods.rings.honeycomb import Honeycomb
from ringphase.methods.rings.padding import interpolate, zero_pad
from ringphase.methods.rings.puzzle import RingHarmonics, puzzle_comb
from ringphase.methods.rings.tree_search import solve_crossword
from ringphase.methods.rings.words import RING_SAMPLES, evaluate, ring_words
from ringphase.operators.grid import LatticeGrid, period
from ringphase.operators.scattered import LatticeDirect
from ringphase.search import drafts, repair
from support.polynomials import assert_same_roots, awkward_batch, numpy_roots
from support.scenes import noise, nse, one_period, scene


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
    solution = case.retrieve(method="tree")
    assert (solution.report.verdict, solution.report.method) == ("poor_fit", "tree")
    assert case.field_error(solution.field) > 0.1
    assert 0 < solution.report.phase_threshold_deg < 180


@pytest.mark.parametrize("shape", [(6, 7), (11, 4)])
def test_the_harmonics_are_the_fields_on_the_rings_and_their_inverse_is_exact(shape):
    rng, comb = np.random.default_rng(0), puzzle_comb(shape)
    source, drive = noise(rng, 2, *shape)
    curves, (y, x) = RingHarmonics(comb, drive), comb.points(32)
    on_rings = LatticeDirect(shape, y.ravel(), x.ravel()).forward(source * drive).reshape(y.shape)
    expected, found = np.fft.fft(on_rings, norm="forward")[:, [-2, -1, 0, 1, 2]], curves.forward(source[None])
    assert max(map(nse, expected[curves.order], found[0].T)) < 1e-10, "each ring may have a phase of its own"
    np.testing.assert_allclose(curves.inverse(found)[0], source, atol=1e-9)


def test_the_kernel_chooses_the_words_that_numpy_does():
    assert checkup._words(np, np.random.default_rng(1)) < 1e-5


HOLES = np.random.default_rng(0).random((56, 56)) > 0.05
LOCKING = {
    "unequal sides": {"source": (9, 17)},
    "holes": {"source": (14, 14), "keep": HOLES},
    "most of a period": {"source": (14, 14), "keep": np.hypot(one_period(56, 1), one_period(56, 1)[:, None]) < 0.62},
}


@pytest.mark.parametrize("how", LOCKING.values(), ids=LOCKING)
def test_the_words_alone_find_the_source_and_a_fit_finishes_it(monkeypatch, how):
    monkeypatch.delattr(drafts, "lock")  # no projections on the measured power, not even to repair
    monkeypatch.setattr(repair, "MOST_ROUNDS", 0)
    case = scene(snr_db=30, **how)
    found = case.retrieve(method="rings")
    assert (found.report.verdict, set(found.report.agreeing_kinds)) == ("solved", {"crossword"})
    assert case.field_error(found.field) < 6e-4
    assert 1e-3 < case.source_error(found.crossword_excitations) < 0.12
    assert nse(found.excitations, found.crossword_excitations) < 0.12, "the two are the same twin"
    assert 0.8 < found.report.rings / puzzle_comb(case.source.shape).count <= 1


def test_a_repair_that_leaves_the_words_behind_does_not_count_as_the_crosswords(monkeypatch):
    monkeypatch.setattr(
        puzzle, "_step", lambda each, state, total, _: total.__iadd__(each.curves.inverse(state + 0))
    )  # it never moves
    case = scene((10, 10), 30)
    found = case.retrieve(method="rings")
    assert (found.report.verdict, found.report.cause) == ("poor_fit", "crossword_only")


def test_the_default_job_has_the_crossword_vouch_for_a_speckle_pattern_only():
    report = scene((20, 20), 30).retrieve().report
    assert report.verdict == "solved"
    assert sorted(report.agreeing_kinds) == ["crossword"] + ["random"] * (report.agreeing_starts - 1)
    assert report.rings == puzzle_comb((20, 20)).count
    assert scene(np.ones((7, 7))).retrieve().report.rings is None
