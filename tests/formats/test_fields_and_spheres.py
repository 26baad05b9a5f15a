"""Near fields as simulators write them, scans with a probe's angle, and spherical waves."""

import numpy as np
import pytest

from ringphase import InputError
from ringphase_api.job import PatternOptions
from ringphase_service.formats.field_export import FarField, export_field, export_note
from ringphase_service.formats.patterns.choose import read_patterns
from ringphase_service.formats.upload import Upload
from support import files
from support.reading import assert_is_the_antenna, read

X, Y = np.meshgrid([-0.02, 0, 0.02, 0.04], [-0.01, 0, 0.01])
PLANE = 1 + 10 * X + 20j * Y


def near_rows(unit):
    return files.rows(X / unit, Y / unit, 0 * X + 0.05 / unit, PLANE, 0.1j * PLANE, 3 * PLANE[::-1])


FLD = "Grid Output Min: [-20mm -10mm 50mm] Max: [40mm 10mm 50mm] Grid Size: [20mm 10mm 0mm]\n"
FLD += 'X, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n'
EFE = (
    "##File Type: Electric near field\n##File Format: 7\n\n#Frequency: 1.0E+010\n#Coordinate System: Cartesian\n"
    '#No. of X Samples: 4\n#No. of Y Samples: 3\n#No. of Z Samples: 1\n# "X" "Y" "Z" '
    + " ".join(f'"{part}(E{axis})"' for axis in "xyz" for part in ("Re", "Im"))
)
CST = "x [mm]  y [mm]  z [mm]  " + "  ".join(f"E{axis}{part} [V/m]" for axis in "xyz" for part in ("Re", "Im"))
NEAR = {
    "HFSS": FLD + near_rows(1),
    "HFSS in millimetres": FLD + near_rows(1e-3),
    "FEKO": f"{EFE}\n{near_rows(1)}",
    "CST": f"{CST}\n{'-' * 90}\n{near_rows(1e-3)}",
}


@pytest.mark.parametrize("text", NEAR.values(), ids=NEAR)
def test_a_simulators_near_field(text):
    found = read(text, near_field=True)
    np.testing.assert_allclose(found.reference, PLANE)
    np.testing.assert_allclose([*found.pattern.x_m, *found.pattern.y_m, found.pattern.z_m], [*X[0], *Y[:, 0], 0.05])
    with pytest.raises(InputError, match="--near-field"):
        read(text)


@pytest.mark.parametrize("text", [NEAR["FEKO"].replace("(E", "(H"), NEAR["HFSS"].replace("<Ex,Ey,Ez>", "<Hx,Hy,Hz>")])
def test_a_magnetic_field_is_not_taken_for_an_electric_one(text):
    with pytest.raises(InputError, match=r"cannot be read|export the complex vector E"):
        read(text, near_field=True)


def probe_scan(titles, angles=(0, 90)):
    theta, phi = np.meshgrid(files.THETA, files.PHI, indexing="ij")
    e_theta, e_phi = files.spherical(files.towards(theta, phi), phi)
    seen = [(angle, e_theta * np.cos(np.radians(angle)) + e_phi * np.sin(np.radians(angle))) for angle in angles]
    return f"{titles}\tReal\tImaginary\n" + "".join(
        files.rows(0 * phi + at, theta, phi, field, between="\t") for at, field in seen
    )


@pytest.mark.parametrize("angles", [(0, 90), (-90, 0), (180, 90)])
@pytest.mark.parametrize(
    "titles", ["Pol. deg\tStep deg\tScan deg", "chi_deg\ttheta_deg\tphi_deg", "Probe angle (°)\tθ (°)\tφ (°)"]
)
def test_a_scan_with_the_probes_angle_gives_both_components(titles, angles):
    text = probe_scan(titles, angles)
    assert_is_the_antenna(read(text))
    both = read_patterns(Upload("pattern", "file", text.encode()), None, PatternOptions(radius_m=2.0), is_vector=True)
    assert {each.pattern.component for each in both} == {"theta", "phi"}
    alone = read(text, set=[angle % 180 for angle in sorted(angles)].index(0))
    np.testing.assert_allclose(alone.pattern.power, read(text, component="theta").pattern.power, atol=1e-9)


