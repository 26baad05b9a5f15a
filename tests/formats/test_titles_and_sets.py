"""Each column's unit is accounted for, different patterns are never merged, and advice leads to the right values."""

import io
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from ringphase import InputError
from ringphase_api.job import PatternOptions
from ringphase_service.formats.patterns.recognise import read_pattern_file
from ringphase_service.formats.upload import Upload
from ringphase_service.views.inspection import inspect
from support import files
from support.files import delimited
from support.reading import assert_is_the_antenna, read

TITLES, *ROWS = files.table_rows()
THETA, PHI, DB = np.transpose(ROWS)
POWER, OTHER_DB = 10 ** (DB / 10), DB - THETA / 10
E_THETA, E_PHI = files.spherical(files.towards(THETA, PHI), PHI)
PLACES = {"Theta (deg)": THETA, "Phi (deg)": PHI}


def table(columns, between=","):
    return delimited(
        [[*columns], *zip(*(np.broadcast_to(each, len(ROWS)).tolist() for each in columns.values()), strict=True)],
        between,
    )


def notes_of(data, **options):
    upload = Upload("pattern", "file", data.encode() if isinstance(data, str) else data)
    read_pattern_file(upload, PatternOptions(**options))
    return " ".join(upload.notes)


LEVELS = {
    "|E|^2 (linear)": POWER,
    "|E|² (V/m)": POWER,
    "mag squared [linear]": POWER,
    "E (V^2/m^2)": POWER,
    "E [(mV/m)^2]": 1e6 * POWER,
    "Power (pW)": 1e12 * POWER,
    "Power (MW)": 1e-6 * POWER,
    "POWER (MW)": 1e3 * POWER,
    "Power density (mW/cm²)": 0.1 * POWER,
    "Amplitude (µV)": 1e6 * POWER**0.5,
    "Amplitude [kV/cm]": 1e-5 * POWER**0.5,
    "Power (raw)": POWER,
    "Power (K)": POWER,
}


@pytest.mark.parametrize("title", LEVELS)
def test_a_level_comes_out_in_si_units(title):
    assert_is_the_antenna(read(table(PLACES | {title: LEVELS[title]})), phase=False)


@pytest.mark.parametrize(("unit", "size"), [("arcmin", 60), ("arcsec", 3600), ("mrad", 1e3 * np.pi / 180), ("′", 60)])
def test_small_units_of_angle(unit, size):
    assert_is_the_antenna(
        read(table({f"Theta ({unit})": size * THETA, f"Phi [{unit}]": size * PHI, "Gain (dB)": DB})), phase=False
    )


@pytest.mark.parametrize("title", ["Power (Np)", "Power [furlong]", "Power [qW]", "Amplitude [V/s]", "Power (W/Hz)"])
def test_an_unknown_unit_is_refused_by_name(title):
    with pytest.raises(InputError, match=r"the unit '.+', which is not known"):
        read(table(PLACES | {title: POWER}))


PARTS = {
    "prefixes": ("re(rETheta) [mV]", "im(rETheta) [V]", "re(rEPhi) [fV]", "im(rEPhi) [kV]", 1e3, 1, 1e15, 1e-3),
    "PyAEDT": ("rETheta (Real) [V]", "rETheta (Imag) [V]", "rEPhi (Real) [mV]", "rEPhi (Imag) [mV]", 1, 1, 1e3, 1e3),
    "short": ("Eth_re", "Eth_im", "Eph_re", "Eph_im", 1, 1, 1, 1),
    "joined": ("EthetaRe", "EthetaIm", "EphiRe", "EphiIm", 1, 1, 1, 1),
    "apart": ("Re th", "Im th", "Re ph", "Im ph", 1, 1, 1, 1),
}


@pytest.mark.parametrize("spelling", PARTS.values(), ids=PARTS)
@pytest.mark.parametrize("case", [str, str.lower, str.upper])
def test_the_parts_of_two_components(spelling, case):
    parts = np.array([E_THETA.real, E_THETA.imag, E_PHI.real, E_PHI.imag]) * np.array(spelling[4:])[:, None]
    assert_is_the_antenna(read(table(PLACES | dict(zip(map(case, spelling[:4]), parts, strict=True)), ";")))


@pytest.mark.parametrize(
    "titles",
    [
        ("Gain_th (dB)", "Gain_ph (dB)"),
        ("Theta (dB)", "Phi (dB)"),
        ("Hor-gain (dB)", "Vert-gain (dB)"),
        ("H (dBi)", "V (dBi)"),
    ],
)
def test_two_levels_add_up_to_their_total(titles):
    found = read(table(PLACES | {titles[0]: DB - 10, titles[1]: DB + 10 * np.log10(0.9)}), component="total")
    assert_is_the_antenna(found, phase=False)


def test_complex_cells_in_brackets_with_a_component_that_is_zero():
    found = read(table(PLACES | {"E_theta": [*map(str, E_THETA.tolist())], "E_phi": "0j"}), component="theta")
    np.testing.assert_allclose(found.reference.ravel(), E_THETA)


