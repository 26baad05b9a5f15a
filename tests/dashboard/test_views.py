"""What the dashboard is sent."""

import numpy as np
import pytest

from ringphase_service.views.panels import Panel, phase_panel, power_panel
from ringphase_service.views.planes import ALL, Plane
from support import files
from support.scenes import npz
from support.serving import SMALL, assert_problem, attempt, serving, submit

U, V = np.linspace(0.5, -0.5, 768), np.linspace(-0.2, 0.3, 500)


def spot(maps, pick=np.nanargmax):
    values = np.array(maps.images[0].values, float)
    row, column = np.unravel_index(pick(values), values.shape)
    return maps.x[column], maps.y[row if maps.gridded else column], values[row, column]


@pytest.mark.parametrize("layout", ["axes", "meshgrid", "scattered"])
def test_reducing_keeps_one_bright_sample_and_one_dead_element_in_their_places(layout):
    u, v = np.meshgrid(U, V)
    power = np.full(u.shape, 1e-3)
    power[401, 102], power[:50] = 1, np.nan
    power = power.ravel() if layout == "scattered" else power
    coordinates = {
        "axes": {"v": V, "u": U},
        "meshgrid": {"v": v, "u": u},
        "scattered": {"v": v.ravel(), "u": u.ravel()},
    }
    plane = Plane.of_pattern(coordinates[layout], power.shape)
    maps = plane.maps({"measured": power_panel("", power)}, 100)
    assert (maps.reduced, max(len(maps.x), len(maps.y))) == (True, 100)
    assert spot(maps) == pytest.approx((U[102], V[401], 0), abs=0.006)
    faults = plane.maps({"gain": Panel("", "dB", "signed", (-6, 6), np.where(power == 1, -40, 0.5))}, 100)
    assert spot(faults, np.argmin) == pytest.approx((U[102], V[401], -40), abs=0.006)
    close = plane.maps({"measured": power_panel("", power)}, 100, ((0.35, 0.38), (0.19, 0.21)))
    assert (close.reduced, spot(close)) == (False, (U[102], V[401], 0))
    assert plane.maps({"phase": phase_panel("", power)}, 100, ((9, 8), ALL)).images


def test_a_results_views_agree_with_its_arrays(tmp_path):
    with serving(tmp_path) as http:
        path = f"/v1/jobs/{(job_id := submit(http))}"
        assert_problem(http.get(f"{path}/maps"), 409)
        attempt(http.store, job_id).run()
        result = http.get(f"{path}/result?format=json").json()
        source = np.array(result["excitations"]["real"]) + 1j * np.array(result["excitations"]["imag"])
        maps = http.get(f"{path}/maps?of=source").json()
        assert (maps["x"], maps["x_label"]) == (result["x_m"], "x (m)")
        np.testing.assert_allclose(maps["images"][1]["values"], np.angle(source, deg=True), atol=0.06)
        cuts, power = http.get(f"{path}/cuts", params={"x": SMALL.pattern.u[3], "y": 1e308}).json(), SMALL.pattern.power
        np.testing.assert_allclose(cuts["along_y"]["measured_db"], 10 * np.log10(power[:, 3] / power.max()), atol=0.006)
        assert cuts["along_x"]["at"] == SMALL.pattern.v[-1]
        assert http.get(f"{path}/history").json()["start"][-1] == result["report"]["starts"]
        assert http.get(f"{path}/elements").json() == []


def test_an_inspection_lists_the_choices_and_states_a_fault_without_failing(tmp_path):
    with serving(tmp_path) as http:

        def inspect(data, options="{}"):
            return http.post("/v1/inspections", data={"options": options}, files={"pattern": data})

        found = inspect(files.ffd(), '{"set": 1, "component": "cross"}').json()
        assert [each["frequency_hz"] for each in found["sets"]] == [9e9, 10e9]
        assert (found["set"], found["has_phase"], found["preview"]["x_label"]) == (1, True, "φ (degrees)")
        assert "truncated" in inspect(npz(**SMALL.arrays)[:400]).raise_for_status().json()["problem"]["detail"]
        assert "no set 5" in inspect(files.ffd(), '{"set": 5}').json()["problem"]["detail"]
        assert_problem(inspect(files.ffd(), '{"sett": 1}'), 422, "sett")
        for name in ("../settings.py", "%2e%2e/settings.py", "nothing.js"):
            assert http.get(f"/static/{name}").status_code == 404


def test_angles_that_are_no_grid_are_drawn_in_u_and_v_without_the_back():
    plane = Plane.of_pattern({"theta_deg": np.array([30.0, 10, 150]), "phi_deg": np.array([90.0, 0, 0])}, (3,))
    maps = plane.maps({"measured": power_panel("", np.array([1.0, 0.1, 0.1]))}, 100)
    assert (maps.x_label, len(maps.x), spot(maps)) == ("u", 2, pytest.approx((0, 0.5, 0)))
