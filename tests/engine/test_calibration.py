"""A small part of benchmarks/calibration.py: random jobs with the flaws of real ranges, simulated by direct sums."""

import pytest

import calibration
import space
from support import wires

BUDGET_S = 20  # far more than these take, so that a slow machine gives the same verdicts
SEEDS = range(24, 48)


@pytest.mark.further
def test_no_wrong_field_is_solved_and_most_right_ones_are_with_their_error_within_its_bound():
    rows = [calibration.judge(seed, BUDGET_S) for seed in SEEDS]
    solved = [row for row in rows if row["verdict"] == "solved"]
    assert [row["seed"] for row in solved if not row["right"]] == []
    assert len(solved) >= 0.8 * sum(row["right"] and row["unique"] for row in rows) > 12
    assert sum(row["nse"] <= row["nse_bound"] for row in solved) >= 0.85 * len(solved)
    assert sum(row["nse"] >= row["estimated_nse"] / 3 for row in solved) >= 0.75 * len(solved)


@pytest.mark.parametrize("seed", [200380, 300521], ids=["a horn on sparse planes", "a small array at 14 dB"])
def test_a_field_just_past_the_promise_is_not_solved(seed):
    row = calibration.judge(seed, BUDGET_S)
    assert row["right"] or row["verdict"] != "solved"


@pytest.mark.further
def test_no_wrong_field_in_space_is_solved_and_most_right_ones_are():
    rows = [space.judge(seed, [name for name in wires.FAMILIES if name != "large"], BUDGET_S) for seed in range(1, 15)]
    solved = [row for row in rows if row["verdict"] == "solved"]
    assert [row["seed"] for row in solved if row["nse"] > 1e-2] == []
    assert len(solved) >= 0.5 * sum(row["nse"] <= 1e-2 for row in rows) > 4
