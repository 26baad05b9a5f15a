"""Tables as chambers write them. Every row and column is either used, or named in a note."""

import io
import re
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ringphase import InputError
from ringphase_api.job import PatternOptions
from ringphase_service.formats.patterns.choose import read_patterns
from ringphase_service.formats.patterns.recognise import read_pattern_file
from ringphase_service.formats.upload import Upload
from support import files
from support.files import delimited
from support.reading import assert_is_the_antenna, read

TITLES, *ROWS = files.table_rows()
THETA, PHI, DB = np.transpose(ROWS)
OTHER = [[theta, phi, level - theta / 10] for theta, phi, level in ROWS]
MATRIX = DB.reshape(len(files.THETA), -1).tolist()
COLUMNS = ["theta_deg", "phi_deg", "power_db"]
WAY = files.towards(THETA, PHI)
FIELD = files.ludwig3(WAY)[0]


def opened(text, name="file", **options):
    upload = Upload("pattern", name, text.encode() if isinstance(text, str) else text)
    return read_pattern_file(upload, PatternOptions(**options)).sets, " ".join(upload.notes)


def with_column(title, values, rows=ROWS, titles=TITLES):
    return delimited([[*titles, title], *([*row, value] for row, value in zip(rows, values, strict=True))])


def matrix(corner, labels):
    return delimited([[corner, *labels], *([theta, *row] for theta, row in zip(files.THETA, MATRIX, strict=True))])


def cuts(heading, titles="Theta (deg),Gain (dBi)\n"):
    return "".join(
        f"{heading.format(phi)}\n{titles}" + delimited([row[::2] for row in ROWS if row[1] == phi]) for phi in files.PHI
    )


def nested(polarisations, frequencies):
    lines = ["Test Method,Two-Axis", "Polarization"]
    for name, shift in polarisations.items():
        lines.append(f"{name},Frequency  (MHz)")
        for frequency in frequencies:
            lines.append(f",{frequency},Theta Angle  (°)," + ",".join(map(str, files.THETA)))
            lines.append(",,Phi Angle  (°)" + ",Response  (dB)" * len(files.THETA))
            levels = np.transpose(MATRIX) + shift + frequency - 10_000
            lines += [f",,{phi}," + ",".join(map(str, row)) for phi, row in zip(files.PHI, levels, strict=True)]
    return "\n".join([*lines, "Point Values", ",,TRP (dBm),3.5", ""])


