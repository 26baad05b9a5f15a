"""However odd a job, it is refused by name or ends in a result that every format can hold."""

import io
import json

import numpy as np
import pytest

from ringphase import InputError
from ringphase_service.formats.job import validate_job, validate_synthesis_job
from ringphase_service.formats.result import Result, load_result
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.retrieval import prepare
from ringphase_service.tasks.synthesis import prepare_synthesis
from ringphase_service.views.cuts import cuts
from ringphase_service.views.downloads import render
from ringphase_service.views.planes import ALL
from ringphase_service.views.results import maps
from support.scenes import noise, npz


def odd_job(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    ny, nx, files = pick(1, 2, 3), pick(1, 2, 5), {}
    antenna, shape = {"kind": pick("array", "array", "elements", "aperture")}, (ny, nx)
    if antenna["kind"] == "array":
        antenna |= {"nx": nx, "ny": ny, "dx_m": pick(0.001, 0.015, 0.1), "dy_m": 0.02}
        antenna |= pick({}, {}, {"element_cos_power": pick(0, 1, 50)}, {"mask": (rng.random(shape) > 0.4).tolist()})
    elif antenna["kind"] == "elements":
        shape = (nx * ny,)
        table = {"patterns": noise(rng, *shape, 3, 4), "theta_deg": [0, 40, 80], "phi_deg": [0, 90, 180, 270]}
        files["elements"] = {"x_m": 0.1 * rng.random(shape), "y_m": pick(0, 0.1) * rng.random(shape)} | pick({}, table)
    else:
        antenna |= {
            "diameter_m": pick(0.02, 0.1),
            "blockage_diameter_m": pick(0, 0.017),
            "focal_length_m": pick(None, 0.05),
        }
        shape = (7, 7)
    if pick(False, True):
        values = pick(noise(rng, *shape), np.ones(shape), rng.random(shape) > 0.6) * pick(1.0, 1e-30)
        axis = np.linspace(-0.04, 0.04, 7)
        files["design"] = {"excitations": values, "aperture_field": values, "x_m": axis, "y_m": pick(axis, -axis)}
    uploads = [Upload(role, role, npz(**arrays)) for role, arrays in files.items()]

    for _ in range(pick(1, 1, 2)):
        size, reach = (pick(1, 3, 12), pick(3, 9, 20)), pick(1e-6, 0.05, 0.7, 2.0)
        rows, columns = (np.linspace(pick(-1, 0.9), 1, count) * reach for count in size)
        directions = pick(
            {"v": rows, "u": columns},
            {"theta_deg": 90 * rows, "phi_deg": 180 * columns},
            {"u": reach * rng.random(size), "v": pick(0, reach) * rng.random(size)},
        )
        power = pick(
            np.ones(size), rng.exponential(size=size), rng.normal(0.5, 1, size), 1.0 * (rng.random(size) > 0.9)
        )
        power = np.where(rng.random(size) < pick(0, 0.5), np.nan, power * pick(1, 1, 1e-200))
        code = {"code": pick(noise(rng, *shape), 1.0 * (rng.random(shape) > 0.5))}
        uploads.append(Upload("pattern", "pattern", npz(power=power, **directions, **pick({}, {}, code))))
    job = {
        "frequency_hz": 10e9,
        "antenna": antenna,
        "time_budget_s": 0.1,
        "method": pick("auto", "auto", "rings", "tree"),
    }
    job |= {"fit": pick([], ["drift", "background", "pointing"]), "snr_db": pick(None, -20, 400)}
    return job | {"design": {"amplitude_known": "design" in files and pick(False, True)}}, uploads


def odd_extras(rng):
    """The same, with side information, the other methods, and near fields."""
    job, uploads = odd_job(rng)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def value():
        return {
            "real": pick(0.0, 1e-3, rng.normal()),
            "imag": pick(0.0, rng.normal()),
            "tolerance": pick(0.0, 0.0, 1.0),
        }

    job |= {
        "method": pick("auto", "auto", "lines", "concentric", "flipping", "inflation"),
        "fit": pick([], ["background"]),
    }
    job["known_field"] = [
        value() | {"u": pick(0.0, 0.3 * rng.normal()), "v": pick(0.0, 0.2)} for _ in range(pick(0, 0, 1, 4))
    ]
    job["known_excitations"] = [value() | {"index": pick(0, 1)} for _ in range(pick(0, 1, 2))]
    job["real_positive"] = pick(False, False, True)
    if pick(False, False, True):
        axis = np.linspace(-0.1, 0.1, pick(3, 9))
        near = npz(
            power=rng.exponential(size=(len(axis), 4)), y_m=axis, x_m=pick(0.02, 0.3) * np.arange(4), z_m=pick(0.02, 9)
        )
        uploads = [Upload("pattern", "near", near), *(upload for upload in uploads if upload.role != "pattern")]
        job |= {"method": "auto", "known_field": []}
    return job, uploads


def test_known_values_that_would_silence_the_antenna_leave_a_result():
    job, uploads = odd_extras(np.random.default_rng(19))
    assert prepare(validate_job(job | {"time_budget_s": 1e-4}), uploads).run("cpu").source.any()


@pytest.mark.parametrize("make", [odd_job, odd_extras])
@pytest.mark.parametrize("first_seed", [0, pytest.param(25, marks=pytest.mark.further)])
def test_odd_jobs(first_seed, make):
    finished = 0
    for seed in range(first_seed, first_seed + 25):
        job, uploads = make(np.random.default_rng(seed))
        try:
            result = prepare(validate_job(job), uploads).run("cpu")
        except InputError:
            continue
        result = Result.from_npz(render(result, "npz"))
        assert json.loads(render(result, "json"))["report"]["estimated_nse"] >= 0
        assert render(result, "csv").count(b"\n") == 1 + result.source.size
        assert np.isfinite(result.source).all()
        finished += 1
    assert finished >= 5


def odd_synthesis(rng):
    """For the same antennas."""
    retrieval, uploads = odd_job(rng)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    job = {name: retrieval[name] for name in ("frequency_hz", "antenna", "time_budget_s")}
    job |= {"objective": pick("mask", "mask", "ripple", "dynamic_range"), "off": pick([], [], [0])}
    job |= {"method": pick("auto", "auto", "auto", "local", "enumeration", "global")}
    directions = dict(np.load(io.BytesIO(uploads[-1].data)))
    uploads, shape = [each for each in uploads if each.role == "elements"], directions.pop("power").shape
    if pick(False, False, True):
        region = pick(
            {"shape": "interval", "start": 0.0, "stop": pick(0.0, 1.0)},
            {"shape": "cosecant", "start": -0.9, "stop": -1e-3, "axis": pick("u", "v")},
            {"shape": "ellipse", "u": pick(0.0, 1.0), "radius_u": pick(0.0, 1.0), "radius_v": pick(0.0, 0.3)},
            {"shape": "polygon", "corners": rng.uniform(-1, 1, (4, 2)).tolist()},
        )
        levels = {"ripple_db": pick(0, 3), "sidelobe_db": pick(-1, -120), "transition": pick(None, 1e-3, 2)}
        return job | {"mask": {"regions": [region]} | levels}, uploads
    upper = np.where(rng.random(shape) < pick(0, 0.9), np.nan, pick(0, 60) * rng.random(shape) + pick(0, -500))
    lower = np.where(rng.random(shape) < pick(0, 0.1, 1), np.fmin(upper, np.nanmin(upper, initial=0) + 30), np.nan)
    if np.isnan(lower).all():
        job |= {"target": {"u": pick(0.0, 0.7)}, "objective": "mask", "method": "auto"}
    return job, [*uploads, Upload("mask", "mask", npz(lower_db=lower - pick(0, 1), upper_db=upper, **directions))]


@pytest.mark.parametrize("first_seed", [0, pytest.param(40, marks=pytest.mark.further)])
def test_odd_syntheses(first_seed):
    finished = 0
    for seed in range(first_seed, first_seed + 40):
        job, uploads = odd_synthesis(np.random.default_rng(seed))
        try:
            result = prepare_synthesis(validate_synthesis_job(job), uploads).run()
        except InputError:
            continue
        result = load_result(render(result, "npz"))
        assert json.loads(render(result, "json"))["report"]["dynamic_range_db"] >= 0
        assert np.isfinite(result.excitations).all()
        assert maps(result, "pattern", 16, (ALL, ALL)).images
        assert cuts(result, None, None).along_x.position
        finished += 1
    assert finished >= 10