def dipoles(theta, phi):
    """Three short ones, off the centre: `[θ or φ component, θ, φ]`."""
    theta, phi = np.meshgrid(theta, phi, indexing="ij")
    radial, along_theta, along_phi = (
        files.towards(theta, phi),
        files.towards(theta + 90, phi),
        files.towards(90, phi + 90),
    )
    moments, places = (
        np.array([[1, 0.5j, 0], [0, 1, 0.3], [0.2, 0, -1j]]),
        [[0.3, 0, 0.1], [-0.2, 0.4, 0], [0, 0.1, -0.5]],
    )
    field = np.tensordot(moments.T, np.exp(2j * np.pi * np.tensordot(places, radial, 1)), 1)
    return np.array([np.sum(field * each, axis=0) for each in (along_theta, along_phi)])


def exported(kind, theta, phi):
    both = dipoles(theta, phi)
    return export_field(kind, FarField({"theta_deg": theta, "phi_deg": phi}, both[0], "x", 10e9, tuple(both)))


def read_back(data):
    both = [read(data, component=name) for name in ("theta", "phi")]
    return both[0].pattern.theta_deg, both[0].pattern.phi_deg, np.array([each.reference for each in both])


@pytest.mark.parametrize("kind", ["ffs", "ffd", "sph"])
@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        (np.arange(0, 181, 6.0), np.arange(-180, 180, 10.0)),
        (np.arange(-180, 181, 6.0), np.arange(0, 180, 10.0)),
        (np.arange(180, -1, -6.0), np.arange(0, 361, 10.0)),
    ],
)
def test_any_grid_over_the_sphere_is_folded_onto_the_simulators_own(kind, theta, phi):
    *axes, found = read_back(exported(kind, theta, phi))
    assert (axes[0][0], axes[0][-1], axes[1][0], axes[1][-1] > 355) == (0, 180, 0, True)
    np.testing.assert_allclose(found, dipoles(*axes), atol=2e-4)
    assert "folded" in export_note(kind, {"theta_deg": theta, "phi_deg": phi})


def test_cst_gets_the_whole_sphere_with_zeros_where_nothing_is_known():
    theta, phi, found = read_back(exported("ffs", np.arange(-63, 64, 7.0), np.arange(0, 181, 15.0)))
    assert (theta[-1], phi[-1], abs(found[:, theta > 67]).max()) == (180, 360, 0)
    np.testing.assert_allclose(found[:, theta < 50], dipoles(theta[theta < 50], phi), atol=0.02)


def test_a_grid_too_fine_for_the_whole_sphere_is_refused():
    with pytest.raises(InputError, match="past its limit"):
        exported("ffs", np.linspace(0, 0.01, 9), np.arange(0, 360, 10.0))


@pytest.mark.parametrize(
    ("order", "line", "expected"),
    [
        (0, "0 0 1 0", lambda theta, phi: (-1j * np.sin(theta), 0 * phi)),
        (0, "0 1 0 0", lambda theta, phi: (0 * phi, 1j * np.sin(theta))),
        (1, "0 0 1 0", lambda theta, phi: (-1j * np.cos(theta), -1 + 0 * phi) * np.exp(-1j * phi) / 2**0.5),
    ],
)
def test_single_waves_are_the_conjugates_of_hansens(order, line, expected):
    lines = [line, "0 0 0 0", "0 0 0 0"][:: 1 - 2 * order]
    text = (
        "Freq [GHz]: 10\nSWE\n4 4 1 1\nRotation\n0 180 0 360 0\n0 180 0 360 0\n\n\n0 0.5\n{}\n1 0.5\n{}\n{}\n".format(
            *lines
        )
    )
    theta, phi, found = read_back(text)
    np.testing.assert_allclose(
        found, 1.5**0.5 * np.array(expected(*np.radians(np.meshgrid(theta, phi, indexing="ij")))), atol=1e-6
    )


def test_a_request_for_necs_average_gain_alone_is_passed_over():
    empty = b" ---------- RADIATION PATTERNS -----------\n THETA PHI\n DEGREES DEGREES DB\n\n AVERAGE POWER GAIN: 1.0\n"
    assert_is_the_antenna(read(files.nec().replace(b" TOTAL RUN", empty + b" TOTAL RUN")))


def test_a_grasp_cut_with_a_trace_of_a_radial_part_is_a_far_field():
    cuts = "".join(f"Cut\n0 1 9 {phi} 3 1 3\n" + f"{level} 0 0 0 0.002 0\n" * 9 for phi, level in ((0, 1), (90, 0.01)))
    np.testing.assert_allclose(read(cuts).pattern.power, [[1, 1e-4]] * 9)
