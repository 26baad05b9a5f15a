"""Units of an 8 × 4 array on a rig with a fixed probe, and a dish that sags with its elevation."""

import numpy as np

from ringphase_service.formats.job import validate_job
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.retrieval import prepare
from support.antennas import DISH, DISH_X, DISH_Y, RHO, dish_maps
from support.scenes import FREQUENCY, WAVELENGTH, noise, npz

ANTENNA = {"kind": "array", "nx": 8, "ny": 4, "dx_m": WAVELENGTH / 2, "dy_m": WAVELENGTH / 2}
LIMITS = {"gain_db": 2, "phase_deg": 20}


def job(spec=LIMITS, **more):
    return {"frequency_hz": FREQUENCY, "antenna": ANTENNA, "spec": spec} | more


def unit(seed=0, db=0.0, **faults):
    """Its excitations. A fault such as e5=2j is a factor on that element."""
    rng = np.random.default_rng(seed)
    source = 10 ** (db / 20) * (1 + 0.03 * noise(rng, 32))
    for name, factor in faults.items():
        source[int(name[1:])] *= factor
    return source


def readings(source, snr_db=40, seed=0):
    rng = np.random.default_rng([seed, 1])
    codes = 1j ** rng.integers(4, size=(272, 32))
    codes[::17] = codes[0]
    field = codes @ source + np.linalg.norm(source) * 10 ** (-snr_db / 20) * noise(rng, 272)
    return {"u": [0.0], "v": [0.0], "codes": codes.reshape(-1, 4, 8), "power": abs(field[:, None]) ** 2}


def solved(document, *patterns, design=None):
    files = [Upload("pattern", "pattern.npz", npz(**each)) for each in patterns]
    files += [Upload("design", "design.npz", design)] * bool(design)
    return prepare(validate_job(document), files).run("cpu")


SAG_MM = {"Z6": (0.05, 0.0, 0.30), "Z7": (-0.04, 0.20, -0.10)}  # a, b and c


def sag_mm(x, y, elevation_deg):
    """Astigmatism along x, and coma along y."""
    loads = np.array([1, np.sin(np.radians(elevation_deg)), np.cos(np.radians(elevation_deg))])
    x, y = x / 30, y / 30
    shapes = {"Z6": 6**0.5 * (x * x - y * y), "Z7": 8**0.5 * (3 * (x * x + y * y) - 2) * y}
    return sum(loads @ SAG_MM[name] * shape for name, shape in shapes.items())


def telescope(elevation_deg, seed=0, **more):
    """The job and its three maps."""
    maps, _ = dish_maps(1e-3 * sag_mm(DISH_X, DISH_Y, elevation_deg) * (RHO < 30), 40, seed=seed)
    antenna = {"kind": "aperture", "diameter_m": DISH.diameter_m, "blockage_diameter_m": 6.0, "focal_length_m": 22.0}
    own = [{"defocus_m": each.defocus_m, "elevation_deg": elevation_deg} for each in maps]
    document = {"frequency_hz": FREQUENCY, "antenna": antenna, "patterns": own} | more
    return document, [{"power": each.power, "u": each.u, "v": each.v} for each in maps]
