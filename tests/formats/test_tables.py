import json
import random
import re

import numpy as np
import pytest

from ringphase import InputError
from support import files
from support.files import delimited
from support.reading import assert_is_the_antenna, read

TITLES, *ROWS = files.table_rows()
CLEAN = delimited()
SEMICOLONS = delimited(between=";").replace(".", ",")
MATRIX = [[theta, *(row[2] for row in ROWS if row[0] == theta)] for theta in files.THETA.tolist()]
PHI = files.PHI.tolist()

AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": delimited(between="\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.replace("[deg]", "[°]").encode("cp1252"),
    "CR": delimited(end="\r"),
    "CRLF": delimited(end="\r\n"),
    "spaces": delimited(between="   "),
    "comma and space": delimited(between=", "),
    "semicolons and decimal commas": SEMICOLONS,
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "spaces and decimal commas": SEMICOLONS.replace(";", " "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', SEMICOLONS).replace(";", ","),
    "title rows": "Range 2 export\nFrequency,10\n,,\n" + CLEAN,
    "blank rows and comments": CLEAN.replace("\n40.0,0.0", "\n\n# drift check, 2, 3\n,,\n40.0,0.0") + "End of data\n",
    "commented titles": "# scan 4\n# " + delimited(between=" "),
    "upper case": CLEAN.upper(),
    "column order": delimited([row[::-1] for row in [TITLES, *ROWS]]),
    "spare columns": delimited([["Time", *TITLES, "Remark"], *(["12:00", *row, "ok"] for row in ROWS)]),
    "trailing separator": delimited(end=",\n"),
    "units in a row": delimited([["Theta", "Phi", "Amp"], ["deg", "deg", "dB"], *ROWS]),
    "units after underscores": delimited([["theta_deg", "phi_deg", "power_db"], *ROWS]),
    "Greek": delimited([["θ (°)", "φ (°)", "Gain/dBi"], *ROWS]),
    "Unicode minus": CLEAN.replace("-", "−"),
    "shuffled": delimited([TITLES, *random.Random(0).sample(ROWS, len(ROWS))]),
    "serpentine": delimited([TITLES, *sorted(ROWS, key=lambda row: (row[0], row[1] * (-1) ** (row[0] // 20)))]),
    "xlsx": files.xlsx(),
    "MAT": files.mat(**dict(zip(("theta_deg", "phi_deg", "power_db"), np.transpose(ROWS), strict=True))),
}


@pytest.mark.parametrize("data", AS_SAVED.values(), ids=AS_SAVED)
def test_a_table_as_people_save_it_gives_what_the_clean_one_does(data):
    found, clean = read(data), read(CLEAN)
    assert_is_the_antenna(found, phase=False)
    for name in ("power", "theta_deg", "phi_deg"):
        np.testing.assert_array_equal(getattr(found.pattern, name), getattr(clean.pattern, name))


COLUMNS = {"columns": ["theta_deg", "phi_deg", "power_db"]}
POWER = 10 ** (np.array(ROWS)[:, 2] / 10)
WITH_OPTIONS = {
    "no titles": (delimited(ROWS), COLUMNS),
    "foreign titles": (delimited([["Winkel", "Drehung", "Pegel"], *ROWS]), COLUMNS),
    "a skipped column": (delimited([[7, *row] for row in ROWS]), {"columns": ["-", *COLUMNS["columns"]]}),
    "radians and amplitude": (
        "theta,phi,amp\n" + files.rows(*np.radians(ROWS).T[:2], POWER**0.5, between=","),
        {"angles": "rad", "scale": "amplitude"},
    ),
    "matrix": (delimited([["", *PHI], *MATRIX]), COLUMNS),
    "matrix with a zero corner": (delimited([[0, *PHI], *MATRIX]), COLUMNS),
    "matrix without a corner": (delimited([PHI, *MATRIX], between=" "), COLUMNS),
    "matrix with a named corner": (delimited([["Theta [deg] \\ Phi [deg]", *PHI], *MATRIX]), {"scale": "db"}),
    "matrix in xlsx": (files.xlsx([["theta_deg\\phi_deg", *PHI], *MATRIX]), {"scale": "db"}),
    "matrix in MAT": (files.mat(scan=np.array([[np.nan, *PHI], *MATRIX])), COLUMNS),
    "MAT with axes": (files.mat(), {}),
    "JSON": (
        json.dumps({"power": POWER.reshape(10, 9).tolist(), "theta_deg": files.THETA.tolist(), "phi_deg": PHI}),
        {},
    ),
}


@pytest.mark.parametrize(("data", "options"), WITH_OPTIONS.values(), ids=WITH_OPTIONS)
def test_options_supply_what_a_table_leaves_out(data, options):
    assert_is_the_antenna(read(data, **options), phase=False)


def test_empty_cells_and_missing_rows_are_not_measured():
    chosen = read(delimited([TITLES, [*ROWS[0][:2], ""], [*ROWS[1][:2], "N/A"], *ROWS[3:]]))
    assert_is_the_antenna(chosen, phase=False, holes=True)
    assert np.flatnonzero(np.isnan(chosen.pattern.power)).tolist() == [0, 1, 2]


def test_a_fault_far_into_a_long_table_has_its_line():
    rows = [[row // 60, row % 60, -1.5] for row in range(3000)]
    rows[2500][2] = "1.5.0"
    with pytest.raises(InputError, match=r"line 2503: '1\.5\.0'"):
        read(delimited([TITLES, *rows[:1200], ["# paused"], *rows[1200:]]))


@pytest.mark.parametrize("titles", ["Re,Im", "Co Amp [dB],Co Phase [deg]"])
def test_a_table_with_phase(titles):
    az, el = np.meshgrid(files.AZ, files.EL)
    field = files.ludwig3(files.place_on(9, az, el))[0]
    values = [field] if titles == "Re,Im" else [20 * np.log10(abs(field)), np.angle(field, deg=True)]
    assert_is_the_antenna(read(f"Az (deg),El (deg),{titles}\n" + files.rows(az, el, *values, between=",")))


REFUSALS = {
    "dB or linear": (CLEAN.replace(" (dBm)", ""), "dB or linear.*--scale"),
    "degrees or radians": (CLEAN.replace(" [deg]", ""), "degrees or radians.*--angles"),
    "no titles": (delimited(ROWS), "--columns"),
    "an unnamed matrix": (delimited([["", *PHI], *MATRIX]), "matrix.*--columns"),
    "a short row": (CLEAN + "20.0,45.0\n", "line 92: has 2 values"),
    "a word": (delimited([TITLES, *ROWS[:5], [0, 1, "high"], *ROWS[5:]]), "line 7: 'high' is not a number"),
    "text between rows": (delimited([TITLES, *ROWS[:5], ["lost", "lock"], *ROWS[5:]]), "line 7: expected numbers"),
    "a spreadsheet's error": (delimited([TITLES, ["#DIV/0!", 1, 2], *ROWS]), "line 2: '#DIV/0!'"),
    "no direction": (delimited([TITLES, *ROWS[:5], ["", 1, 2]]), "line 7: 'Theta \\[deg\\]' has no value"),
    "mixed marks": (SEMICOLONS + "1;2;1.234\n", "mixes decimal marks.*line 92"),
    "two levels": (delimited([[*TITLES, "Gain [dB]"], *([*row, 1] for row in ROWS)]), "both.*--columns"),
    "near field": (delimited([["X [mm]", "Y [mm]", "Amp [dB]"], *ROWS]), "near field"),
    "MAT 7.3": (b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
    "prose": ("Dear colleague,\nthe scan follows tomorrow.\n", "no known format"),
}


@pytest.mark.parametrize(("data", "cause"), REFUSALS.values(), ids=REFUSALS)
def test_nothing_is_guessed(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)
