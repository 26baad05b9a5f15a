"""Designs, element positions and element patterns."""

import numpy as np
import pytest

from ringphase import Aperture, Array, InputError
from ringphase_api.job import DesignOptions, ElementOptions
from ringphase_service.formats.design import read_design
from ringphase_service.formats.elements import read_elements
from ringphase_service.formats.job import validate_job
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.antennas import antenna_and_design
from support import files
from support.files import rows
from support.scenes import WAVELENGTH, noise, positions

ARRAY = Array(4, 3, 0.02, 0.03)
W = noise(np.random.default_rng(0), 3, 4)
IY, IX = np.indices(W.shape)
X, Y = np.meshgrid(positions(4, 20), positions(3, 30))
DB, DEG = 20 * np.log10(abs(W)), np.angle(W, deg=True)


def design(text, antenna=ARRAY, **options):
    return read_design(Upload("design", "design", text.encode()), antenna, DesignOptions(**options))


def reversed_rows(text):
    return "".join(reversed(text.splitlines(keepends=True)))


TABLES = {
    "in order": "real imag\n" + rows(W),
    "amplitude and phase": "Amplitude,Phase [rad]\n" + rows(abs(W), np.angle(W), between=","),
    "by index from 1": "Element;Amp (dB);Phase (°)\n" + reversed_rows(rows(1 + IY * 4 + IX, DB, DEG, between=";")),
    "by row and column": "row col re im\n" + reversed_rows(rows(IY, IX, W)),
    "by position": "x_mm y_mm amplitude_db phase_deg\n" + reversed_rows(rows(X, Y, DB, DEG)),
    "from a corner": "x_mm y_mm re im\n" + rows(X.T + 30, Y.T + 30, W.T),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_a_design_as_a_table(text):
    np.testing.assert_allclose(design(text).values, W)


def test_an_aperture_design_as_a_table():
    found = design(TABLES["by position"], Aperture(0.08))
    np.testing.assert_allclose(found.values, W)
    np.testing.assert_allclose(found.y_m, [-0.03, 0, 0.03])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("amplitude phase_deg\n" + rows(DB, DEG), "--design-scale"),
        ("amplitude phase\n" + rows(abs(W), DEG), "--design-angles"),
        ("re im\n" + rows(W[:2]), "8 rows.*12 elements"),
        ("index re im\n" + rows(IX, W), "line 6: .*already"),
        ("x_mm y_mm re im\n" + rows(X + 7, Y, W), "line 2: .*lattice"),
    ],
)
def test_a_bad_design_table(text, cause):
    with pytest.raises(InputError, match=cause):
        design(text)


def test_element_files_are_matched_by_name_and_referred_to_their_own_element():
    places = {"b.ffd": (0.03, -0.01), "a.ffd": (-0.02, 0.0)}
    phi, theta = np.meshgrid(files.PHI, files.THETA)
    way, uploads = files.towards(theta, phi), []
    for gain, (name, (x, y)) in enumerate(sorted(places.items()), 1):
        delay = gain * np.exp(2j * np.pi * (x * way[0] + y * way[1]) / WAVELENGTH)
        text = "0 180 10\n0 360 9\n" + rows(*(delay * part for part in files.spherical(way, phi)))
        uploads.append(Upload("element_pattern", name, text.encode()))
    table = "File,X [mm],Y [mm]\n" + "".join(f"C:\\export\\{n},{1e3 * x},{1e3 * y}\n" for n, (x, y) in places.items())
    job = validate_job({"antenna": {"kind": "elements"}})
    antenna, _ = antenna_and_design(job, [Upload("elements", "index.csv", table.encode()), *uploads], 10e9)
    np.testing.assert_allclose(antenna.x_m, [0.03, -0.02])
    own = files.ludwig3(way)[0][files.THETA <= 100]
    np.testing.assert_allclose(antenna.patterns.values, [2 * own, own], rtol=1e-7)


@pytest.mark.parametrize("title", ["Angle (deg)", "Phi (deg)", "Shift [°]"])
def test_a_designs_only_angle_is_its_phase(title):
    np.testing.assert_allclose(design(f"Magnitude,{title}\n" + rows(abs(W), DEG, between=",")).values, W)


def test_a_design_with_an_unknown_column_and_no_phase_is_refused_with_advice_that_works():
    text = "No,Magnitude,Lag\n" + rows(IY * 4 + IX, abs(W), DEG, between=",")
    with pytest.raises(InputError, match="--design-columns=index,amplitude,phase_deg"):
        design(text)
    np.testing.assert_allclose(design(text, columns=["index", "amplitude", "phase_deg"]).values, W)


def elements(text):
    return read_elements(Upload("elements", "list", text.encode()), ElementOptions())


def test_hfss_s_list_of_elements():
    found = elements(
        "Source Name   File Name   X   Y   Z\n" + "".join(f"A[1,{n}]port:1 cell_{n} 0.5 {n}e-2 0\n" for n in range(4))
    )
    assert (found.files, found.y_m.tolist()) == ([f"cell_{n}" for n in range(4)], [0, 0.01, 0.02, 0.03])


def test_heights_are_kept_in_their_own_unit():
    found = elements("x_mm y_mm z_cm\n" + rows(X, Y, 0.5 * X))
    np.testing.assert_allclose(found.z_m, 5 * found.x_m, rtol=1e-5)


def test_a_whole_number_may_be_written_with_a_point():
    antenna = {"kind": "array", "nx": 4.0, "ny": 3, "dx_m": 1, "dy_m": 1}
    assert type(validate_job({"antenna": antenna}).antenna.nx) is int
    with pytest.raises(InputError, match=r"antenna\.nx"):
        validate_job({"antenna": antenna | {"nx": 4.5}})
