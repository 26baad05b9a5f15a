import numpy as np
import pytest

import ringphase
from ringphase.inputs.request import check_request
from ringphase.models import near_field
from support.antennas import near_planes
from support.scenes import FREQUENCY, WAVELENGTH, noise, nse, radiate

PITCH = 0.6 * WAVELENGTH
ANGLES = np.linspace(-0.6, 0.6, 41)


@pytest.mark.parametrize("separate_from", [0, 10**9], ids=["separated", "dense"])
@pytest.mark.parametrize("cos_power", [None, 1.5])
def test_the_operator_is_the_direct_sum_and_has_its_adjoint(monkeypatch, separate_from, cos_power):
    monkeypatch.setattr(near_field, "SEPARATE_FROM", separate_from)
    rng = np.random.default_rng(0)
    source = noise(rng, 5, 7)
    (pattern,), (field,) = near_planes(source, PITCH, [3], 300, rng, cos_power=cos_power or 0)
    request = check_request(pattern, ringphase.Array(7, 5, PITCH, PITCH, element_pattern=cos_power), FREQUENCY)
    (first,) = request.measurements
    operator = request.radiator.operator(request.radiator.sampling(first.directions, first.used))
    found, other = operator.forward(source * first.drive), noise(rng, field.size)
    np.testing.assert_allclose(found, field.ravel(), atol=1e-5 * abs(field).max())
    assert np.vdot(other, found) == pytest.approx(np.vdot(operator.adjoint(other), source * first.drive))


@pytest.mark.parametrize("kind", ["random", "steered beam"])
def test_two_planes_at_40_db_give_the_far_field(kind):
    rng = np.random.default_rng(1)
    source = noise(rng, 8, 10)
    if kind == "steered beam":
        source = np.outer(np.hamming(8), np.hamming(10) * np.exp(-0.6j * np.arange(10))) * (1 + 0.1 * source)
    patterns, fields = near_planes(source, PITCH, [3, 6], 40, rng)
    solution = ringphase.retrieve(patterns, ringphase.Array(10, 8, PITCH, PITCH), FREQUENCY, device="cpu")
    assert (solution.report.verdict, solution.report.twin_fits_equally) == ("solved", False)
    assert nse(fields[0], solution.field) < 1e-4
    assert nse(radiate(source, ANGLES, ANGLES, 0.6, 0.6), solution.field_at(ANGLES, ANGLES[:, None])) < 1e-3


def test_one_distant_plane_cannot_tell_the_twin():
    rng = np.random.default_rng(2)
    (pattern,), _ = near_planes(noise(rng, 4, 5), PITCH, [200], 40, rng, step=10, reach=130)
    report = ringphase.retrieve(pattern, ringphase.Array(5, 4, PITCH, PITCH), FREQUENCY, time_budget_s=2).report
    assert report.twin_fits_equally or report.verdict != "solved"


def test_mistakes_in_a_near_field_are_named():
    axis, antenna = np.linspace(-0.2, 0.2, 9), ringphase.Array(3, 3, PITCH, PITCH)
    power = np.random.default_rng(0).random((9, 9))
    near = {"x_m": axis, "y_m": axis, "z_m": 0.1}
    for patterns, words in (
        ([near | {"z_m": None}], "z_m"),
        ([near | {"z_m": -1}], "above zero"),
        ([near | {"x_m": 1000 * axis}], "metres"),
        ([near, {"u": axis, "v": axis}], "one kind"),
    ):
        with pytest.raises(ringphase.InputError, match=words):
            check_request([ringphase.Pattern(power, **each) for each in patterns], antenna, FREQUENCY)