SPARE = {
    "a variable in mm": {"a [mm]": 22.86, "th [mm]": 1.6, "f [mm]": 300},
    "a variable without a unit": {"a []": 2, "phase [deg]": 30},
    "a reflection": {"S11 Log Mag(dB)": OTHER_DB, "S11 Phase(deg)": THETA},
    "two phases": {"phase1_deg": 0, "phase2_deg": 90},
    "two phases that change": {"phase_1_deg": THETA, "phase_2_deg": DB},
    "two voltages": {"E1": DB, "E2": PHI},
    "the same pattern again": {"dB(DirL3X) []": DB + 1.5},
}


@pytest.mark.parametrize("spare", SPARE.values(), ids=SPARE)
def test_a_spare_column_is_named_and_changes_nothing(spare):
    text = table(PLACES | {"dB(GainL3X) []": DB} | spare)
    assert_is_the_antenna(read(text), phase=False)
    assert all(repr(title) in notes_of(text) for title in spare)


def wide(settings):
    titles = [f"dB(GainL3X) [] - Freq='10GHz' {each} Phi='{phi:g}deg'" for each in settings for phi in files.PHI]
    levels = np.hstack([each.reshape(len(files.THETA), -1) for each in settings.values()])
    return delimited([["Theta [deg]", *titles], *np.c_[files.THETA, levels].tolist()])


OTHER = np.c_[THETA, PHI, OTHER_DB].tolist()
TWO_SETS = {
    "a swept phase": wide({"phase='0deg'": OTHER_DB, "phase='60deg'": DB}),
    "a swept word": wide({"feed='left'": OTHER_DB, "feed='right'": DB}),
    "appended": delimited([TITLES, *OTHER, *ROWS]),
    "appended, each with a cut again": delimited([TITLES, *OTHER, *OTHER[9:18], *ROWS, *ROWS[9:18]]),
    "appended, with a stray blank line": delimited([TITLES, *OTHER[:80], [], *OTHER[80:], *ROWS]),
    "interleaved": delimited([TITLES, *(row for pair in zip(OTHER, ROWS, strict=True) for row in pair)]),
}


@pytest.mark.parametrize("data", TWO_SETS.values(), ids=TWO_SETS)
def test_different_patterns_are_never_merged(data):
    with pytest.raises(InputError, match="--set"):
        read(data)
    assert_is_the_antenna(read(data, set=1), phase=False)


def test_a_noisy_repeat_of_a_scan_stays_one_pattern():
    again = np.c_[THETA, PHI, DB + np.random.default_rng(0).normal(0, 1, len(DB))].tolist()
    assert read(delimited([TITLES, *ROWS, *again])).pattern.power.size == 2 * len(ROWS)


OTHER_LAYOUTS = {
    "HFSS at one frequency": (wide({"": DB}), {}),
    "a raster": (
        delimited(np.c_[DB, 0 * DB + 7].tolist(), " "),
        {"axes": ["theta_deg=0:180:10", "phi_deg=0:360:9"], "columns": ["power_db", "-"]},
    ),
    "a raster in one column": (
        delimited(DB[:, None].tolist()),
        {"axes": ["theta_deg=0:180:10", "phi_deg=0:360:9"], "scale": "db"},
    ),
    "a name in the first label": (
        delimited(
            [
                ["Frequency", "Theta", "Level=0", *files.PHI[1:]],
                *np.c_[[10] * 10, files.THETA, DB.reshape(10, 9)].tolist(),
            ]
        ),
        {"columns": ["frequency_ghz", "theta_deg", "phi_deg", "power_db"]},
    ),
    "beside a shorter table": (
        delimited([[*row, *([at, -at] if at < 5 else ["", ""])] for at, row in enumerate(ROWS)]),
        {"columns": ["theta_deg", "phi_deg", "power_db", "-", "-"]},
    ),
    "MAT in three dimensions": (
        files.mat(
            power_db=np.stack([OTHER_DB, DB]).reshape(2, 10, 9), theta_deg=files.THETA, phi_deg=files.PHI, f_GHz=[9, 10]
        ),
        {},
    ),
    "MAT with names of its own": (
        files.mat(winkel=files.THETA, drehung=files.PHI, pegel=DB.reshape(10, 9).T),
        {"columns": ["theta_deg", "phi_deg", "power_db"]},
    ),
}


@pytest.mark.parametrize(("data", "options"), OTHER_LAYOUTS.values(), ids=OTHER_LAYOUTS)
def test_other_layouts(data, options):
    assert_is_the_antenna(read(data, **options), phase=False)


