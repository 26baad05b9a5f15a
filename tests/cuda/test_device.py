"""Device against host: `pytest -m gpu`."""

import pytest

from ringphase import DeviceError
from ringphase.backend import devices
from ringphase.backend.roots import polynomial_roots
from ringphase.checkup import check_up
from support.polynomials import assert_same_roots, awkward_batch
from support.scenes import nse, scene

pytestmark = pytest.mark.gpu


@pytest.fixture
def cupy():
    try:
        return devices.select("cuda")
    except DeviceError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("degree", [4, 8, 16])
def test_the_kernel_agrees_with_its_twin(cupy, degree):
    coefficients = awkward_batch(degree)
    assert_same_roots(polynomial_roots(cupy.asarray(coefficients)).get(), polynomial_roots(coefficients))


def test_the_solve_agrees_with_the_hosts(cupy):
    case = scene((24, 30), 30)
    on_device, on_host = case.retrieve(device="cuda"), case.retrieve(device="cpu")
    assert (on_device.report.device, on_device.report.verdict) == ("cuda", "solved")
    assert nse(on_host.field, on_device.field) < 2e-5


def test_the_doctors_checks_pass(cupy):
    assert [check for check in check_up(cupy) if not check.passed] == []
