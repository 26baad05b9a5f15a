"""Advice proposes only what the job does not have yet."""

import numpy as np
import pytest

import ringphase
from ringphase.advice import advice
from ringphase.inputs.options import Options
from ringphase.inputs.request import check_request
from ringphase.planning import make_plan
from ringphase.problem.problem import Problem
from ringphase.search.model import Model
from ringphase.verdict.causes import FINDINGS
from ringphase.verdict.evidence import Evidence
from support.antennas import DISH, dish_maps, near_planes
from support.scenes import FREQUENCY, WAVELENGTH, noise, one_period, scene

CAUSES = [cause for cause, finding in FINDINGS.items() if finding.remedies]


def all_advice(patterns, antenna, cut_short=False, **options):
    request = check_request(patterns, antenna, FREQUENCY, Options(**options))
    model = Model.before_any_fit(Problem(request.setup, np), np.random.default_rng(0))
    plan = None if model.problem.structure.sees_distance else make_plan(antenna, request.radiator, None, False)
    return " ".join(advice(cause, Evidence(0.1, 0, 0), request, model, plan, cut_short) for cause in CAUSES)


@pytest.mark.parametrize(
    "words", ["Sample in steps", "For a sure result", "the time budget", "the SNR", "self-calibration"]
)
def test_far_fields(words):
    poor = scene((6, 6), u=one_period(11), v=one_period(11))
    assert words in all_advice(poor.pattern, poor.antenna, cut_short=True, self_calibrate=False)
    assert words not in all_advice(dish_maps(0.0)[0], DISH, snr_db=50)


@pytest.mark.parametrize("words", ["a second plane", "half a wavelength", "State the probe"])
def test_near_fields(words):
    rng, pitch = np.random.default_rng(0), 0.6 * WAVELENGTH
    source, antenna = noise(rng, 3, 3), ringphase.Array(3, 3, pitch, pitch)
    probe = ringphase.WaveguideProbe(0.023, 0.01, "y")
    assert words in all_advice(near_planes(source, pitch, [2], 40, rng, step=0.7, reach=3)[0], antenna)
    assert words not in all_advice(near_planes(source, pitch, [2, 4], 40, rng, reach=3)[0], antenna, probe=probe)
