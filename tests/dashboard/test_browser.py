"""Chromium drives the dashboard. Every test also fails on a console error or a request to another host."""

import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from ringphase_api import Client
from support import files, units
from support.antennas import near_planes
from support.scenes import SPACING, npz, scene
from support.serving import SLOW, SMALL, serving, submit, until, wait_for

pytestmark = pytest.mark.further

TIMEOUT_MS = 120_000
MARKUP = "<img src=x onerror=alert(1)>'; $(touch pwned),&amp;"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    playwright.expect.set_options(timeout=TIMEOUT_MS)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def http(tmp_path):
    with serving(tmp_path / "data", workers=1) as client:
        yield client


@pytest.fixture
def page(browser, http):
    faults, own = [], str(http.base_url)
    with browser.new_context(base_url=own, viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.faults = faults
        page.set_default_timeout(TIMEOUT_MS)
        page.on(
            "console", lambda message: message.type == "error" and faults.append(f"{message.text} {message.location}")
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: faults.append("a script ran"))
        context.route(
            lambda url: not url.startswith(own), lambda route: (faults.append(route.request.url), route.abort())
        )
        yield page
    assert faults == []


def expect(*given):
    from playwright.sync_api import expect

    return expect(*given)


def choose(page, name, data, role="pattern"):
    page.locator(f"input[name={role}]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": data})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def describe_array(page, nx, ny):
    page.get_by_label("Frequency", exact=True).fill("10")
    page.get_by_label("Elements along x").fill(str(nx))
    page.get_by_label("Elements along y").fill(str(ny))
    page.get_by_label("Spacing along x", exact=True).fill(str(SPACING).replace(".", ","))
    page.get_by_label("Spacing along x: unit").select_option("λ")


def plot(page, name, script):
    drawn = page.get_by_role("img", name=name).and_(page.locator(".js-plotly-plot"))
    return drawn.evaluate(f"plot => {script}")


def downloaded(page, name):
    with page.expect_download() as started:
        press(page, name)
    return Path(started.value.path()).read_bytes()


def test_a_chamber_job_from_its_files_to_its_beams(page, cli):
    described = "--array 4x4 --spacing 5mm --frequency 28GHz --polarisation x --radius 90mm --offset 20,-10,5mm"
    assert cli("simulate", *described.split(), "--dead", "1", "--out-dir", ".")[0] == 0
    page.goto("/")
    page.get_by_role("link", name="Submit your own pattern").click()
    page.locator("input[name=pattern]").set_input_files(["theta.npz", "phi.npz"])
    page.locator("input[name=design]").set_input_files("design.npz")
    typed = {"Frequency": "28", "Elements along x": "4", "Elements along y": "4", "Spacing along x": "5"}
    for label, text in (typed | {"Offset along x": "20", "Offset along y": "-10", "Offset along z": "5"}).items():
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_label("Polarisation", exact=True).select_option("x")
    expect(page.locator("figure.setup")).to_contain_text("90 mm")
    page.screenshot(path="form.png", full_page=True)
    press(page, "Retrieve")
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Solved: the field can be trusted")
    beams = page.get_by_role("region", name="Beams")
    expect(beams).to_contain_text("peak EIRP (dBm)")
    expect(beams.get_by_role("row")).to_have_count(4)
    assert plot(page, "Cross-polar power", "plot.data.length") > 0
    page.wait_for_load_state("networkidle")
    page.screenshot(path="result.png", full_page=True)
    report = json.loads(str(np.load(io.BytesIO(downloaded(page, "NPZ")))["report"]))
    assert report["elements"]["dead"] == np.flatnonzero(np.load("truth.npz")["excitations"] == 0).tolist()
    assert report["job"]["antenna"]["offset_m"] == pytest.approx([0.02, -0.01, 0.005])


