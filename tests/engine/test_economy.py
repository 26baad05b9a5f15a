"""Work that is spared: tables kept between jobs, starts that could not help, and waiting for the first field."""

from dataclasses import replace

import numpy as np
import pytest

import ringphase
from ringphase.backend.reuse import Kept, digest_of, kept
from ringphase.fit.preview import Glimpse
from support import wires
from support.scenes import FREQUENCY, nse, scene


def test_a_table_is_kept_from_its_second_use_and_within_the_stated_memory():
    store, made = Kept(), []
    store.most_bytes = 2000

    def make(size):
        made.append(size)
        return np.zeros(size, np.uint8)

    for size in (900, 900, 900, 3000, 3000, 3000, 900, 1500, 1500, 900):
        assert len(store(make, size)) == size
        assert store.size_bytes <= 2000
    assert made == [900, 900, 3000, 3000, 3000, 1500, 1500, 900]


def test_whatever_differs_has_another_digest_and_a_function_has_none():
    values = np.arange(6.0)
    different = values, values.reshape(2, 3), values.view(int), values[::-1], (values,), 1, 1.0, "1", None
    assert len({*map(digest_of, different)}) == len(different)
    assert (digest_of(values.copy()), digest_of((values, abs))) == (digest_of(values), None)


@pytest.mark.further
def test_kept_tables_change_no_result(monkeypatch):
    first, other = (wires.chamber(np.random.default_rng(seed)) for seed in range(2))
    alone = [each.retrieve().excitations for each in (first, other)]
    monkeypatch.setattr(kept, "most_bytes", 2**28)
    for at in (0, 0, 1, 0):
        np.testing.assert_array_equal((first, other)[at].retrieve().excitations, alone[at])
    assert kept.size_bytes


def test_starts_that_all_miss_the_data_alike_end_the_search():
    code = 1j ** np.random.default_rng(0).integers(4, size=(12, 12))
    one, other = (scene((12, 12), seed=seed) for seed in range(2))
    patterns = [one.pattern, replace(other.pattern, code=code)]
    report = ringphase.retrieve(patterns, one.antenna, FREQUENCY, time_budget_s=600).report
    assert (report.verdict, report.starts < 30) == ("poor_fit", True)


def test_progress_shows_the_best_field_so_far(monkeypatch):
    monkeypatch.setattr("ringphase.fit.clock.PREVIEW_EVERY_S", 0)
    case, seen = scene((8, 12)), []
    found = case.retrieve(progress=seen.append)
    best = seen[-1].best
    assert (seen[0].best, best.field.steps, best.residual_db < -30) == (None, (1, 2), True)
    for glimpse, final in ((best.field, found.field[:, ::2]), (best.source, found.excitations)):
        shown = 10 ** (np.array(glimpse.level_db) / 20) * np.exp(1j * np.radians(glimpse.phase_deg))
        shown *= np.linalg.norm(final) / np.linalg.norm(shown)
        assert min(nse(final, each) for each in (shown, shown.conj(), shown[::-1, ::-1].conj())) < 0.01


def test_a_glimpse_keeps_holes():
    glimpse = Glimpse.of(np.array([10, -1j]), np.array([True, False, True]))
    assert (glimpse.level_db, glimpse.phase_deg) == ([[0, None, -20]], [[0, None, -90]])
