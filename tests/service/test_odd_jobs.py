"""However odd a job, it is refused by name or ends in a result that every format can hold."""

import json

import numpy as np
import pytest

from ringphase import InputError
from ringphase_service.downloads import render
from ringphase_service.formats.job import validate_job
from ringphase_service.formats.result import Result
from ringphase_service.formats.upload import Upload
from ringphase_service.task import prepare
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
    job = {"frequency_hz": 10e9, "antenna": antenna, "time_budget_s": 0.1, "method": pick("auto", "auto", "rings")}
    job |= {"fit": pick([], ["gain", "background", "pointing"]), "snr_db": pick(None, -20, 400)}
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
