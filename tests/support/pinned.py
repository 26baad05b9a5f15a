"""Small seeded jobs, one for each kind of measurement and method. `python -m support.pinned` prints their results.

Run that in tests/, and write it to engine/pinned.json, only if a result is meant to change.
"""

import json
from dataclasses import replace

import numpy as np

from ringphase import (
    Array,
    Design,
    ElementPatterns,
    Elements,
    KnownExcitation,
    Pattern,
    WaveguideProbe,
    retrieve,
)
from support.antennas import DISH, DISH_X, DISH_Y, as_built, coded_pair, dish_maps, field_of, near_planes, tapered
from support.scenes import FREQUENCY, WAVELENGTH, known_samples, measure, noise, one_period, positions, row, scene

PITCH = 0.6 * WAVELENGTH
ARRAY = Array(5, 4, PITCH, PITCH)
X, Y = np.meshgrid(positions(5, PITCH), positions(4, PITCH))
THETA, PHI = np.arange(0, 76, 5.0), np.arange(0, 360, 10.0)
U, V = (np.outer(np.sin(np.radians(THETA)), turn(np.radians(PHI))) for turn in (np.cos, np.sin))
GRID = np.meshgrid(one_period(20, 0.6), one_period(16, 0.6))
KEPT_SAMPLES = 16


def _of(case, **options):
    return case.pattern, case.antenna, options


def _turntable(rng):
    field = field_of(noise(rng, 4, 5), X, Y, U, V) * np.cos(np.radians(THETA))[:, None]
    return Pattern(measure(field, 40, rng), theta_deg=THETA, phi_deg=PHI), replace(ARRAY, element_pattern=1.0), {}


def _coded(rng):
    source = as_built(tapered(4, 5), rng)
    source.flat[7] = 0
    return coded_pair(source, X, Y, *GRID, 40, rng)[0], ARRAY, {"design": Design(tapered(4, 5))}


def _unequal_gain(rng):
    (plain, coded), _ = coded_pair(noise(rng, 4, 5), X, Y, *GRID, 40, rng)
    return [plain, replace(coded, power=1.3 * coded.power)], ARRAY, {}


def _layout(rng):
    (x, y), (u, v) = rng.uniform(-2, 2, (2, 12)) * WAVELENGTH, rng.uniform(-0.7, 0.7, (2, 500))
    return Pattern(measure(field_of(noise(rng, 12), x, y, u, v), 40, rng), u, v), Elements(x, y), {}


def _embedded(rng):
    x, y, slopes = X[:3, :3].ravel(), Y[:3, :3].ravel(), 0.3 * noise(rng, 2, 9, 1, 1)
    own = 1 + slopes[0] * U + slopes[1] * V
    field = sum(p * field_of(*map(np.array, at), U, V) for p, *at in zip(own, noise(rng, 9), x, y, strict=True))
    antenna = Elements(x, y, patterns=ElementPatterns(own, THETA, PHI))
    return Pattern(measure(field, 40, rng), theta_deg=THETA, phi_deg=PHI), antenna, {}


def _known_amplitude(rng):
    design = noise(rng, 6, 6)
    case = scene(design * np.exp(0.2j * rng.normal(size=design.shape)))
    return _of(case, design=Design(design, amplitude_known=True))


def _planes(rng):
    return near_planes(noise(rng, 4, 5), PITCH, [2, 4], 45, rng, reach=4)[0], ARRAY, {}


def _probed(rng):
    planes = near_planes(noise(rng, 4, 5), PITCH, [3, 5], 45, rng, reach=4, probe=lambda u, v: 1 - u * u - 0.4 * v * v)
    return planes[0], ARRAY, {"probe": WaveguideProbe(0.02286, 0.01016, "y"), "self_calibrate": False}


def _fixed_probe(rng, states):
    codes = 1j**states
    field = codes @ (np.exp(0.4j * rng.normal(size=20)) * np.exp(2j * np.pi * (0.2 * X - 0.1 * Y) / WAVELENGTH).ravel())
    return Pattern(measure(field, 55, rng), 0.2, -0.1, codes=codes), ARRAY, {}


def _row(rng, method, known):
    case = row(noise(rng, 6), 60)
    return _of(case, method=method, known_excitations=[KnownExcitation(at, case.source[0, at]) for at in known])


JOBS = {
    "one pattern": lambda rng: _of(scene((6, 7))),
    "detector noise": lambda rng: _of(scene((5, 6), 30, kind="detector")),
    "turntable": _turntable,
    "coded, with a design": _coded,
    "unequal gain": _unequal_gain,
    "free layout": _layout,
    "embedded patterns": _embedded,
    "known amplitude": _known_amplitude,
    "known samples": lambda rng: _of(case := scene((5, 6)), known_field=known_samples(case, 3)),
    "real and positive": lambda rng: _of(scene(rng.random((5, 6)) + 0j, 40), real_positive=True),
    "dish": lambda rng: (dish_maps(1e-3 * np.exp(-((DISH_X - 14) ** 2 + (DISH_Y + 9) ** 2) / 98))[0], DISH, {}),
    "near planes": _planes,
    "near planes, with a probe": _probed,
    "fixed probe, random codes": lambda rng: _fixed_probe(rng, rng.integers(4, size=(150, 20))[np.r_[0:150, [0] * 9]]),
    "fixed probe, one at a time": lambda rng: _fixed_probe(rng, np.kron(np.eye(20, dtype=int), np.arange(4)[:, None])),
    "separable": lambda rng: _of(scene(np.outer(noise(rng, 4), noise(rng, 5)))),
    "rings": lambda rng: _of(scene((10, 10)), method="rings"),
    "tree": lambda rng: _of(scene((5, 5)), method="tree"),
    "lines": lambda rng: _of(scene((5, 6), 300), method="lines"),
    "concentric": lambda rng: _of(case := scene((4, 4), 300), method="concentric", known_field=known_samples(case, 4)),
    "flipping": lambda rng: _row(rng, "flipping", [0, 2]),
    "inflation": lambda rng: _row(rng, "inflation", [0, 1, 3, 5]),
}


def result_of(name):
    patterns, antenna, options = JOBS[name](np.random.default_rng(1))
    found = retrieve(patterns, antenna, FREQUENCY, device="cpu", **options)
    report, said = found.report, {}
    said |= {each: getattr(report, each) for each in ("verdict", "cause", "method", "twin_fits_equally")}
    said |= {"effects": [each.name for each in report.effects], "dead": report.elements and report.elements.dead}
    if report.verdict != "solved":  # another processor may end on another of the fields that fit
        return {"said": said}
    kept = {}
    for part, array in (("field", found.field), ("source", found.excitations[found.excitations != 0])):
        samples = array.ravel()[np.linspace(0, array.size - 1, min(KEPT_SAMPLES, array.size)).astype(int)]
        kept[part] = [float(f"{each:.5g}") for each in samples.astype(complex).view(float)]
    return {"said": said, "estimated_nse": float(f"{report.estimated_nse:.2g}"), **kept}


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(result_of(name))}" for name in JOBS) + "\n}")
