"""The tasks around a retrieval: readings as tables, sweeps, comparisons, panels, reports, repairs and notebooks."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import ringphase
import ringphase_api as api
from ringphase_api.analysis import PanelRing
from ringphase_service.analysis.comparison import compare
from ringphase_service.analysis.panel_setting import panel_table, parse_ring, set_panels
from ringphase_service.analysis.sweep import Entry, sweep_of
from ringphase_service.analysis.theta_cuts import theta_cut
from ringphase_service.formats.result import Result
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.retrieval import prepare
from ringphase_service.views.downloads import formats_of, render
from support.scenes import noise, npz
from support.serving import SMALL, assert_problem

ARRAY = "--array", "6x4", "--spacing", "15mm"
AT_10 = *ARRAY, "--frequency", "10GHz"
JOB = {"frequency_hz": 299792458 / 0.03, "antenna": {"kind": "array", "nx": 6, "ny": 4, "dx_m": 0.015, "dy_m": 0.015}}
DISH = {"frequency_hz": 299792458 / 0.01, "antenna": {"kind": "aperture", "diameter_m": 2.4, "focal_length_m": 1.0}}
RINGS = [PanelRing(inner_m=0.2, outer_m=0.7, count=8), PanelRing(inner_m=0.7, outer_m=1.2, count=12)]
TAPER = np.outer(np.cos(np.linspace(-1, 1, 4)), np.cos(np.linspace(-1, 1, 6))) + 0j
CODE = 1j ** np.random.default_rng(5).integers(0, 4, (4, 6))


def run(job, *patterns, **others):
    uploads = [Upload("pattern", f"<b>{at}.npz", npz(**arrays)) for at, arrays in enumerate(patterns)]
    uploads += [Upload(role, f"{role}.npz", npz(**arrays)) for role, arrays in others.items()]
    return prepare(api.Job(**job), uploads).run("cpu")


def summed(source, x, y, u, v):
    """The field on a grid, for positions in wavelengths."""
    return np.exp(2j * np.pi * np.outer(v, y)) @ source @ np.exp(2j * np.pi * np.outer(x, u))


def measured(field, rng, level):
    return abs(field + level * noise(rng, *field.shape)) ** 2


def array_result(source, seed, tilt=0.0):
    """From a coded pattern, and then a plain one."""
    rng, axis, x, y = (
        np.random.default_rng(seed),
        np.linspace(-1, 1, 33),
        (np.arange(6) - 2.5) / 2,
        (np.arange(4) - 1.5) / 2,
    )
    powers = [measured(summed(source * code, x, y, axis - tilt, axis), rng, 0.03) for code in (CODE, 1)]
    patterns = [{"power": power, "u": axis, "v": axis} for power in powers]
    return run(JOB, patterns[0] | {"code": CODE}, patterns[1], design={"excitations": TAPER})


def dish_result(height_m, seed):
    """Panel 1 of the outer ring, at 30° to 60°, stands this much towards the focus."""
    rng, axis, x = np.random.default_rng(seed), np.linspace(-0.034, 0.034, 55), np.linspace(-1.2, 1.2, 161)
    place = x + 1j * x[:, None]
    cosine = (4 - abs(place) ** 2) / (4 + abs(place) ** 2)  # of a ray's angle at the focus
    raised = (abs(place) > 0.7) & (abs(np.angle(place, deg=True) - 45) < 15)
    shorter = 2 * height_m * raised * np.cos(np.arccos(cosine) / 2)
    lit = (abs(place) <= 1.2) * 10 ** (-0.5 * abs(place / 1.2) ** 2)
    fields = [
        summed(lit * np.exp(200j * np.pi * (shorter - away * cosine)), x / 0.01, x / 0.01, axis, axis)
        for away in (0.014, 0, -0.014)
    ]
    level = 0.005 * np.mean(abs(fields[1]) ** 2) ** 0.5
    patterns = [{"power": measured(field, rng, level), "u": axis, "v": axis} for field in fields]
    return run(DISH | {"patterns": [{"defocus_m": away} for away in (0.014, 0.0, -0.014)]}, *patterns)


@pytest.fixture(scope="module")
def healthy():
    return array_result(TAPER, 0)


@pytest.fixture(scope="module")
def dented():
    return dish_result(4e-4, 0)


def rows(titles, *columns):
    return "\n".join([titles, *(",".join(f"{cell:.9g}" for cell in row) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize("form", ["one element", "one element, from 1, two probes", "each phase", "numbered", "npz"])
def test_each_form_of_readings_gives_the_corrections_in_steps(cli, form):
    source, more = np.exp(1j * np.radians(22.5) * (np.arange(24) % 3 - 1)), []
    element, turn = np.divmod(np.arange(96), 4)
    if form.startswith("one"):
        phases = np.eye(24)[element] * 90 * turn[:, None]
    else:
        assert "208" in cli("plan", *AT_10, "--codes", "codes.csv", "--codes", "codes.npz")[1]
        phases = np.loadtxt("codes.csv", delimiter=",", skiprows=1)[::-1, 1:]

    def level(u):
        return 20 * np.log10(
            abs(np.exp(1j * np.radians(phases)) @ (source * np.exp(1j * np.pi * u * np.tile(np.arange(6), 4)))) + 1e-9
        )

    if form == "one element":
        text = rows("Step,Element,Phase (deg),Power (d Bm)", range(96), element, 90 * turn, level(0))
        text = "\n".join(f"{line},{'checked' if at else 'Remarks'}" for at, line in enumerate(text.splitlines()))
    elif form.startswith("one"):
        twice = [np.tile(each, 2) for each in (element + 1, 90 * turn)]
        text = rows(
            "port,shift_deg,u,v,power_db", *twice, np.repeat([0, 0.1], 96), [0] * 192, np.r_[level(0), level(0.1)]
        )
    elif form == "each phase":
        text = rows(",".join(f"E{at + 1} (deg)" for at in range(24)) + ",RSSI (dBm)", *phases.T, level(0))
    else:
        text, more = (
            rows("Code,Power (dBm)", range(207, -1, -1), level(0)),
            ["--code", f"codes.{'npz' if form == 'npz' else 'csv'}"],
        )
    Path("rig.csv").write_text(text)
    assert "codes for each element" in cli("inspect", "rig.csv", *AT_10)[1]
    wanted = "--phase-bits", 4, "--out", "r.npz", "--export", "r.csv"
    code, out, error = cli("retrieve", "rig.csv", *AT_10, *more, *wanted)
    assert code == 0, out + error
    steps = np.genfromtxt("r.csv", delimiter=",", names=True)["correction_steps"]
    np.testing.assert_array_equal(steps, (1 - np.arange(24) % 3) % 16)
    if more:
        assert "give their file with --code" in cli("retrieve", "rig.csv", *AT_10, *wanted)[2]


def test_a_sweep_has_one_twin_and_one_constant_phase():
    result = run(SMALL.job, SMALL.arrays)
    twin, entries = result.arrays["twin_source"], []
    for at, pair in enumerate([(result.source, twin), (2j * twin, result.source), (-result.source, twin)]):
        arrays = result.arrays | dict(zip(("excitations", "twin_source"), pair, strict=True))
        entries.append(Entry(1e9 * (3 - at), "succeeded", Result(arrays, result.report)))
    sweep = sweep_of([*entries, Entry(4e9, "failed", None)])
    assert [row.is_twin for row in sweep.rows] == [False, True, False, False]
    for row in sweep.rows[1:3]:
        np.testing.assert_allclose(
            [row.gain_db, row.phase_deg], [sweep.rows[0].gain_db, sweep.rows[0].phase_deg], atol=0.02
        )


@pytest.mark.parametrize("where", ["here", pytest.param("in processes", marks=pytest.mark.further), "on a service"])
def test_one_command_solves_a_sweep(cli, request, monkeypatch, where):
    url = ["--url", request.getfixturevalue("http").base_url] if where == "on a service" else []
    if where == "in processes":
        monkeypatch.setenv("RINGPHASE_CORES", "2")
        monkeypatch.setattr("ringphase_service.cli.sweep.LEAST_FOR_PROCESSES", 2)
    cli("simulate", *AT_10, "--frequencies", "9.5GHz,10GHz", "--dead", 1, "--out-dir", ".")
    files = "plain.csv", "coded.csv", "--code", "none", "--code", "code.csv"
    code, out, error = cli("retrieve", *files, *ARRAY, "--sweep", "--out", "sweep.csv", *url)
    assert code == 0, out + error
    table = np.genfromtxt("sweep.csv", delimiter=",", names=True, dtype=None)
    dead = int(abs(np.load("sweep-9.5GHz.npz")["excitations"]).argmin())
    assert (table["frequency_hz"].tolist(), table[f"e{dead}_gain_db"].max() < -25) == ([9.5e9, 10e9], True)
    assert table["beamwidth_u_deg"][0] / table["beamwidth_u_deg"][1] == pytest.approx(10 / 9.5, abs=0.01)


def test_a_comparison_names_the_changed_elements_and_not_a_new_mounting(healthy):
    assert compare(healthy, array_result(3j * TAPER, 1, tilt=0.02)).elements == []
    changed = TAPER.copy()
    changed.flat[[8, 15]] *= 0, np.exp(0.2j)
    found = compare(healthy, array_result(changed, 2, tilt=0.02))
    assert [(each.index, each.phase_deg) for each in found.elements] == [(8, None), (15, pytest.approx(11.5, abs=1))]
    assert found.pointing_deg == pytest.approx(1.15, abs=0.05)


def test_a_raised_panel_off_both_axes_is_moved_away_from_the_focus(dented):
    setting = set_panels(dented, RINGS)
    moves = {(move.ring, move.panel): [corner.move_mm for corner in move.corners] for move in setting.panels}
    assert moves.pop((1, 1)) == pytest.approx([-0.38] * 4, abs=0.09)
    assert np.abs(list(moves.values())).max() < 0.1
    assert setting.rms_after_mm < setting.rms_before_mm / 2
    assert not any(move.corners for move in set_panels(dented, [PanelRing(inner_m=1, outer_m=1.1, count=8)]).panels)
    with pytest.raises(ringphase.InputError, match="overlap"):
        set_panels(dented, RINGS[::-1])


def test_the_table_of_moves_says_which_way_they_go(dented):
    table = list(csv.DictReader(io.StringIO(panel_table(set_panels(dented, RINGS)).decode())))
    raised = [row for row in table if (row["ring"], row["panel"]) == ("1", "1")]
    assert [(float(row["move_mm"]) < -0.25, row["positive_move"]) for row in raised] == [
        (True, "towards the focus")
    ] * 4


@pytest.mark.parametrize(
    ("text", "words"),
    [("0:1.2:1", "count of panels .* 3"), ("-1:1.2:8", "inner radius"), ("0:1:8:nan", "angle"), ("0:1", "INNER:OUTER")],
)
def test_a_wrong_ring_is_told_its_own_fault(text, words):
    with pytest.raises(ringphase.InputError, match=words):
        parse_ring(text)


def test_a_comparison_finds_the_panel_that_moved(dented):
    top = compare(dish_result(0.0, 1), dented).regions[0]
    assert (np.angle(top.x_m + 1j * top.y_m, deg=True), top.change_mm) == (
        pytest.approx(45, abs=15),
        pytest.approx(0.42, abs=0.1),
    )


def test_exports_and_cuts_are_of_the_antennas_own_field_though_the_first_pattern_is_coded(healthy):
    x, y, axis = (np.arange(6) - 2.5) / 2, (np.arange(4) - 1.5) / 2, healthy.arrays["u"]
    exported = np.loadtxt(io.BytesIO(render(healthy, "grd")), skiprows=11)[:, :2] @ [1, 1j]
    np.testing.assert_allclose(abs(exported), abs(summed(TAPER, x, y, axis, axis)).ravel(), atol=0.05)
    np.testing.assert_allclose(abs(healthy.field), abs(summed(TAPER * CODE, x, y, axis, axis)), atol=0.05)
    cut = theta_cut(healthy, 30)
    sine = np.sin(np.radians(cut.position))
    true = abs(summed(TAPER, x, y, sine * np.cos(np.pi / 6), sine / 2).diagonal())
    np.testing.assert_allclose(10 ** (np.array(cut.fitted_db) / 20), true / true.max(), atol=4e-3)
    assert ("grd" in formats_of(healthy), "ffs" in formats_of(healthy)) == (True, False)


def test_the_directivity_is_given_only_where_the_scan_holds_the_power(healthy):
    x, y = np.meshgrid(np.arange(6) / 2, np.arange(4) / 2)
    apart = np.hypot(x.ravel() - x.reshape(-1, 1), y.ravel() - y.reshape(-1, 1))
    exact = 2 * abs(TAPER.sum()) ** 2 / (TAPER.ravel() @ np.sinc(2 * apart) @ TAPER.ravel()).real
    assert healthy.report.beam.directivity_dbi == pytest.approx(10 * np.log10(exact), abs=0.1)
    axis = np.linspace(-0.3, 0.3, 21)
    narrow = {"power": abs(summed(TAPER, x[0], y[:, 0], axis, axis)) ** 2, "u": axis, "v": axis}
    assert run(JOB | {"time_budget_s": 0.5}, narrow).report.beam.directivity_dbi is None


def test_the_report_stands_alone_and_keeps_text_as_text(cli, healthy):
    Path("result.json").write_bytes(healthy.to_json())
    for name in ("r.html", "r.mat"):
        assert cli("export", "result.json", "--out", name)[0] == 0
    page = Path("r.html").read_text("utf-8")
    for words in ("Error budget", "Pattern 1: &lt;b&gt;0.npz, coded", healthy.report.inputs[0].sha256, "directivity"):
        assert words in page
    assert ("<b>0" in page, set(re.findall(r'(?:src|href)="(\w+):', page))) == (False, {"data"})
    saved = scipy.io.loadmat("r.mat", simplify_cells=True)
    np.testing.assert_array_equal(saved["excitations"], healthy.excitations)
    assert json.loads(saved["report"])["verdict"] == "solved"
    assert (render(healthy, "pdf", [45])[:4], b"<svg" in render(healthy, "svg", [45])) == (b"%PDF", True)
    assert "is not a result" in cli("export", "r.mat", "--out", "r.png")[2]


def test_a_repair_starts_from_the_designs_mask_and_keeps_within_its_limits(cli):
    broken = TAPER.copy()
    broken.flat[8] = 0
    Path("faults.npz").write_bytes(array_result(broken, 3).to_npz())

    def cost(*limits):
        wanted = "--retrieval", "faults.npz", "--sidelobe-db", -14, "--out", "r.json"
        code, _, error = cli("synthesize", *ARRAY, *wanted, *limits)
        assert code in (0, 3), error
        return code, json.loads(Path("r.json").read_text())

    (_, free), (code, held) = cost(), cost("--max-peak-loss-db", 0.5, "--max-squint-deg", 0.2, "--max-widening", 0.1)
    commands = np.array(free["excitations"]["real"]) + 1j * np.array(free["excitations"]["imag"])
    axis = np.linspace(-0.3, 0.3, 301)
    peaks = [
        abs(summed(each * (broken != 0), np.arange(6) / 2, np.arange(4) / 2, axis, axis)).max() / abs(each).max()
        for each in (TAPER, commands)
    ]
    assert free["report"]["cost"]["peak_loss_db"] == pytest.approx(20 * np.log10(peaks[0] / peaks[1]), abs=0.05)
    assert code == 0
    assert all(held["report"]["cost"][name] <= most + 0.01 for name, most in held["report"]["job"]["limits"].items())
    assert cost("--sidelobe-db", -22, "--max-peak-loss-db", 0, "--max-widening", 0, "--time-budget", 0.5)[0] == 3


def test_a_notebook_loads_plots_and_retrieves_from_a_path(tmp_path):
    (path := tmp_path / "scan.npz").write_bytes(npz(**SMALL.arrays))
    assert ringphase.load(path).plot()._repr_png_().startswith(b"\x89PNG")
    solution = ringphase.retrieve(str(path), SMALL.antenna, SMALL.job["frequency_hz"])
    assert (SMALL.field_error(solution.field) < 3e-4, solution.plot().axes[0].get_title()) == (True, "Far-field power")
    for wrong in (tmp_path / "missing.csv", SMALL.pattern.power, 3):
        with pytest.raises(ringphase.InputError, match="pattern"):
            ringphase.retrieve(wrong, SMALL.antenna, 10e9)


def test_the_client_calibrates_compares_and_reports_a_sweep(cli, http):
    with api.Client(str(http.base_url)) as client:
        results = []
        for dead in (0, 1):
            cli("simulate", *AT_10, "--stepped", "--dead", dead, "--out-dir", ".")
            results.append(client.retrieve("readings.csv", JOB, codes=["codes.csv"]))
        before, after = (result.job_id for result in results)
        assert [each.index for each in client.compare(before, after).elements] == results[1].report.elements.dead
        assert results[1].plot().axes[0].get_title() == "Far-field power"
        with pytest.raises(api.BadInput, match="no surface map"):
            client.panels(after, [(0.1, 0.2, 8)])
        cli("simulate", *AT_10, "--frequencies", "9.5GHz,10GHz", "--out-dir", ".")
        batch = client.submit_sweep(["plain.csv", "coded.csv"], {"antenna": JOB["antenna"]}, codes=[None, "code.csv"])
        assert [row.verdict for row in client.sweep(batch).rows] == ["solved"] * 2
        assert b"Frequency sweep" in client.download(batch, "html")
    assert_problem(http.get(f"/v1/jobs/{after}/comparison", params={"before": "0" * 32}), 404)
    assert_problem(http.get(f"/v1/batches/{'0' * 32}"), 404)


def test_a_table_over_azimuth_and_elevation_is_exported_on_its_own_axes(cli):
    cli("simulate", *AT_10, "--csv", "--out-dir", ".")
    files = "plain.csv", "coded.csv", "--code", "none", "--code", "code.csv"
    assert cli("retrieve", *files, *ARRAY, "--out", "r.npz", "--export", "r.grd")[0] == 0
    measured, exported = (ringphase.load(name) for name in ("plain.csv", "r.grd"))
    np.testing.assert_allclose(exported.az_deg, measured.az_deg, atol=1e-9)
    np.testing.assert_allclose(exported.power**0.5, measured.power**0.5, atol=0.02 * measured.power.max() ** 0.5)
    Path("elements.csv").write_text(rows("x_mm,y_mm", [0, 15, 0], [0, 0, 15]))
    assert "3 over 0.015 m" in cli("inspect", "plain.csv", "--elements", "elements.csv")[1]


def test_the_tables_correction_undoes_each_elements_error(cli):
    antenna = "--array", "4x3", "--spacing", "15mm", "--frequency", "10GHz"
    cli("simulate", *antenna, "--stepped", "--gain-error-db", 1, "--phase-error-deg", 10, "--out-dir", ".")
    assert (
        cli("retrieve", "readings.csv", "--code", "codes.csv", *antenna, "--out", "r.npz", "--export", "r.csv")[0] == 0
    )
    table = np.genfromtxt("r.csv", delimiter=",", names=True)
    assert np.ptp(table["amplitude_db"]) > 1
    assert np.ptp(table["amplitude_db"] + table["correction_db"]) < 1e-3
    assert np.ptp(np.unwrap(table["phase_deg"] + table["correction_deg"], period=360)) < 1e-3