def test_from_upload_through_progress_to_result_and_download(page, http, tmp_path):
    case, name = scene((14, 18), u=np.linspace(-0.5, 0.5, 500, endpoint=False) / SPACING), f"{MARKUP}.npz"
    page.goto("/")
    page.get_by_role("link", name="Submit your own pattern").click()
    choose(page, name, data := npz(**case.arrays))
    expect(page.get_by_role("group", name=name)).to_contain_text("56 × 500 samples")
    assert plot(page, "Measured power", "plot.data[0].z.length") == 56
    describe_array(page, 18, 14)
    page.get_by_text("Options").click()
    page.get_by_label("Labels").fill(f"note={MARKUP}")
    command = page.get_by_label("curl command").inner_text()
    press(page, "Retrieve")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Solved: the field can be trusted")
    expect(page.get_by_role("heading", level=1)).to_contain_text(name)
    result = np.load(io.BytesIO(downloaded(page, "NPZ")))
    assert case.field_error(result["field"]) < 3e-4
    assert downloaded(page, name) == data

    steps = "plot.data[0].x[1] - plot.data[0].x[0]"
    coarse = plot(page, "Retrieved phase", steps)
    for _ in range(2):
        page.get_by_role("group", name="Measured and fitted: zoom").get_by_label("Zoom in").click()
    until(lambda: plot(page, "Retrieved phase", steps) == pytest.approx(coarse / 3))
    measured = page.get_by_role("img", name="Measured power").locator(".nsewdrag")
    measured.hover()
    expect(page.locator(".hovertext")).to_contain_text("dB")
    page.get_by_label("v", exact=True).fill(str(case.pattern.v[5]))
    page.keyboard.press("Enter")
    expected = np.angle(result["field"][5], deg=True)
    until(lambda: np.allclose(plot(page, "along u", "plot.data[2].y"), expected, atol=0.01))
    measured.click()
    expect(page.get_by_label("v", exact=True)).not_to_have_value(re.compile(f"{case.pattern.v[5]:.2f}"[:4]))

    (tmp_path / name).write_bytes(data)
    again = subprocess.run(["sh", "-c", f"{command} --noproxy '*'"], cwd=tmp_path, capture_output=True, check=True)
    assert json.loads(again.stdout)["job"] == json.loads(str(result["report"]))["job"]
    assert not (tmp_path / "pwned").exists()
    page.get_by_role("link", name="Jobs", exact=True).click()
    expect(page.locator("td .label")).to_have_text([f"note={MARKUP}"] * 2)


def test_errors_stand_beside_their_field(page):
    page.goto("/#/new")
    choose(page, "broken.npz", npz(**SMALL.arrays)[:500])
    expect(page.get_by_role("group", name="broken.npz")).to_contain_text("truncated")
    page.get_by_label("Remove broken.npz").click()
    u, v = np.meshgrid(SMALL.pattern.u, SMALL.pattern.v)
    choose(page, "scan.txt", files.rows(u, v, SMALL.pattern.power).encode())
    page.get_by_role("group", name="scan.txt").get_by_label("Columns").fill("u,v,power")
    page.keyboard.press("Tab")
    expect(page.get_by_role("group", name="scan.txt")).to_contain_text("12 × 16 samples")
    press(page, "Retrieve")
    expect(page.get_by_label("Elements along x")).to_have_accessible_description("This is required.")
    assert page.faults == []

    describe_array(page, 4, -3)
    press(page, "Retrieve")
    expect(page.get_by_label("Elements along y")).to_have_accessible_description(re.compile("-3"))
    expect(page.get_by_label("Elements along y")).to_be_focused()
    assert "422" in page.faults.pop()  # the browser's own note of the refusal