ANGLES = np.arange(-40.0, 41, 10)
CUTS = {
    "its title": (delimited([["Theta (deg)", "Gain phi=90 (dBi)"], *np.c_[ANGLES, ANGLES / 4].tolist()]), {}, 90),
    "two frequencies": (
        delimited([["Angle", 2400, 10000], *np.c_[ANGLES, -ANGLES, ANGLES / 4].tolist()]),
        {"columns": ["theta_deg", "frequency_mhz", "power_db"]},
        0,
    ),
    "MAT": (files.mat(theta_deg=ANGLES, freqs=[9e9, 10e9], gain_dB=[-ANGLES, ANGLES / 4]), {}, 0),
    "a square MAT": (
        files.mat(freqs=np.arange(2, 11) * 1e9, angles_deg=ANGLES, gain_dB=np.outer(ANGLES, np.arange(2, 11) / 40)),
        {},
        0,
    ),
}


@pytest.mark.parametrize(("data", "options", "phi"), CUTS.values(), ids=CUTS)
def test_a_cut(data, options, phi):
    pattern = read(data, **options).pattern
    np.testing.assert_allclose(10 * np.log10(pattern.power.ravel()), pattern.theta_deg / 4, atol=1e-9)
    assert pattern.phi_deg.tolist() == [phi]


@pytest.mark.parametrize("code", [999, -999, 9999.9, 99.99])
def test_a_code_for_no_reading_in_a_column_of_db_is_named(code):
    text = table(PLACES | {"Gain (dB)": np.r_[DB[:40], code, DB[41:]]})
    assert_is_the_antenna(read(text), phase=False, holes=True)
    assert f"hold {code:g}" in notes_of(text)


@pytest.mark.parametrize("titles", [["Kanal", "Wert", "Zeit"], ["Theta", "Phi", "Level"]])
def test_a_sheet_that_cannot_be_read_does_not_block_the_others(titles):
    book, buffer = Workbook(), io.BytesIO()
    for name, rows in (("Log", [titles, *OTHER]), ("Scan", [TITLES, *ROWS])):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    assert_is_the_antenna(read(buffer.getvalue()), phase=False)
    assert "Sheet 'Log' is not used" in notes_of(buffer.getvalue())


def test_an_arch_whose_elevation_runs_all_round_is_not_guessed():
    text = table({"Elevation (deg)": THETA * np.where(PHI < 180, 1, -1), "Azimuth (deg)": PHI % 180, "Gain (dB)": DB})
    with pytest.raises(InputError, match="elevation from -180") as refusal:
        read(text)
    found = read(text, columns=re.search(r"--columns=(\S+)", str(refusal.value))[1].split(",")).pattern
    assert found.theta_deg.min() == -180


def test_an_inspection_guesses_no_component_and_shows_the_files_own_levels():
    text = table(PLACES | {"Theta gain (dBi)": DB - 20, "Phi gain (dBi)": OTHER_DB})
    found = inspect(Upload("pattern", "file", text.encode()), PatternOptions())
    assert (found.component, found.problem) == (None, None)
    assert f"peak {DB.max() - 20:.5g} dBi" in found.levels
    assert (found.preview.images[0].unit, found.preview.images[0].span[1]) == ("dBi", pytest.approx(DB.max() - 20))


FLAWS = {
    "a second level": lambda columns: columns | {"Simulated (dB)": OTHER_DB, "Simulated gain (dB)": OTHER_DB},
    "a second theta": lambda columns: columns | {"Theta [rad]": PHI},
    "a frequency without a unit": lambda columns: columns | {"Freq": 10},
    "a reflection": lambda columns: {"S11 (dB)": OTHER_DB} | columns,
    "a variable": lambda columns: {"a [mm]": 3} | columns,
    "remarks": lambda columns: columns | {"Remark": "ok"},
}


@settings(max_examples=120)
@given(
    st.sampled_from(
        [("Theta (deg)", "Phi (deg)"), ("Theta", "Phi"), ("Elevation (deg)", "Azimuth (deg)"), ("El", "Az")]
    ),
    st.sampled_from(["Gain (dB)", "Level", "Power [Np]", "Co-pol gain (dB)", "S21 (dB)"]),
    st.lists(st.sampled_from([*FLAWS]), unique=True, max_size=3),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from([str, str.lower, str.upper]),
    st.sampled_from(["", "Range 2 export\n\n"]),
)
def test_every_refusals_advice_leads_to_the_right_values(angles, level, flaws, between, case, above):
    columns, options = {angles[0]: THETA, angles[1]: PHI, level: DB}, {}
    for flaw in flaws:
        columns = FLAWS[flaw](columns)
    text = above + table({case(title): values for title, values in columns.items()}, between)
    for _ in range(6):
        try:
            return assert_is_the_antenna(read(text, **options), phase=False)
        except InputError as refusal:
            if not (advised := re.search(r"--columns=(\S+)|--(scale|angles)", str(refusal))):
                raise
            options |= (
                {"columns": advised[1].split(",")}
                if advised[1]
                else {advised[2]: {"scale": "db", "angles": "deg"}[advised[2]]}
            )
    pytest.fail(f"the advice goes round in circles, with {options}")
