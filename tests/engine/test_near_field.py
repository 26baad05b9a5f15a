import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import ringphase
from ringphase.inputs.options import Options
from ringphase.inputs.request import check_request
from ringphase.sampling.probes import WaveguidePattern
from support.antennas import near_planes
from support.scenes import FREQUENCY, WAVELENGTH, noise, nse, radiate

PITCH = 0.6 * WAVELENGTH
ANGLES = np.linspace(-0.6, 0.6, 41)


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


# An open WR-90 at 10 GHz, from an FDTD simulation with cells of 1.27 mm: its levels in dB, every 15° from its axis.
THETA, H_PLANE, E_PLANE = (
    np.arange(0, 91, 15.0),
    [0, -0.7, -2.8, -6.2, -10.8, -16.6, -22],
    [0, -0.3, -1, -2.3, -3.5, -4.8, -7],
)
WR90 = 0.02286, 0.01016


def simulated_probe(u, v):
    """With its electric field along y."""
    theta = np.degrees(np.arcsin(np.hypot(u, v)))
    across, along = (10 ** (CubicSpline(THETA, cut, bc_type="clamped")(theta) / 20) for cut in (H_PLANE, E_PLANE))
    return along + (across - along) * u * u / (u * u + v * v + 1e-30)


@pytest.mark.parametrize("along_x", [False, True])
def test_the_waveguides_pattern_is_within_a_decibel_of_a_full_wave_simulation(along_x):
    pattern, sines = WaveguidePattern(*np.divide(WR90, WAVELENGTH), along_x), np.sin(np.radians(THETA[:-1]))
    in_x, in_y = (20 * np.log10(pattern(*(way * sines))) for way in np.eye(2)[..., None])
    np.testing.assert_allclose([in_y, in_x] if along_x else [in_x, in_y], [H_PLANE[:-1], E_PLANE[:-1]], atol=1.1)


PROBES = {"waveguide": ringphase.WaveguideProbe(*WR90, "y"), "cuts": ringphase.ProbeCuts(THETA, H_PLANE, E_PLANE)}


@pytest.mark.parametrize("kind", PROBES)
def test_a_stated_probe_is_taken_out_of_the_excitations_and_its_error_is_budgeted(kind):
    rng, antenna = np.random.default_rng(0), ringphase.Array(5, 4, PITCH, PITCH)
    source = noise(rng, 4, 5)
    patterns, _ = near_planes(source, PITCH, [2, 4], 50, rng, reach=6, probe=simulated_probe)
    found = ringphase.retrieve(patterns, antenna, FREQUENCY, probe=PROBES[kind])
    error = nse(source, found.excitations * np.linalg.norm(source) / np.linalg.norm(found.excitations))
    assert (found.report.verdict, error < min(3e-3, 2 * found.report.estimated_nse)) == ("solved", True)
    term = {each.name: each.nse for each in found.report.error_budget}["probe"]
    assert error / 3 < term < (3 * error if kind == "waveguide" else 1e-3)


@pytest.mark.parametrize(
    ("probe", "field"),
    [
        (ringphase.WaveguideProbe(22.86, 10.16, "y"), "probe.width_m"),
        (ringphase.WaveguideProbe(0.01, 0.02, "y"), "probe.height_m"),
        (ringphase.WaveguideProbe(0.02, 0.01, "z"), "probe.polarisation"),
        (ringphase.ProbeCuts([10, 20, 30], [0] * 3, [0] * 3), "probe.theta_deg"),
        (ringphase.ProbeCuts([0, 20, 30], [0] * 3, [0] * 2), "probe.y_cut_db"),
        ("WR-90", "probe"),
    ],
)
def test_mistakes_in_a_probe_are_named(probe, field):
    patterns, _ = near_planes(np.ones((3, 3)), PITCH, [2], 50, np.random.default_rng(0), reach=3)
    with pytest.raises(ringphase.InputError) as caught:
        check_request(patterns, ringphase.Array(3, 3, PITCH, PITCH), FREQUENCY, Options(probe=probe))
    assert caught.value.field == field
