import numpy as np
import pytest

from support.scenes import noise, nse, one_period, radiate, scene

RNG = np.random.default_rng(0)
HALF_WAVE = one_period(48, 0.5)

GRIDS = {
    "odd, descending, off-centre": dict(u=np.linspace(0.9, -0.6, 47), v=np.linspace(-0.8, 0.75, 35), dy=0.65),
    "wider than a period": dict(u=np.linspace(-1, 1, 61), v=np.linspace(-1, 1, 51), dx=0.9, dy=0.8),
    "holes": dict(keep=RNG.random((32, 44)) > 0.3),
    "Nyquist rate": dict(u=one_period(22), v=one_period(16), snr_db=42),
    "below the Nyquist rate": dict(u=one_period(20), v=one_period(15), snr_db=42),
    "detector noise": dict(kind="detector", snr_db=38),
    "background subtracted": dict(kind="subtracted", snr_db=32),
}


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_any_regular_grid_is_solved_and_the_estimates_hold(grid):
    case = scene((8, 11), **grid)
    solution = case.retrieve()
    report, error = solution.report, case.field_error(solution.field)
    assert report.verdict == "solved"
    assert error < 4e-4
    assert case.source_error(solution.excitations) < 6e-4
    assert error / 3 < report.estimated_nse < 3 * error
    assert report.estimated_snr_db == pytest.approx(grid.get("snr_db", 35), abs=2)
    assert report.noise_kind == ("detector" if grid.get("kind") == "detector" else "receiver")
    assert report.twin_fits_equally


@pytest.mark.further
def test_half_wave_spacing_returns_the_unseen_part_at_minimum_norm():
    case = scene((12, 12), dx=0.5, dy=0.5, keep=np.hypot(HALF_WAVE, HALF_WAVE[:, None]) <= 1)
    solution = case.retrieve()
    assert solution.report.verdict == "solved"
    assert case.field_error(solution.field) < 1e-3
    assert np.linalg.norm(solution.excitations) < 1.02 * np.linalg.norm(case.source)
    assert 0.8 < solution.report.seen_fraction < 0.999


def test_narrower_than_a_period():
    case = scene((9, 9), 45, u=np.linspace(-0.62, 0.62, 37), v=np.linspace(-0.58, 0.66, 37))
    solution = case.retrieve()
    assert solution.report.verdict == "solved"
    assert case.field_error(solution.field) < 1e-4


def test_noise_free_data_give_the_field_to_rounding():
    case = scene((6, 7), 400)
    solution = case.retrieve()
    assert solution.report.verdict == "solved"
    assert case.field_error(solution.field) < 1e-16


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_the_field_is_that_of_the_excitations_in_the_powers_unit(unit):
    case = scene(noise(np.random.default_rng(3), 5, 6) * unit**0.5)
    solution = case.retrieve()
    assert case.field_error(solution.field) < 3e-4
    assert nse(radiate(solution.excitations, case.pattern.u, case.pattern.v), solution.field) < 1e-20


@pytest.mark.further
def test_a_seed_repeats_exactly_and_others_choose_the_same_twin_and_phase():
    case = scene((6, 6))
    first, again, *others = (case.retrieve(seed=seed) for seed in (1, 1, 2, 3, 4))
    np.testing.assert_array_equal(first.field, again.field)
    for other in others:
        np.testing.assert_allclose(other.excitations, first.excitations, atol=5e-3)


def test_progress_never_falls_and_an_exception_from_it_ends_the_solve():
    case, updates = scene((5, 5)), []
    case.retrieve(progress=updates.append)
    fractions = [update.fraction for update in updates]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    assert {"projections", "fit", "verdict"} <= {update.stage for update in updates}

    def cancel(update):
        if update.stage == "fit":
            raise InterruptedError

    with pytest.raises(InterruptedError):
        case.retrieve(progress=cancel)


def test_a_spent_budget_returns_the_best_field_so_far():
    solution = scene((20, 20)).retrieve(time_budget_s=1e-6)
    assert (solution.report.budget_spent, solution.report.starts) == (True, 1)
    assert solution.report.verdict != "solved"
    assert np.isfinite(solution.field).all()


@pytest.mark.further
def test_the_papers_array_reaches_the_limit_of_its_noise():
    case = scene((60, 60), 30)
    solution = case.retrieve()
    assert solution.report.verdict == "solved"
    assert case.field_error(solution.field) < 3.5e-4
