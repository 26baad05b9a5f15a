"""Tables of a fixed probe's readings: what stands beside them, or is absent, must not move any code."""

import numpy as np
import pytest

from ringphase import InputError
from ringphase_service.formats.job import validate_job
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.retrieval import prepare
from support.files import delimited

JOB = validate_job({"frequency_hz": 10e9, "antenna": {"kind": "array", "nx": 2, "ny": 2, "dx_m": 0.015, "dy_m": 0.015}})
PHASES = 90 * np.random.default_rng(0).integers(4, size=(40, 4))
LEVELS = np.round(-np.arange(40) / 7, 3).tolist()
TITLES = [f"e{at}_deg" for at in range(4)]


def assert_pairs(rows, codes=None, absent=()):
    files = [Upload("pattern", "readings", delimited(rows).encode())]
    files += [Upload("code", "codes", delimited(codes).encode())] if codes else []
    pattern, kept = prepare(JOB, files).patterns[0].pattern, np.setdiff1d(np.arange(40), absent)
    measured = np.isfinite(pattern.power[:, 0])
    np.testing.assert_allclose(10 * np.log10(pattern.power[measured, 0]), np.array(LEVELS)[kept], atol=1e-9)
    np.testing.assert_allclose(pattern.codes[measured], np.exp(1j * np.radians(PHASES[kept])), atol=1e-6)


@pytest.mark.parametrize("spare", ["ok", "12:00:01"])
@pytest.mark.parametrize("gap", [None, "", "n/a"])
def test_remarks_and_an_empty_reading_change_nothing(spare, gap):
    levels = [gap if at == 5 and gap is not None else level for at, level in enumerate(LEVELS)]
    rows = [[spare, *phases, level] for phases, level in zip(PHASES.tolist(), levels, strict=True)]
    assert_pairs([["Remark", *TITLES, "Power (dBm)"], *rows], absent=[5] * (gap is not None))


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("absent", [0, 39])
def test_readings_follow_the_numbers_of_their_codes_file(first, absent):
    codes = [["Code", *TITLES, "Remark"], *([first + at, *each, "ok"] for at, each in enumerate(PHASES.tolist()))]
    rows = [[first + at, level] for at, level in enumerate(LEVELS) if at != absent]
    assert_pairs([["Code", "Power (dBm)"], *rows], codes, [absent])


def test_numbers_that_may_count_from_zero_or_one_are_refused_and_the_advice_works():
    codes, rows = [TITLES, *PHASES.tolist()], [["Code", "Power (dBm)"], *enumerate(LEVELS[:-1], 1)]
    with pytest.raises(InputError, match="may count from 0 or from 1"):
        assert_pairs(rows, codes)
    assert_pairs([*rows, [40, ""]], codes, [39])
