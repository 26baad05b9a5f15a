"""The decision on a unit, against errors that were put in by hand."""

import json
from pathlib import Path

import numpy as np
import pytest

from ringphase import InputError
from ringphase_service.views.downloads import render
from support import units
from support.antennas import coded_pair, field_of, tapered
from support.scenes import WAVELENGTH, npz, positions
from support.units import LIMITS, job, readings, solved, unit


def judged(source, spec=LIMITS, snr_db=40, **files):
    return solved(job(spec), readings(source, snr_db), **files).report.conformance


UNITS = {
    "a good one": (unit(), "pass", []),
    "all 6 dB low, which no element's limit sees": (unit(db=-6), "pass", []),
    "one 5 dB high": (unit(e11=10**0.25), "fail", [11]),
    "one 38° off, and one dead": (unit(e30=np.exp(-0.66j), e4=0), "fail", [4, 30]),
}


@pytest.mark.parametrize(("source", "decision", "elements"), UNITS.values(), ids=UNITS)
def test_each_element_against_its_limits(source, decision, elements):
    found = judged(source)
    assert (found.decision, found.elements) == (decision, elements)


def test_the_margin_is_that_of_the_worst_element():
    source = unit(e7=10 ** (-1.5 / 20), e20=np.exp(1j * np.radians(26)))
    gain_db, phase_deg = 20 * np.log10(abs(source)), np.angle(source, deg=True)
    gain, phase = judged(source, snr_db=60).limits
    assert (gain.value, gain.margin) == pytest.approx((off := gain_db[7] - np.median(gain_db), 2 + off), abs=0.02)
    assert (phase.value, phase.margin) == pytest.approx(
        (off := phase_deg[20] - np.median(phase_deg), 20 - off), abs=0.2
    )
    assert (gain.decision, phase.decision) == ("pass", "fail")


def test_a_unit_at_its_limit_is_decided_only_by_a_good_measurement():
    source = np.ones(32, complex)
    source[9] = 10 ** (1.9 / 20)
    assert [judged(source, snr_db=snr).decision for snr in (30, 60)] == ["inconclusive", "pass"]


def test_only_a_solved_result_is_judged():
    result = solved(job({"gain_db": 30}), readings(unit(), snr_db=8))
    assert (result.report.verdict != "solved", result.report.conformance.decision) == (True, "inconclusive")


def test_dead_elements_within_their_allowance_are_exempt():
    source = unit(e3=0, e17=0)
    assert judged(source, LIMITS | {"dead_elements": 2}).decision == "pass"
    assert judged(source, {"dead_elements": 1}).elements == [3, 17]
    assert judged(source, {"phase_deg": 20}).decision == "inconclusive"


@pytest.mark.parametrize("kind", ["npz", "json"])
def test_a_golden_unit_gives_the_design_and_the_level(kind):
    shared = {"e6": 1.8j}
    golden = render(solved(job(None), readings(unit(1, **shared), seed=1)), kind)
    assert judged(unit(**shared), LIMITS | {"level_db": 1}, design=golden).decision == "pass"
    low = judged(unit(db=-6, **shared), LIMITS | {"level_db": 1}, design=golden)
    assert (low.decision, low.elements, low.limits[-1].value) == ("fail", [], pytest.approx(-6, abs=0.15))
    unsure = judged(unit(db=-0.5, **shared), {"level_db": 1, "calibration_db": 0.3}, design=golden)
    assert unsure.decision == "inconclusive"


