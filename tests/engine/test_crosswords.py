import numpy as np
import pytest
from scipy.signal import convolve2d

from ringphase import InputError, KnownField
from ringphase.methods.crosswords.curves import WordProducts
from ringphase.methods.crosswords.dictionary import factorise, samples_for
from ringphase.search.search import Search
from support.models import problem_of
from support.scenes import known_samples, noise, nse, scene


@pytest.fixture
def no_refinement(monkeypatch):
    for step in ("complete", "finish"):
        monkeypatch.delattr(Search, step)


def test_a_curves_dictionary_holds_its_field_once_and_only_fields_of_its_power():
    angles = samples_for(6)
    field = np.polyval(noise(np.random.default_rng(0), 7), np.exp(1j * angles))
    (dictionary,) = factorise(abs(field[None]) ** 2, 6, np)
    words = dictionary.words(angles)
    np.testing.assert_allclose(abs(words), np.tile(abs(field), (64, 1)), rtol=1e-8)
    np.testing.assert_allclose(dictionary.word(np.arange(64), angles), words)
    assert sum(nse(field, word) < 1e-14 for word in words) == 1


@pytest.mark.parametrize("start", ["diagonal", "samples anywhere", "corners", "real and positive"])
def test_the_lines_alone_are_exact_from_each_start(start, no_refinement):
    rng, shape = np.random.default_rng(1), (5, 6) if start == "diagonal" else (9, 10)
    case = scene(rng.random(shape) + 0j if start == "real and positive" else shape, 300)
    corners = [KnownField(case.pattern.u[j], case.pattern.v[i], case.field[i, j]) for i in (3, 17) for j in (5, 18)]
    known = {"samples anywhere": known_samples(case, 3), "corners": corners}.get(start, [])
    solution = case.retrieve(method="lines", known_field=known, real_positive=start == "real and positive")
    assert (solution.report.cause, solution.report.twin_fits_equally) == ("enumerated", not known)
    assert (np.mean(abs(solution.field - case.field) ** 2) if known else case.field_error(solution.field)) < 1e-12


def test_the_lines_find_a_factorable_sources_second_solution():
    rng = np.random.default_rng(0)
    report = scene(convolve2d(noise(rng, 3, 3), noise(rng, 3, 3)), 300).retrieve(method="lines").report
    assert report.verdict == "ambiguous"


@pytest.mark.parametrize(("shape", "snr_db"), [((9, 9), 300), ((7, 10), 25)])
def test_the_lines_need_no_known_sample_and_bear_noise(shape, snr_db):
    case = scene(shape, snr_db)
    solution = case.retrieve(method="lines")
    assert (solution.report.cause, set(solution.report.agreeing_kinds)) == ("confirmed", {"crossword"})
    assert case.field_error(solution.field) < 10 ** (-snr_db / 10) + 1e-12
    assert case.source_error(solution.crossword_excitations) < 0.1


def test_products_of_half_words_give_the_nearest_of_all_words_for_dictionaries_of_unequal_length():
    rng, angles = np.random.default_rng(0), 2 * np.pi * np.arange(8) / 8
    powers = [abs(np.polyval(noise(rng, n + 1), np.exp(1j * samples_for(n)))) ** 2 for n in (7, 4)]
    dictionaries = [factorise(power[None], n, np)[0] for power, n in zip(powers, (7, 4), strict=True)]
    values = noise(rng, 3, 8, 2)
    found = WordProducts(problem_of(scene((3, 3))), dictionaries, angles).nearest(values)
    for curve, dictionary in enumerate(dictionaries):
        words = dictionary.words(angles) * np.exp(-0.5j * len(dictionary.roots) * angles)
        reached = (found[..., curve].conj() * values[..., curve]).sum(axis=1)
        np.testing.assert_allclose(reached, abs(values[..., curve] @ words.conj().T).max(axis=1), rtol=1e-5)


def test_the_concentric_crossword_retrieves_a_small_source():
    case = scene((3, 3), 50, dx=0.5, dy=0.5, seed=1)
    solution = case.retrieve(method="concentric", known_field=known_samples(case, 4))
    assert (solution.report.method, nse(case.field, solution.field) < 1e-4) == ("concentric", True)


@pytest.mark.parametrize(
    ("method", "shape", "words"),
    [
        ("lines", (17, 4), "16 elements"),
    ],
)
def test_a_crossword_past_its_size_is_refused_with_the_method_to_use(method, shape, words):
    with pytest.raises(InputError, match=f"{words}.*'auto'"):
        scene(shape).retrieve(method=method)