def mat_with_object():
    """SciPy cannot write one, so this is an opaque array by hand: its flags, three names, and an empty matrix."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    parts = element(6, struct.pack("<II", 17, 0)), *(element(1, name) for name in (b"taken", b"MCOS", b"datetime"))
    return files.mat() + element(14, b"".join(parts) + element(14, b""))


SAME_PATTERN = {
    "titles again": (delimited([TITLES, *ROWS[:30], TITLES, *ROWS[30:60], TITLES, *ROWS[60:]]), {}, ""),
    "a heading for each cut": (cuts("Phi = {} deg"), {}, "'Phi = 0.0 deg'"),
    "commented headings, and titles once": ("Theta (deg),Gain (dBi)\n" + cuts("# phi={}", ""), {}, "phi=0.0"),
    "power sent": (with_column("Tx Power (dBm)", [10] * 90, titles=[*TITLES[:2], "RSSI (dBm)"]), {}, "Tx Power"),
    "a constant power": (with_column("Power (dBm)", [10] * 90, titles=[*TITLES[:2], "Pegel (dB)"]), {}, "'Power"),
    "beam id": (with_column("Beam ID", [3] * 90, titles=[*TITLES[:2], "EIRP (dBm)"]), {}, ""),
    "axial ratio": (with_column("Axial Ratio (dB)", THETA), {}, "Axial Ratio"),
    **{
        title: (delimited([[*TITLES[:2], title], *ROWS]), {}, "")
        for title in ("power_dBm_mean", "PowerdBm", "dBm Power", "Power dBm (avg)", "Power [dBm, averaged]")
    },
    **{
        title: (delimited([[*TITLES[:2], title], *([t, p, db * factor] for t, p, db in ROWS)]), {}, "")
        for title, factor in {"dB10(rEL3X) []": 0.5, "dB20(GainL3X) []": 2, "dB20(mag(rEL3X)) []": 1}.items()
    },
    **{
        title: (with_column(title, DB, OTHER), {"component": "cross"}, "co-polar")
        for title in ("X-pol (dB)", "XP (dB)", "Xpol Gain (dBi)")
    },
    "labels with a name": (matrix("Theta (deg)", [f"Phi={phi}" for phi in files.PHI]), {"scale": "db"}, ""),
    "labels with a degree sign": (matrix("Theta (deg)", [f"{phi}°" for phi in files.PHI]), {"scale": "db"}, ""),
    "labels with the level": (matrix("theta_deg", [f"Gain (dB) phi={phi}deg" for phi in files.PHI]), {}, ""),
    "axes by options": (delimited(MATRIX), {"axes": ["theta_deg=0:180:10", "phi_deg=0:360:9"], "scale": "db"}, ""),
    "EMQuest": (nested({"Total": 0}, [10_000]), {}, "TRP"),
    "EMQuest under remarks": (nested({"Total": 0}, [10_000]).replace("(MHz)\n", "(MHz)\n# a\n# b\n"), {}, "TRP"),
    "EMQuest, one of many": (nested({"Theta": 5, "Phi": 0}, [9999, 10_000]), {"component": "phi"}, "TRP"),
    "summary rows": (
        delimited([TITLES, *ROWS, [], ["Peak", "", 3.1], ["Average", 1, 2]]),
        {},
        "line 93 .'Peak 3.1'.*Average",
    ),
    "doubled tabs": (delimited([TITLES], "\t") + delimited(ROWS, "\t\t"), {}, ""),
    "a MATLAB object": (mat_with_object(), {}, "'taken'"),
}


@pytest.mark.parametrize(("data", "options", "noted"), SAME_PATTERN.values(), ids=SAME_PATTERN)
def test_the_pattern_is_read_and_the_rest_is_noted(data, options, noted):
    assert_is_the_antenna(read(data, **options), phase=False)
    assert re.search(noted, opened(data, **options)[1])


def blocks(first, second):
    return first + delimited([TITLES, *OTHER]) + second + delimited([TITLES, *ROWS])


TWO_SETS = {
    "a column of text": (with_column("Pol", "V" * 90 + "H" * 90, OTHER + ROWS), "Pol = V.*Pol = H"),
    "a column of numbers": (with_column("Tilt", [4] * 90 + [8] * 90, OTHER + ROWS), "Tilt = 4.*Tilt = 8"),
    "an index": (with_column("Port", [1] * 90 + [2] * 90, OTHER + ROWS), "Port = 1.*Port = 2"),
    "headings": (blocks("Beam A\n", "Beam B\n"), "Beam A.*Beam B"),
    "headings under the titles": (delimited([TITLES, ["Left"], *OTHER, ["Right"], *ROWS]), "Left.*Right"),
    "frequencies": (blocks("freq : 9000 MHz\n", "freq : 10 GHz\n"), "9 GHz.*10 GHz"),
    "titles alone": (blocks("", ""), "block = 1.*block = 2"),
    "a blank line alone": (delimited([TITLES, *OTHER, [], *ROWS]), "block = 1.*block = 2"),
    "other titles": (delimited([[*TITLES[:2], "Gain (dB)"], *OTHER, TITLES, *ROWS]), "table 1.*table 2"),
}


@pytest.mark.parametrize(("data", "listing"), TWO_SETS.values(), ids=TWO_SETS)
def test_whatever_tells_rows_of_one_direction_apart_makes_sets(data, listing):
    with pytest.raises(InputError, match=f"{listing}.*--set"):
        read(data, None)
    assert_is_the_antenna(read(data, set=1), phase=False)


def test_a_repeated_reading_stays_in_its_pattern():
    sets, notes = opened(with_column("Time", range(93), ROWS + OTHER[20:23]))
    assert (len(sets), sets[0].components["only"].size) == (1, 93)
    assert "3 rows repeat" in notes


def test_an_instruments_code_for_no_reading_is_not_measured():
    text = delimited([TITLES, [*ROWS[0][:2], "9.91E+37"], *ROWS[1:]])
    assert_is_the_antenna(read(text), phase=False, holes=True)
    assert "1 cells hold" in opened(text)[1]


@pytest.mark.parametrize("style", ["{0.real} {0.imag:+}i", "{0.real}{0.imag:+}j", "({0.real}{0.imag:+}j)"])
def test_complex_cells(style):
    text = delimited([[*TITLES[:2], "E (V)"], *zip(THETA, PHI, map(style.format, FIELD), strict=True)])
    assert_is_the_antenna(read(text))


def test_cartesian_components():
    along_theta, along_phi = files.spherical(WAY, PHI)
    theta, phi = np.radians(THETA), np.radians(PHI)
    vector = along_theta * np.array([np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)])
    vector += along_phi * np.array([-np.sin(phi), np.cos(phi), 0 * phi])
    titles = ",".join(f"{part}(E_{axis}) [V]" for axis in "xyz" for part in ("Re", "Im"))
    assert_is_the_antenna(read(f"theta_deg,phi_deg,{titles}\n" + files.rows(THETA, PHI, *vector, between=",")))


@pytest.mark.parametrize(
    ("title", "options", "expected"),
    [
        ("Angle (deg)", {}, {"phi_deg": 0}),
        ("Azimuth (deg)", {}, {"el_deg": 0}),
        ("Theta (deg)", {"axes": ["phi_deg=90"]}, {"phi_deg": 90}),
    ],
)
def test_a_cut_with_one_angle(title, options, expected):
    pattern = read(delimited([[title, "Level (dB)"], *([angle, -angle] for angle in range(10))]), **options).pattern
    assert {name: getattr(pattern, name).item() for name in expected} == expected
    np.testing.assert_allclose(pattern.power.ravel(), 10 ** (-np.arange(10) / 10))


def test_an_az_el_table_keeps_its_axes():
    az, el = np.meshgrid(files.AZ, files.EL)
    chosen = read("az_deg el_deg re im\n" + files.rows(az, el, files.ludwig3(files.place_on(9, az, el))[0]))
    np.testing.assert_allclose(chosen.pattern.az_deg, files.AZ)
    np.testing.assert_allclose(chosen.pattern.el_deg, files.EL)


X, Y = np.meshgrid([-20.0, 0, 20, 40], [-10.0, 0, 10])
PLANE = (X + 2j * Y + 100) / 100


def planes(text, frequency=None, **options):
    return read_patterns(
        Upload("pattern", "file", text.encode()), frequency, PatternOptions(near_field=True, **options)
    )


def test_a_near_field_table_with_several_planes_and_frequencies():
    text = "f (GHz),X (mm),Y (mm),Z (mm),Amp (dB),Phase (deg)\n"
    for f, z in ((9, 50), (9, 80), (10, 50), (10, 80)):
        columns = f + 0 * X, X, Y, z + 1e-4 * X, 20 * np.log10(abs(PLANE) * f * z), np.angle(PLANE, deg=True)
        text += files.rows(*columns, between=",")
    found = planes(text, 10e9)
    assert [each.pattern.z_m for each in found] == pytest.approx([0.05, 0.08], abs=2e-6)
    np.testing.assert_allclose(found[1].reference, 800 * PLANE)
    np.testing.assert_allclose(found[1].pattern.x_m, X[0] / 1e3)


def test_a_near_field_table_without_units_or_z_asks_for_them():
    text = "x y power\n" + files.rows(X, Y, abs(PLANE))
    for options, asked in (({}, "--length-unit"), ({"length_unit": "cm"}, "--z")):
        with pytest.raises(InputError, match=asked):
            planes(text, **options)
    np.testing.assert_allclose(planes(text, length_unit="cm", z_m=0.3)[0].pattern.y_m, Y[:, 0] / 100)


@pytest.mark.parametrize("is_titled", [True, False])
def test_a_wide_near_field_with_two_columns_for_each_frequency(is_titled):
    labels = "Frequency, X, Y, Z, " + ", ".join(f"{f}e9, {f}e9" for f in (8, 9, 10)) + "\n"
    titles = "POINTS\tX(mm)\tY(mm)\tZ(mm)\tMEASURE(REAL)\tMEASURE(IMAGINARY)\n" * is_titled
    rows = files.rows(X, Y, 0 * X + 30, *(f * PLANE for f in (8, 9, 10)), between=", ").splitlines()
    text = f"Distance to the robot (mm): 50\n{labels}{titles}{labels}" + "".join(
        f"Point {n} , {row}\n" for n, row in enumerate(rows)
    )
    options = {} if is_titled else {"columns": ["-", "x_mm", "y_mm", "z_mm", "frequency_hz", "real", "imag"]}
    with pytest.raises(InputError, match="z that may count from elsewhere"):
        planes(text, 9e9, **options)
    np.testing.assert_allclose(planes(text, 9e9, z_m=0.08, **options)[0].reference, 9 * PLANE)


ADVISED = {
    "elevation that is theta": delimited([["Elevation (deg)", "Azimuth (deg)", "Gain (dB)"], *ROWS]),
    "two levels": with_column("Gain (dB)", THETA),
    "a constant level": with_column("Power (dBm)", [3] * 90, titles=[*TITLES[:2], "Messung"]),
    "two thetas": with_column("Theta (rad)", PHI),
    "a frequency without a unit": with_column("Freq", [10] * 90),
    "no titles": delimited(ROWS),
    "no titles, and a fourth column": delimited([[*row, 7] for row in ROWS]),
    "a matrix without names": matrix("", files.PHI),
}


@pytest.mark.parametrize("data", ADVISED.values(), ids=ADVISED)
def test_advice_works_when_it_is_followed(data):
    with pytest.raises(InputError) as refusal:
        read(data)
    advised = re.search(r"(?:--columns=|such as )(\S+)", str(refusal.value))[1]
    assert_is_the_antenna(read(data, columns=advised.split(",")), phase=False)


def cst_polar_cut():
    lines = files.cst_ascii().decode().splitlines()
    numbers = np.loadtxt(io.StringIO("\n".join(lines[2:])))
    up, down = numbers[numbers[:, 1] == 90], numbers[numbers[:, 1] == -90][-2:0:-1]
    return "\n".join(lines[:2]) + "\n" + files.rows(*np.vstack([up, down]).T)


def test_csts_polar_cut():
    assert np.isfinite(read(cst_polar_cut()).pattern.power).sum() == 2 * len(files.THETA) - 2


@pytest.mark.parametrize("data", [files.cst_ascii(), files.nec()], ids=["CST", "NEC"])
def test_decimal_commas_in_a_simulators_file(data):
    with_commas = re.sub(rb"(?<=\d)\.(?=\d)", b",", data)
    np.testing.assert_array_equal(read(with_commas).pattern.power, read(data).pattern.power)


@pytest.mark.parametrize("radial", ["0", "0.5"])
def test_a_grasp_cut_with_three_components_is_far_if_the_third_is_nothing(radial):
    text = "A cut\n0 1 9 0 3 1 3\n" + "".join(f"{n} 0 0 0 {radial} 0\n" for n in range(1, 10))
    if radial == "0":
        np.testing.assert_allclose(read(text).pattern.power.ravel(), np.arange(1, 10) ** 2)
    else:
        with pytest.raises(InputError, match="near field"):
            read(text)


REFUSED = {
    "too few names": (
        delimited([[5, -180, 9, 22], [5, -90, 10, 31], [20, -180, 1, 37]] * 3),
        {"columns": COLUMNS},
        "4 columns",
    ),
    "cross from one level": (with_column("Other (dB)", THETA), {"component": "cross"}, "cross-polar"),
    "cross from NSI's principal set": (
        files.nsi(),
        {"component": "cross"},
        "no component",
    ),
    "a cut in phi": (delimited([row[1:] for row in [TITLES, *ROWS[:9]]]), {}, "--axes=theta_deg=90"),
    "rows above the titles": (delimited([*ROWS[:9], TITLES, *ROWS[9:]]), {}, "above the titles"),
    "a mistyped angle": (delimited([TITLES, *ROWS[:5], ["l0", 45, -3], *ROWS[5:]]), {}, "line 7: 'l0'"),
    "MSI": ("NAME x\nHORIZONTAL 3\n0 0\n120 9\n240 9\nVERTICAL 3\n0 0\n120 9\n240 9\n", {}, "MSI"),
    "MININEC": ("MINI-NUMERICAL ELECTROMAGNETICS CODE\nMININEC\n1 2 3\n", {}, "MININEC"),
    "Satimo": ("SATIMO export\n1 2 3 4\n5 6 7 8\n", {}, "Satimo TRX"),
}


@pytest.mark.parametrize(("data", "options", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_its_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        read(data, **options)


BETWEEN = st.sampled_from(
    [[], TITLES, ["# note"], ["Frequency: 2 GHz"], ["Frequency: 3 GHz"], ["Pol = H"], ["Run 2"], ["Peak", "", -777]]
)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.lists(BETWEEN, max_size=3), st.integers(0, 80), st.integers(3, 12)), min_size=1, max_size=4),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from([None, "State", "Time", "Note"]),
)
def test_no_row_of_a_generated_table_is_lost_without_a_word(parts, between, spare):
    lines, levels = [TITLES], []
    for state, (texts, first, count) in enumerate(parts):
        lines += texts
        for theta, phi, _ in ROWS[first : first + count]:
            levels.append(-0.25 * len(levels))
            lines.append(
                [theta, phi, levels[-1], *{"State": [state], "Time": [len(levels)], "Note": ["ok"]}.get(spare, [])]
            )
    text = delimited([[*line, spare] if line is TITLES and spare else line for line in lines], between)
    try:
        sets, notes = opened(text)
    except InputError as refusal:  # only rows that come before the first frequency may be refused
        assert re.search(r"line \d+: 'frequency hz' has no value", str(refusal))  # noqa: PT017
        return
    found = np.concatenate([values.ravel() for each in sets for values in each.components.values()])
    np.testing.assert_allclose(np.sort(10 * np.log10(found[np.isfinite(found)])), sorted(levels), atol=1e-9)
    assert spare not in ("Time", "Note") or repr(spare) in notes or any(spare in each.label for each in sets)
    assert ("hold no samples" in notes) == any(line and line is not TITLES and type(line[0]) is str for line in lines)