def test_the_beam_against_a_direct_sum():
    x, y = np.meshgrid(positions(8, WAVELENGTH / 2), positions(4, WAVELENGTH / 2))
    design = tapered(4, 8) * np.exp(-2j * np.pi * 0.2 * y / WAVELENGTH)
    axis = np.linspace(-1, 1, 49)
    patterns = [
        {"power": each.power, "u": axis, "v": axis, "code": each.code}
        for each in coded_pair(design, x, y, *np.meshgrid(axis, axis), 60, np.random.default_rng(0))[0]
    ]
    patterns[0].pop("code")
    aim, off, turn = np.arcsin(0.2), *np.meshgrid(np.radians(np.linspace(45, 60, 200)), np.linspace(0, 2 * np.pi, 400))
    v = np.cos(off) * np.sin(aim) + np.sin(off) * np.cos(turn) * np.cos(aim)
    highest = 20 * np.log10(abs(field_of(design, x, y, np.sin(off) * np.sin(turn), v)).max() / abs(design).sum())
    mask = [{"from_deg": 45, "to_deg": 60, "upper_db": highest + step} for step in (0.5, -0.5)]
    mask += [{"from_deg": 0, "to_deg": 2, "lower_db": -1}, {"from_deg": 70, "to_deg": 90, "upper_db": 0}]
    spec = {"aim_theta_deg": np.degrees(aim), "aim_phi_deg": 90, "pointing_deg": 0.2, "mask": mask}
    spec |= {"beamwidth_u_deg": {"min": 10, "max": 20}, "beamwidth_v_deg": {"max": 20}, "sidelobe_db": -10}
    limits = solved(job(json.loads(json.dumps(spec))), *patterns).report.conformance.limits
    assert {each.name: each.decision for each in limits} == {
        **{"beamwidth_u_deg": "pass", "beamwidth_v_deg": "fail", "sidelobe_db": "pass", "pointing_deg": "pass"},
        **{"mask.0.upper_db": "pass", "mask.1.upper_db": "fail", "mask.2.lower_db": "pass"},
        "mask.3.upper_db": "inconclusive",  # it reaches behind the array
    }
    assert limits[4].value == pytest.approx(highest, abs=0.1)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({}, "spec: holds no limit"),
        ({"level_db": 1}, "spec.level_db: needs a golden unit"),
        ({"eirp_dbm": {"min": 3}}, "spec.eirp_dbm: needs absolute levels"),
        ({"eirp_dbm": {"min": 3, "max": 2}}, "min below the max"),
        ({"surface_rms_mm": 1}, "needs an aperture"),
        ({"gain_bd": 1}, "did you mean gain_db"),
    ],
)
def test_a_limit_that_could_never_be_decided_is_refused(spec, words):
    with pytest.raises(InputError, match=words):
        judged(unit(), spec)


def test_the_exit_code_and_the_report_say_the_decision(cli):
    Path("job.json").write_text(json.dumps(job(None)))
    Path("spec.json").write_text(json.dumps(LIMITS))
    for source, snr_db, code in ((unit(), 40, 0), (unit(), 8, 3), (unit(e2=2), 40, 4)):
        Path("p.npz").write_bytes(npz(**readings(source, snr_db)))
        ended, out, _ = cli(
            "retrieve", "p.npz", "--job", "job.json", "--spec", "spec.json", "--out", "r.npz", "--export", "r.html"
        )
        assert ended == code
    assert "unit           fail: The unit fails gain_db." in out
    assert "<b>Unit: fail.</b>" in Path("r.html").read_text("utf-8")


@pytest.mark.further
def test_the_eirp_of_a_chamber_job(cli):
    described = "--array 4x4 --spacing 5mm --frequency 28GHz --polarisation x --radius 90mm"
    assert cli("simulate", *described.split(), "--dead", "1", "--out-dir", ".")[0] == 0
    solve = "retrieve", "theta.npz", "phi.npz", "--job", "job.json", "--design", "design.npz", "--out", "r.npz"
    cli(*solve)
    eirp = json.loads(str(np.load("r.npz")["report"]))["radiation"]["peak_eirp_dbm"]
    for least, code in ((eirp - 1, 0), (eirp + 1, 4)):
        Path("spec.json").write_text(json.dumps({"eirp_dbm": {"min": least}}))
        assert cli(*solve, "--spec", "spec.json")[0] == code


def test_a_dishs_surface():
    document, maps = units.telescope(20, spec={"surface_rms_mm": 0.1})
    (limit,) = solved(document, *maps).report.conformance.limits
    assert (limit.decision, 0.2 < limit.value < 0.35) == ("fail", True)
