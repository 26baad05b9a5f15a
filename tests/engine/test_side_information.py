"""Known values, real and positive sources, and rows of elements."""

import numpy as np
import pytest
from scipy.signal.windows import chebwin

import ringphase
from ringphase import Design, InputError, KnownExcitation, KnownField
from support.scenes import FREQUENCY, WAVELENGTH, known_samples, noise, nse, positions, row, scene


def miss(truth, found):
    """With no freedom of phase or twin."""
    return np.sum(abs(found - truth) ** 2) / np.sum(abs(truth) ** 2)


@pytest.mark.parametrize("twin", [False, True])
def test_known_samples_fix_the_twin_and_the_phase_and_are_met_exactly(twin):
    source = noise(np.random.default_rng(0), 7, 6)
    case = scene(np.flip(source).conj() * 1j if twin else source)
    known = known_samples(case, 3)
    solution = case.retrieve(known_field=known)
    assert (solution.report.verdict, solution.report.twin_fits_equally) == ("solved", False)
    assert miss(case.field, solution.field) < 3e-4
    for each in known:
        assert solution.field_at(each.u, each.v) == pytest.approx(each.value, rel=1e-6)


def test_one_known_sample_fixes_the_phase_but_not_the_twin_and_one_excitation_both():
    case = scene((6, 7))
    assert case.retrieve(known_field=known_samples(case, 1)).report.twin_fits_equally
    strongest = int(abs(case.source).argmax())
    solution = case.retrieve(known_excitations=[KnownExcitation(strongest, case.source.flat[strongest])])
    assert (solution.report.twin_fits_equally, miss(case.source, solution.excitations) < 3e-4) == (False, True)


@pytest.mark.further
def test_a_wrong_known_value_is_never_solved_unless_its_tolerance_covers_it():
    case = scene((6, 7))
    *right, last = known_samples(case, 4)
    for tolerance, cause in ((0, "known_contradicted"), (abs(last.value), "confirmed")):
        solution = case.retrieve(known_field=[*right, KnownField(last.u, last.v, last.value * 1j, tolerance)])
        assert solution.report.cause == cause
    assert miss(case.field, solution.field) < 3e-4


@pytest.mark.further
def test_a_real_positive_source_comes_back_so_and_a_complex_one_is_not_solved_as_such():
    case = scene(np.random.default_rng(0).random((7, 8)) + 0j, 40)
    solution = case.retrieve(real_positive=True)
    assert (solution.report.verdict, solution.report.twin_fits_equally) == ("solved", True)
    assert (solution.excitations == abs(solution.excitations)).all()
    assert min(miss(each, solution.excitations) for each in (case.source, np.flip(case.source))) < 1e-4
    assert scene((5, 5)).retrieve(real_positive=True, time_budget_s=3).report.verdict == "poor_fit"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"known_excitations": [KnownExcitation(12, 1)]}, "known_excitations.0.index"),
        ({"known_field": [KnownField(30, 0, 1)]}, "known_field.0.u"),
        ({"known_field": [KnownField(0, 0, 1e9)]}, "peak power"),
        ({"known_field": [KnownField(0, 0, 1, -1)]}, "tolerance"),
        ({"real_positive": True, "design": Design(-np.ones((3, 4)) + 1j)}, "real and positive"),
        ({"method": "flipping"}, "row.*use 'auto'"),
    ],
)
def test_bad_side_information_is_named(options, words):
    with pytest.raises(InputError, match=words):
        scene((3, 4)).retrieve(**options)


def test_all_the_sets_that_radiate_a_rows_power_are_returned():
    case = row(noise(np.random.default_rng(1), 6), 200)
    solution = case.retrieve()
    report = solution.report
    assert (report.verdict, report.method, report.solutions) == (
        "ambiguous",
        "flipping",
        type(report.solutions)(32, 32, True),
    )
    fields = solution.candidates[:, 0] @ np.exp(1j * np.pi * np.outer(positions(6), case.pattern.u))
    np.testing.assert_allclose(abs(fields) ** 2, np.tile(case.pattern.power, (32, 1)), atol=1e-7)
    assert sum(nse(case.source, each) < 1e-12 for each in solution.candidates) == 1
    assert min(nse(a, b) for i, a in enumerate(fields) for b in fields[:i]) > 1e-6


def test_a_design_ranks_the_candidates_but_proves_nothing():
    rng = np.random.default_rng(2)
    case = row(source := noise(rng, 12), 45)
    solution = case.retrieve(design=Design(source + 0.05 * noise(rng, 12)))
    assert (solution.report.verdict, len(solution.candidates), solution.report.solutions.complete) == (
        "ambiguous",
        64,
        False,
    )
    assert nse(case.source, solution.excitations) < 1e-3
    np.testing.assert_array_equal(solution.candidates[0], solution.excitations)


def test_zeros_on_the_unit_circle_do_not_multiply_the_solutions_under_noise():
    case = row(chebwin(10, 50) * np.exp(0.4j * np.arange(10)), 70)
    solution = case.retrieve()
    assert solution.report.solutions.count <= 2
    assert nse(case.field, solution.field) < 1e-3


@pytest.mark.parametrize(("snr_db", "verdict"), [(200, "solved"), (35, "ambiguous")])
def test_one_known_excitation_picks_a_rows_solution_unless_noise_leaves_several(snr_db, verdict):
    case = row(source := noise(np.random.default_rng(3), 12), snr_db)
    solution = case.retrieve(known_excitations=[KnownExcitation(0, source[0])])
    assert solution.report.verdict == verdict
    np.testing.assert_allclose(solution.candidates[:, 0, 0], source[0])
    assert min(miss(case.source, each) for each in solution.candidates) < (1e-14 if verdict == "solved" else 1e-2)
    assert (len(solution.candidates) == 1) == (verdict == "solved")
    wrong = case.retrieve(known_excitations=[KnownExcitation(0, 9 * abs(source).max())])
    assert wrong.report.cause == "known_contradicted"


def test_a_row_given_as_elements_and_a_cut_of_a_planar_array_are_rows_too():
    case, order = row(source := noise(np.random.default_rng(4), 6), 200), [3, 0, 5, 1, 4, 2]
    antenna = ringphase.Elements(positions(6, WAVELENGTH / 2)[order], np.zeros(6))
    solution = ringphase.retrieve(case.pattern, antenna, FREQUENCY, known_excitations=[KnownExcitation(1, source[0])])
    assert (solution.report.verdict, miss(source[order], solution.excitations) < 1e-14) == ("solved", True)
    cut = scene((4, 5), 200, v=np.array([0.2]))
    solution = cut.retrieve()
    assert (solution.report.verdict, solution.report.solutions.count) == ("ambiguous", 16)


def test_inflation_finds_a_source_with_the_power_and_the_known_excitations():
    case = row(source := noise(np.random.default_rng(5), 7), 50)
    solution = case.retrieve(method="inflation", known_excitations=[KnownExcitation(at, source[at]) for at in (0, 4)])
    assert (solution.report.verdict, solution.report.method) == ("ambiguous", "inflation")
    assert miss(case.source, solution.excitations) < 1e-3


@pytest.mark.further
def test_a_row_too_long_to_list_is_refused_by_name_and_left_to_the_search_by_auto():
    case = row(noise(np.random.default_rng(0), 30), 40)
    with pytest.raises(InputError, match=r"up to 22 elements.*'inflation'"):
        case.retrieve(method="flipping")
    report = case.retrieve().report
    assert (report.method, report.cause, report.solutions) == ("auto", "one_dimensional", None)
