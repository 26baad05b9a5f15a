"""A dish's terms, its illumination and its gravity model, against a sag that is summed directly."""

import json
from pathlib import Path

import numpy as np
import pytest

from ringphase import InputError
from ringphase.diagnose.illumination import fit_illumination
from ringphase_api import BadInput, Client
from ringphase_service.analysis.gravity import gravity_model
from ringphase_service.formats.upload import Upload
from ringphase_service.views.downloads import render
from support import files
from support.reading import read
from support.serving import attempt
from support.units import SAG_MM, sag_mm, solved, telescope

ELEVATIONS = 15, 30, 50, 70, 85
X, Y = np.array([20.0, -12, 3, 0]), np.array([5.0, 18, -22, 12])
ACTUATORS = files.delimited([["x (m)", "y (m)"], *zip(X, Y, strict=True)]).encode()


@pytest.fixture(scope="module")
def series():
    jobs = (telescope(elevation, seed) for seed, elevation in enumerate(ELEVATIONS))
    return [solved(document, *maps) for document, maps in jobs]


def test_the_series_gives_back_its_model_within_the_stated_uncertainty(series):
    model = gravity_model([each.report for each in series], None, (), False)
    terms = [term for term in model.terms if term.name != "focus"]
    misses = np.array([np.subtract((term.a_mm, term.b_mm, term.c_mm), SAG_MM.get(term.name, 0)) for term in terms])
    sigmas = np.array([np.diag(term.covariance_mm2) ** 0.5 for term in terms])
    assert sigmas.max() < 0.05
    assert abs(misses / sigmas).max() < 4
    assert 0.3 < np.mean((misses / sigmas) ** 2) ** 0.5 < 1.5


def test_the_look_up_table_undoes_the_sag(series):
    model = gravity_model([each.report for each in series], Upload("actuators", "a.csv", ACTUATORS), [40, 90], False)
    wanted = -np.concatenate([sag_mm(X, Y, elevation) for elevation in (40, 90)])
    moves, sigmas = np.array([(move.move_mm, move.sigma_mm) for move in model.moves]).T
    assert (abs(moves - wanted) < 4 * sigmas).all()
    assert sigmas.max() < 0.1 * abs(wanted).max()
    assert "beyond those that were measured" in model.cautions[-1]


def test_a_series_that_cannot_fix_the_model_is_refused(series):
    reports = [each.report for each in series[:3]]
    reports[0] = reports[0].model_copy(update={"verdict": "poor_fit"})
    with pytest.raises(InputError, match=r"three elevations or more, and has 2\. 1 of the results .* not solved"):
        gravity_model(reports, None, (), False)
    assert "no promise" in gravity_model(reports, None, (), True).cautions[0]


def test_the_illumination_and_a_chosen_order():
    document, maps = telescope(40, zernike_order=7)
    surface = solved(document, *maps).report.surface
    assert (len(surface.zernike), np.shape(surface.zernike_covariance_mm2)) == (36, (36, 36))
    assert np.linalg.eigvalsh(surface.zernike_covariance_mm2).min() > -1e-12
    assert surface.illumination.taper_db == pytest.approx(-10, abs=0.5)
    assert np.hypot(surface.illumination.offset_x_m, surface.illumination.offset_y_m) < 0.3


def test_an_offset_illumination_has_its_sign():
    places = np.random.default_rng(0).uniform(-1, 1, (200, 2)) @ [1, 1j]
    found = fit_illumination(places, 2.0, np.tile(10 ** (-12 / 20 * abs(places - 0.3 + 0.1j) ** 2 / 4), (3, 1)))
    assert (found.taper_db, found.offset_x_m, found.offset_y_m) == pytest.approx((-12, 0.3, -0.1))


def test_the_surface_as_fits(series):
    data, surface = render(series[1], "fits"), series[1].arrays["surface_error_mm"]
    cards = {data[at : at + 8].strip().decode(): data[at + 10 : at + 80].strip().decode() for at in range(0, 2880, 80)}
    assert (cards["SIMPLE"], cards["BUNIT"], float(cards["MEANEL"]), len(data) % 2880) == ("T", "'mm      '", 30, 0)
    image = np.frombuffer(data, ">f4", surface.size, 2880).reshape(int(cards["NAXIS2"]), int(cards["NAXIS1"]))
    x, y = (float(cards[f"CRVAL{n}"]) + float(cards[f"CDELT{n}"]) * np.arange(len(image)) for n in (1, 2))
    lit = np.isfinite(image)
    assert np.corrcoef(image[lit], sag_mm(x, y[:, None], 30)[lit])[0, 1] > 0.95


def test_pyoofs_files_give_their_elevation():
    card = b"FREQ    ="
    plain = files.fits()
    at = plain.index(b"END".ljust(80), plain.index(card))
    stated = plain[:at] + b"MEANEL  =                 42.5".ljust(80) + b"END".ljust(80) + plain[at + 160 :]
    assert [read(each, None, set=0).reading.elevation_deg for each in (plain, stated)] == [None, 42.5]


def test_the_command_writes_the_table(cli, series):
    for at, result in enumerate(series):
        Path(f"map-{at}.npz").write_bytes(result.to_npz())
    Path("a.csv").write_bytes(ACTUATORS)
    assert cli("gravity", ".", "--actuators", "a.csv", "--elevations", "40", "--out", "table.csv")[0] == 0
    table = np.genfromtxt("table.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["move_mm"], -sag_mm(X, Y, 40), atol=0.04)
    assert cli("gravity", ".", "--out", "terms.json")[0] == 0
    assert json.loads(Path("terms.json").read_text())["elevations_deg"] == list(ELEVATIONS)


@pytest.mark.further
def test_the_service_gives_the_table(idle):
    with Client(str(idle.base_url)) as client:
        for elevation in (15, 50, 85):
            document, maps = telescope(elevation, labels={"series": "May"})
            attempt(idle.store, client.submit(maps, document).id).run()
        model = client.gravity({"series": "May"}, ("a.csv", ACTUATORS), [50])
        np.testing.assert_allclose([move.move_mm for move in model.moves], -sag_mm(X, Y, 50), atol=0.05)
        with pytest.raises(BadInput, match="three elevations"):
            client.gravity({"series": "June"})
