"""Seeded results stay as they are. The tolerances leave room for another processor's rounding, and no more."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.pinned import JOBS, result_of

PINNED = json.loads(Path(__file__).with_name("pinned.json").read_text("utf-8"))
# Rounding sends the search another way to the same minimum, and so changes the draws behind the estimate.
SHARE_OF_THE_ERROR, LEAST_NSE, ESTIMATE_FACTOR = 0.5, 1e-7, 2.0


@pytest.mark.parametrize("name", JOBS)
def test_a_seeded_job_gives_its_pinned_result(name):
    found, pinned = result_of(name), PINNED[name]
    assert found["said"] == pinned["said"]
    if "field" in pinned:
        estimates = [each["estimated_nse"] + LEAST_NSE for each in (found, pinned)]
        assert max(estimates) < ESTIMATE_FACTOR * min(estimates)
        for part in ("field", "source"):
            now, then = np.array(found[part]), np.array(pinned[part])
            assert np.sum((now - then) ** 2) < SHARE_OF_THE_ERROR * estimates[1] * np.sum(then**2), part
