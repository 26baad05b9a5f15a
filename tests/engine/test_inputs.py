import numpy as np
import pytest

from ringphase import Array, InputError, Pattern, retrieve
from ringphase.inputs.units import check_linear
from support.scenes import FREQUENCY, one_period, radiate, scene

CASE = scene((8, 10))
POWER, U, V = CASE.pattern.power, CASE.pattern.u, CASE.pattern.v
DB = 10 * np.log10(POWER)

BAD_PATTERNS = {
    "transposed": ((POWER.T, U, V), "pattern.power", "transposed"),
    "three axes": ((POWER[None], U, V), "pattern.power", "shape"),
    "all NaN": ((POWER * np.nan, U, V), "pattern.power", "0 usable samples"),
    "all zero": ((POWER * 0, U, V), "pattern.power", "zero everywhere"),
    "infinite": ((np.where(POWER.max() == POWER, np.inf, POWER), U, V), "pattern.power", "infinity"),
    "complex": ((POWER + 0j, U, V), "pattern.power", "complex"),
    "text": ((POWER.astype(str), U, V), "pattern.power", "numbers"),
    "dB from the peak": ((DB - DB.max(), U, V), "pattern.power", "dB"),
    "dBm": ((DB - 70, U, V), "pattern.power", "dB"),
    "dB of both signs": ((DB, U, V), "pattern.power", "dB"),
    "dB, all positive": ((DB + 60, U, V), "pattern.power", "dB"),
    "degrees": ((POWER, np.degrees(U), V), "pattern.u", "degrees"),
    "NaN in an axis": ((POWER, U, V * np.nan), "pattern.v", "finite"),
    "a constant axis": ((POWER, U * 0, V), "pattern.u", "all along"),
    "too many samples": ((np.ones((2049, 2048), np.uint8), U, V), "pattern.power", "limit"),
}


@pytest.mark.parametrize(("arrays", "field", "cause"), BAD_PATTERNS.values(), ids=BAD_PATTERNS)
def test_a_bad_pattern_is_named(arrays, field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        retrieve(Pattern(*arrays), CASE.antenna, FREQUENCY)
    assert caught.value.field == field


@pytest.mark.parametrize(
    ("lattice", "frequency", "field", "cause"),
    [
        ((10, 8, 0.02, 0.02), 10, "frequency_hz", "GHz"),
        ((10, 8, 0.02, 0.02), 10e6, "antenna.dx_m", "frequency_hz in Hz"),
        ((10, 8, 0.02, 21.2), 10e9, "antenna.dy_m", "not mm"),
        ((10, 8, 0.02, 0.02), np.nan, "frequency_hz", "finite"),
        ((0, 8, 0.02, 0.02), 10e9, "antenna.nx", "from 1"),
        ((10.5, 8, 0.02, 0.02), 10e9, "antenna.nx", "whole number"),
        ((1000, 1000, 0.02, 0.02), 10e9, "antenna", "limit"),
        ((10, 8, -0.02, 0.02), 10e9, "antenna.dx_m", "above zero"),
    ],
)
def test_a_bad_antenna_or_frequency_is_named(lattice, frequency, field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        retrieve(CASE.pattern, Array(*lattice), frequency)
    assert caught.value.field == field


@pytest.mark.parametrize(
    "option",
    [
        {"method": "magic"},
        {"seed": -1},
        {"time_budget_s": 0},
        {"snr_db": np.inf},
        {"model_error_db": 0},
        {"device": "tpu"},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError) as caught:
        CASE.retrieve(**option)
    assert caught.value.field in option


NARROW = np.linspace(-0.03, 0.03, 30)
LINEAR = {
    "speckle": POWER,
    "Nyquist rate": POWER[::2, ::2],
    "noisy detector": scene((8, 10), 5, kind="detector").pattern.power,
    "pencil beam, half of it below zero": scene(np.outer(*[np.hanning(16)] * 2), 20, kind="detector").pattern.power,
    "main beam only": abs(radiate(np.ones((8, 8)), NARROW, NARROW)) ** 2,
    "broad beam": abs(radiate(np.ones((2, 2)), one_period(40) / 2, one_period(40) / 2)) ** 2,
}


@pytest.mark.parametrize("power", LINEAR.values(), ids=LINEAR)
def test_linear_power_in_any_unit_is_not_taken_for_db_but_its_db_are(power):
    for peak in np.geomspace(1e-3, 1e4, 50):
        check_linear("power", power / power.max() * peak)
    with pytest.raises(InputError, match="dB"):
        check_linear("power", 10 * np.log10(abs(power) / abs(power).max() + 1e-12))


def test_directions_may_be_meshgrids_and_masked_samples_are_holes():
    case = scene((4, 5))
    hidden = np.zeros(case.field.shape, bool)
    hidden[3, 4] = True
    power = np.ma.array(np.where(hidden, 1e6, case.pattern.power), mask=hidden)
    solution = retrieve(Pattern(power, *np.meshgrid(case.pattern.u, case.pattern.v)), case.antenna, FREQUENCY)
    assert case.field_error(solution.field) < 3e-4


def test_noisy_linear_power_with_one_strong_peak_is_not_taken_for_db():
    rng = np.random.default_rng(0)
    power = 0.9 * rng.exponential(size=(30, 30)) + 0.05 * rng.normal(size=(30, 30))
    power += 12 * np.exp(-(np.hypot(*np.ogrid[-15:15, -15:15]) ** 2) / 6)
    check_linear("power", power)
    with pytest.raises(InputError, match="dB"):
        check_linear("power", 10 * np.log10(abs(power)))