def test_cancel_run_again_with_changes_and_delete(page, http):
    first = submit(http, SLOW, time_budget_s=3000, antenna=SLOW.job["antenna"] | {"mask": [[1] * 64] * 64})
    page.goto(f"/#/jobs/{first}")
    expect(page.get_by_role("img", name="The misfit at each step")).to_be_visible()
    press(page, "Cancel job")
    expect(page.get_by_text("The job was cancelled")).to_be_visible()
    page.get_by_role("link", name="Run again with changes").click()
    page.get_by_text("Options").click()
    page.get_by_label("Time budget (s)").fill("1")
    press(page, "Retrieve")
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("What to do next")
    second = wait_for(http, page.url.rpartition("/")[2])
    assert second["job"] == wait_for(http, first)["job"] | {"time_budget_s": 1}
    plot(page, "The misfit at each step", "0")
    page.wait_for_load_state("networkidle")
    press(page, "Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.locator("tbody tr")).to_have_count(1)


def test_a_sweep_offers_its_frequencies_and_components(page, http):
    page.goto("/#/new")
    choose(page, "sweep.ffd", files.ffd())
    page.get_by_label("Frequency or data set").select_option(label="10 GHz")
    expect(page.get_by_label("Frequency", exact=True)).to_have_value("10")
    page.get_by_label("Component").select_option("rhcp")
    for label, value in (("Elements along x", "2"), ("Elements along y", "2"), ("Spacing along x", "15")):
        page.get_by_label(label, exact=True).fill(value)
    page.get_by_label("Retrieve every frequency").check()
    press(page, "Retrieve")
    expect(page.get_by_role("region", name="Frequencies").get_by_role("link")).to_have_text(["9 GHz", "10 GHz"])
    job = http.get(f"/v1/jobs/{http.get('/v1/jobs').json()['jobs'][0]['id']}").json()["job"]
    assert (job["patterns"][0]["component"], job["antenna"]["dy_m"]) == ("rhcp", 0.015)


@pytest.mark.parametrize(
    ("example", "region", "text"), [("a faulty array", "Elements", "131dead"), ("a dish", "Surface", "0.08 mm RMS")]
)
def test_with_a_key_by_keyboard_in_the_dark_on_a_tablet(page, http, example, region, text):
    key = http.store.keys.add("lab")
    until(lambda: http.get("/v1/service").json()["needs_key"])
    page.set_viewport_size({"width": 768, "height": 1024})
    page.emulate_media(color_scheme="dark")
    page.goto("/")
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type("rp_wrong\n")
    expect(page.get_by_role("alert")).to_have_text("This key is not valid.")
    page.keyboard.press("Control+a")
    page.keyboard.type(f"{key}\n")
    run = page.get_by_role("button", name=f"Run {example}")
    run.wait_for()
    until(lambda: page.keyboard.press("Tab") or run.evaluate("button => button === document.activeElement"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name=region)).to_contain_text(text)
    assert plot(page, "Source phase", "plot.layout.paper_bgcolor") == "#1a212a"
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    assert page.locator(".scroll").evaluate_all("all => all.every(box => box.scrollWidth <= box.clientWidth)")
    assert downloaded(page, "Source table (CSV)").startswith(b"index,")
    press(page, "Light theme")
    assert plot(page, "Source phase", "plot.layout.paper_bgcolor") == "#fff"
    press(page, "Sign out lab")
    expect(page.get_by_label("API key")).to_be_visible()


def test_the_api_reference_works_offline_under_the_policy(page):
    policy = page.goto("/docs").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    page.get_by_text("Submit Job").click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text("202")


def test_a_near_field_and_a_known_excitation_go_in_through_the_form(page, http):
    source = SMALL.source
    patterns, _ = near_planes(source, SMALL.antenna.dx_m, [2, 4], 40, np.random.default_rng(0), reach=5)
    page.goto("/#/new")
    for index, pattern in enumerate(patterns):
        choose(page, f"plane{index}.txt", files.nsi_near(pattern))
        page.get_by_role("group", name=f"plane{index}.txt").get_by_label("Use it as a near field").check()
    describe_array(page, 4, 3)
    page.get_by_text("Options").click()
    page.get_by_label("Known excitations").fill(f"5 {source.flat[5].real} {source.flat[5].imag}")
    press(page, "Retrieve")
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Solved")
    assert plot(page, "Far-field power", "plot.layout.xaxis.title.text") == "u"
    np.testing.assert_allclose(np.load(io.BytesIO(downloaded(page, "NPZ")))["excitations"], source, atol=0.02)


def test_a_retrieved_arrays_beam_is_repaired_and_run_again(page, http):
    page.goto("/")
    press(page, "Run a faulty array")
    page.get_by_role("link", name="Repair the beam").click()
    expect(page.get_by_label("Shape")).to_have_value("ellipse")
    expect(page.get_by_label("Sidelobe level")).to_have_value("-18")
    page.get_by_label("Radius along u").fill("0,2")
    page.get_by_label("Radius along v").fill("0.1")
    page.get_by_label("Ripple, peak to trough").fill("2")
    page.get_by_label("Transition").fill("")
    page.get_by_label("Sidelobe level").fill("12")
    press(page, "Synthesize")
    expect(page.locator("[data-field='mask.sidelobe_db'] > .error")).to_contain_text("below the beam's level")
    assert "422" in page.faults.pop()
    page.get_by_label("Sidelobe level").fill("-12")
    press(page, "Synthesize")
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Met: the pattern lies within its mask")
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("less peak power")
    upper, _, pattern = plot(page, "Pattern and mask along u", "plot.data.map(trace => trace.y)")
    assert np.nanmax(np.array(pattern, float) - np.array(upper, float)) <= 0.01
    assert (np.load(io.BytesIO(downloaded(page, "NPZ")))["excitations"] == 0).sum() == 4

    page.get_by_role("link", name="Run again with changes").click()
    expect(page.get_by_label("Radius along u")).to_have_value("0.2")
    page.get_by_label("Elements switched off").fill("0, 1")
    press(page, "Synthesize")
    expect(page.get_by_role("region", name="Verdict")).to_contain_text(re.compile(r"Off0, 1(, \d+){4}"))


ARRAY = "--array", "4x3", "--spacing", f"{SPACING * 0.0299792458}m", "--frequency", "10GHz"


def add_files(page, folder, *names):
    for name in names:
        choose(page, name, Path(folder, name).read_bytes())


def solved(page):
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Solved")


def test_a_fixed_probe_gives_rounded_corrections_and_two_calibrations_are_compared(page, cli):
    for dead in (0, 1):
        cli("simulate", *ARRAY, "--stepped", "--phase-error-deg", 30, "--dead", dead, "--out-dir", dead)
        page.goto("/#/new")
        add_files(page, str(dead), "readings.csv")
        expect(page.get_by_role("group", name="readings.csv")).to_contain_text("112 codes")
        choose(page, "codes.csv", Path(f"{dead}/codes.csv").read_bytes(), "code")
        describe_array(page, 4, 3)
        page.get_by_text("Options").click()
        page.get_by_label("phase bits").fill("6")
        press(page, "Retrieve")
        solved(page)
    expect(page.get_by_role("region", name="Elements")).to_contain_text("Steps of 5.625°")
    (dead,) = json.loads(downloaded(page, "JSON"))["report"]["elements"]["dead"]
    expect(page.get_by_label("Earlier job")).to_contain_text("readings.csv")
    press(page, "Compare")
    expect(page.get_by_role("region", name="Compare").locator("td:first-child")).to_have_text([str(dead)])


def test_a_coded_sweep_has_one_page_and_each_job_shows_the_antennas_own_field(page, cli):
    cli("simulate", *ARRAY, "--frequencies", "9.9GHz,10GHz", "--phase-error-deg", 20, "--out-dir", ".")
    page.goto("/#/new")
    add_files(page, ".", "coded.csv", "plain.csv")
    page.get_by_role("group", name="coded.csv").locator("input[name=code]").set_input_files("code.csv")
    for label, value in (("Elements along x", 4), ("Elements along y", 3), ("Spacing along x", SPACING * 29.9792458)):
        page.get_by_label(label, exact=True).fill(str(value))
    page.get_by_label("Retrieve every frequency").check()
    press(page, "Retrieve")
    expect(page.locator("td .badge")).to_have_text(["Solved"] * 2)
    phases = np.array(plot(page, "Phase of each element", "plot.data[0].z"))
    assert (phases.shape, abs(np.diff(phases)).max() < 2) == ((12, 2), True)
    assert b"e11_phase_deg" in downloaded(page, "Table (CSV)")

    page.get_by_role("link", name="10 GHz").click()
    expect(page.get_by_label("Measurement shown")).to_contain_text("Pattern 1: coded.csv, coded")
    own, coded = (np.array(plot(page, name, "plot.data[0].z"), float) for name in ("Far-field power", "Measured power"))
    page.get_by_label("Measurement shown").select_option("1")
    plain = np.array(plot(page, "Measured power", "plot.data[0].z"), float)
    assert np.nanmedian(abs(own - plain)) < 0.5 < 3 < np.nanmedian(abs(own - coded))
    expect(page.get_by_role("button", name="CST .ffs")).to_have_count(0)
    page.get_by_label("Cut at φ").fill("45")
    assert downloaded(page, "Download the cut").splitlines()[1].startswith(b"45,")


def test_a_dishs_panels_are_set_and_its_report_prints(page, tmp_path):
    page.goto("/")
    press(page, "Run a dish")
    expect(page.get_by_role("region", name="Surface")).to_contain_text("away from the main reflector")
    page.get_by_label("Rings of panels").fill("0,3 0,8 8\n0.8 1.2 16")
    press(page, "Set the panels")
    expect(page.get_by_role("region", name="Panels").locator("tbody tr")).to_have_count(24)
    (tmp_path / "report.html").write_bytes(downloaded(page, "Report"))
    page.get_by_role("link", name="Jobs", exact=True).click()
    expect(page.get_by_role("button", name="Run a dish")).to_be_visible()
    report = page.context.new_page()
    report.set_content((tmp_path / "report.html").read_text("utf-8"))
    assert report.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 7
    assert 2 <= len(re.findall(rb"/Type /Page\b", report.pdf())) <= 5


def test_a_refused_table_is_rescued_and_its_layout_serves_the_next_one(page, tmp_path):
    u, v = np.meshgrid(SMALL.arrays["u"], SMALL.arrays["v"])
    level = 10 * np.log10(SMALL.arrays["power"]) - 30
    data = files.delimited(
        [["Quer", "Hoch", MARKUP[:28]], *np.c_[u.ravel(), v.ravel(), level.ravel()].tolist()]
    ).encode()
    page.goto("/")
    page.get_by_role("link", name="Submit your own pattern").click()
    choose(page, "scan.csv", data)
    group = page.get_by_role("group", name="scan.csv")
    expect(group).to_contain_text("has no column titles that are understood")
    expect(group.get_by_role("columnheader").last).to_have_text(MARKUP[:28])
    for at, meaning in enumerate(["u", "v", "Level in dB"], 1):
        page.get_by_label(f"Column {at} is").select_option(label=meaning)
    expect(group).to_contain_text(f"peak {level.max():.5g} dB")
    assert plot(page, "Measured power", "plot.data[0].z.length") == len(level)
    page.screenshot(path=tmp_path / "rescue.png", full_page=True)
    layout = downloaded(page, "Save this layout")

    page.reload()
    choose(page, "layout.json", layout)
    choose(page, "next.csv", data)
    expect(page.get_by_role("group", name="next.csv")).to_contain_text(f"peak {level.max():.5g} dB")
    describe_array(page, 4, 3)
    press(page, "Retrieve")
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Solved: the field can be trusted")


def test_from_a_lot_to_its_failing_unit(page, http, tmp_path):
    page.goto("/")
    with Client(str(http.base_url)) as client:
        for at, faults in enumerate([{}, {}, {"e13": 1.8}, {}]):
            source = units.unit(at, e5=np.exp(0.2j), **faults)
            last = client.retrieve(units.readings(source, seed=at), units.job(labels={"lot": MARKUP, "unit": str(at)}))
    expect(page.get_by_role("row").filter(has_text="unit=2")).to_contain_text("Fail")
    page.screenshot(path=tmp_path / "list.png", full_page=True)
    page.get_by_role("link", name=f"lot={MARKUP}").first.click()
    expect(page.get_by_role("region", name="Yield")).to_contain_text("75.0 %")
    assert plot(page, "The trend", "plot.data[2].y") == [2] * 4
    assert np.argmax(plot(page, "Mean phase error", "plot.data[0].marker.color")) == 5
    assert downloaded(page, "Units (CSV)").count(b",pass,") == 3
    page.screenshot(path=tmp_path / "lot.png", full_page=True)
    page.get_by_label("Decision").select_option("fail")
    listed = page.get_by_role("region", name="Units")
    expect(listed.get_by_role("row")).to_have_count(2)
    listed.get_by_role("link").first.click()
    expect(page.get_by_role("region", name="Decision")).to_contain_text("Failing elements: 13")
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Solved")
    offered = page.get_by_label("Earlier job").locator("option")
    expect(offered).to_have_count(2)
    assert last.job_id not in offered.evaluate_all("options => options.map((option) => option.value)")
    page.screenshot(path=tmp_path / "unit.png")

    page.get_by_role("link", name="Run again with changes").click()
    page.get_by_text("Limits on the unit").click()
    page.get_by_label("Each element's gain").fill("7")
    press(page, "Retrieve")
    expect(page.get_by_role("region", name="Decision")).to_contain_text("Pass: the unit is within its limits")


def test_a_running_job_shows_its_best_field_so_far(page, http):
    page.goto(f"/#/jobs/{submit(http, SLOW)}")
    expect(page.get_by_text("The best field so far misses the data by")).to_be_visible()
    expect(page.get_by_role("img", name="Source, phase, so far").locator("image")).to_be_visible()
