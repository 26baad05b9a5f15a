"""Small random jobs with a known answer, and the flaws of real ranges. Fields are direct sums; lengths are in λ."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import minimize

from ringphase import Aperture, Array, Design, ElementPatterns, Elements, Pattern
from ringphase.backend.arrays import complex_normal
from ringphase.inputs.antennas import Antenna
from ringphase.inputs.units import SPEED_OF_LIGHT
from ringphase.models.lattice import centred

FREQUENCY_HZ = SPEED_OF_LIGHT
FLAWS = "gain drift", "pointing error", "noise floor", "wrong spacing", "wrong design"


@dataclass
class Built:
    """An antenna as it is, and as the job states it. `drives` multiply the source, one for each pattern."""

    kind: str
    stated: Antenna
    x: np.ndarray
    y: np.ndarray
    source: np.ndarray
    unique: bool  # whether exact data would fix the field, up to its twin
    drives: list[np.ndarray]
    settings: list[dict]
    design: np.ndarray | None = None
    reach: float = 1.0
    slopes: np.ndarray | None = None  # of each element's own pattern, along u and v

    def matrix(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        waves = np.exp(2j * np.pi * (np.outer(u, self.x) + np.outer(v, self.y)))
        return waves if self.slopes is None else waves * (1 + np.c_[u, v] @ self.slopes)


def _coded(rng: np.random.Generator, shape: tuple[int, ...], chance: float) -> tuple[list, list[dict]]:
    codes = [1j ** rng.integers(4, size=shape)] * int(rng.random() < chance)
    return [np.ones(shape).ravel(), *(code.ravel() for code in codes)], [{}, *({"code": code} for code in codes)]


def _lattice(rng: np.random.Generator, kind: str) -> Built:
    ny, nx = (1, rng.integers(4, 12)) if kind == "row" else rng.integers(5 if kind == "tapered" else 3, 12, 2)
    dx, dy = rng.uniform(0.5, 0.72, 2)
    x, y = np.meshgrid(centred(nx) * dx, centred(ny) * dy)
    source, design = complex_normal(rng, (ny, nx)), None
    if kind == "separable":
        source = np.outer(source[:, 0], source[0])
    if kind == "tapered":
        steer = rng.uniform(-0.3, 0.3) * (rng.random() < 0.3)
        design = np.cos(2.4 * x / (nx * dx)) * np.cos(2.4 * y / (ny * dy)) * np.exp(-2j * np.pi * steer * x)
        source = design * (1 + rng.uniform(0.05, 0.25) * source) * (rng.random(x.shape) > rng.uniform(0, 0.06))
    elif rng.random() < 0.25:
        design = source + rng.uniform(0.1, 0.4) * complex_normal(rng, x.shape)
    drives, settings = _coded(rng, x.shape, {"tapered": 0.6, "row": 0.5}.get(kind, 0.2))
    design = design if kind != "tapered" or rng.random() < 0.7 else None
    # A focused beam is nearly its own twin, and so nearly factors.
    unique = kind == "irregular" or len(drives) > 1
    stated = Array(int(nx), int(ny), dx, dy)
    return Built(kind, stated, x.ravel(), y.ravel(), source.ravel(), unique, drives, settings, design)


def _layout(rng: np.random.Generator, kind: str) -> Built:
    count, side = rng.integers(10, 36), 7
    places = (
        rng.permutation(side**2)[:count, None] // [1, side] % side - 3 + rng.uniform(-0.15, 0.15, (count, 2))
    ) * 0.7
    slopes, table = None, None
    if kind == "embedded":
        slopes, theta, phi = 0.3 * complex_normal(rng, (2, count)), np.arange(0, 91, 3.0), np.arange(0, 360, 10.0)
        way = np.sin(np.radians(theta))[:, None] * np.stack([np.cos(np.radians(phi)), np.sin(np.radians(phi))])[:, None]
        table = ElementPatterns(1 + np.tensordot(slopes.T, way, 1), theta, phi)
    stated, source = Elements(*places.T, patterns=table), complex_normal(rng, (count,))
    design = source + 0.2 * complex_normal(rng, (count,)) if rng.random() < 0.25 else None
    return Built(kind, stated, *places.T, source, True, *_coded(rng, (count,), 0.2), design, slopes=slopes)


def _dish(rng: np.random.Generator, kind: str) -> Built:
    diameter = rng.uniform(60, 2000)
    focal = diameter * rng.uniform(0.35, 0.6)
    x, y = (axis.ravel() for axis in np.meshgrid(*[centred(44) * diameter / 44] * 2))
    x, y = (axis[np.hypot(x, y) < diameter / 2] for axis in (x, y))
    waves = np.cos(np.c_[x, y] @ rng.normal(0, 7 / diameter, (2, 8)) + rng.uniform(0, 7, 8)) @ rng.normal(size=8)
    square = x * x + y * y
    source = np.exp(-rng.uniform(2, 6) * square / diameter**2 + 1j * rng.uniform(0.03, 0.25) * waves)
    path = (4 * focal**2 - square) / (4 * focal**2 + square)
    step = rng.uniform(0.7, 1.2) / np.ptp(path)
    steps = [0, step, -step] if rng.random() < 0.7 else [rng.choice([0, step])]
    drives, settings = [np.exp(-2j * np.pi * d * path) for d in steps], [{"defocus_m": d} for d in steps]
    stated = Aperture(diameter, focal_length_m=focal)
    return Built(kind, stated, x, y, source, len(steps) > 1, drives, settings, reach=rng.uniform(4, 5.5) / diameter)


KINDS = {
    "irregular": (_lattice, 0.32),
    "tapered": (_lattice, 0.22),
    "separable": (_lattice, 0.04),
    "row": (_lattice, 0.06),
    "layout": (_layout, 0.12),
    "embedded": (_layout, 0.08),
    "dish": (_dish, 0.16),
}


def _directions(rng: np.random.Generator, built: Built) -> tuple[str, dict, np.ndarray, np.ndarray]:
    """The sampling's name, a pattern's coordinates, and u and v in its shape; NaN where invisible."""
    per_lobe, reach = rng.uniform(2.3, 4), built.reach
    nu, nv = (int(2 * reach * (np.ptp(axis) + 0.6) * per_lobe) + 1 for axis in (built.x, built.y))
    name = "cut" if built.kind == "row" else rng.choice(["u-v", "θ-φ", "scattered"], p=[0.5, 0.3, 0.2])
    if name == "θ-φ":
        theta, phi = np.linspace(0, np.arcsin(reach), int(0.7 * max(nu, nv))), np.arange(0, 1, 0.36 / max(nu, nv))
        way = np.sin(theta)[:, None] * np.exp(2j * np.pi * phi)
        return name, {"theta_deg": np.degrees(theta), "phi_deg": 360 * phi}, way.real, way.imag
    if name == "scattered":
        way = reach * rng.random(2 * nu * nv) ** 0.5 * np.exp(2j * np.pi * rng.random(2 * nu * nv))
        return name, {"u": way.real, "v": way.imag}, way.real, way.imag
    axes = {"u": np.linspace(-reach, reach, nu), "v": np.linspace(-reach, reach, nv) if name == "u-v" else np.zeros(1)}
    u, v = np.meshgrid(axes["u"], axes["v"])
    return name, axes, np.where(np.hypot(u, v) <= 1, u, np.nan), v


def _restated(antenna: Antenna, factor: float) -> Antenna:
    if isinstance(antenna, Array):
        return replace(antenna, dx_m=antenna.dx_m * factor, dy_m=antenna.dy_m * factor)
    if isinstance(antenna, Aperture):
        return replace(antenna, diameter_m=antenna.diameter_m * factor)
    return replace(antenna, x_m=antenna.x_m * factor, y_m=antenna.y_m * factor)


@dataclass
class Job:
    patterns: list[Pattern]
    antenna: Antenna
    options: dict
    truth: np.ndarray  # the first pattern's field, in the directions in which the antenna really was
    best_nse: float  # of least squares from the truth, with the true model and no flaw
    about: dict = field(default_factory=dict)


def nse(truth: np.ndarray, found: np.ndarray) -> float:
    truth, found = truth[np.isfinite(truth)], found[np.isfinite(truth)]
    return float(
        np.sum(abs(found * np.exp(1j * np.angle(np.vdot(found, truth))) - truth) ** 2) / np.sum(abs(truth) ** 2)
    )


def _best_nse(matrix: np.ndarray, drives: list, source: np.ndarray, powers: list, detector: bool) -> float:
    drive, power = np.array(drives).T, np.array(powers).T

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        radiated = matrix @ (flat.view(complex)[:, None] * drive)
        size = abs(radiated) + 1e-30
        miss, slope = (size**2 - power, 2 * radiated) if detector else (size - power**0.5, radiated / size)
        pull = (((miss * slope).conj().T @ matrix).T * drive).conj().sum(axis=1)
        return np.sum(miss**2), 2 * pull.view(float)

    found = minimize(objective, (source + 0j).view(float), jac=True, method="L-BFGS-B", options={"maxiter": 80}).x
    return nse(matrix @ (source * drives[0]), matrix @ (found.view(complex) * drives[0]))


def draw(seed: int) -> Job:
    rng = np.random.default_rng(seed)
    kind = rng.choice(list(KINDS), p=[share for _, share in KINDS.values()])
    built = KINDS[kind][0](rng, kind)
    sampling, coordinates, u, v = _directions(rng, built)
    seen, snr_db, detector = np.isfinite(u), rng.uniform(10, 60), rng.random() < 0.5
    flaw = rng.choice(FLAWS[: 4 if kind == "dish" else 5]) if rng.random() < 0.5 else "none"
    size, fitted = 10 ** rng.uniform(-1.5, 0), flaw in FLAWS[:3] and rng.random() < 0.5
    matrix = built.matrix(u[seen], v[seen])
    built.source = built.source / np.mean(abs(matrix @ (built.source * built.drives[0])) ** 2) ** 0.5

    def measured(clean: np.ndarray) -> np.ndarray:
        level = 10 ** (-snr_db / 20)
        if detector:
            return abs(clean) ** 2 + level * np.mean(abs(clean) ** 4) ** 0.5 * rng.normal(size=clean.shape)
        return abs(clean + level * complex_normal(rng, clean.shape)) ** 2

    flawless = [measured(matrix @ (built.source * drive)) for drive in built.drives]
    patterns, truths, lobe = [], [], 1 / (np.ptp(built.x) + 0.6)
    for at, (drive, setting, power) in enumerate(zip(built.drives, built.settings, flawless, strict=True)):
        truths.append(matrix @ (built.source * drive))
        if flaw == "pointing error":  # up to half a lobe, anew for each pattern
            du, dv = 0.5 * size * lobe * rng.uniform(-1, 1, 2) * [1, kind != "row"]
            truths[-1] = built.matrix(u[seen] - du, v[seen] - dv) @ (built.source * drive)
            power = measured(truths[-1])
        elif flaw == "gain drift":  # up to 2 dB, from the first sample to the last of all patterns
            power = power * 10 ** (
                0.2 * size * (at + np.linspace(0, 1, len(power))) / len(built.drives) - 0.1 * size / len(built.drives)
            )
        elif flaw == "noise floor":  # up to a tenth of the mean power
            power = power + 0.1 * size**2
        whole = np.full(u.shape, np.nan)
        whole[seen] = power
        patterns.append(Pattern(whole, **coordinates, **setting))
    stated, design = built.stated, built.design
    if flaw == "wrong spacing":  # up to 5 %
        stated = _restated(stated, 1 + 0.05 * size * rng.choice([-1, 1]))
    if flaw == "wrong design":  # from a stale one to another antenna's
        other = built.source.reshape(np.shape(design) or -1) if design is None else design
        other = other.reshape((stated.ny, stated.nx) if isinstance(stated, Array) else -1)
        design = other + 3 * size**0.5 * np.mean(abs(other) ** 2) ** 0.5 * complex_normal(rng, other.shape) * 0.5
    options = {"design": None if design is None else Design(design)}
    if fitted:
        options["fit"] = [{"gain drift": "drift", "pointing error": "pointing", "noise floor": "background"}[flaw]]
    truth = np.full(u.shape, np.nan + 0j)
    truth[seen] = truths[0]
    about = dict(seed=seed, kind=str(kind), unique=built.unique, sampling=str(sampling), patterns=len(patterns))
    about |= dict(
        snr_db=snr_db, detector=detector, flaw=str(flaw), size=size, fitted=bool(fitted), design=design is not None
    )
    return Job(
        patterns, stated, options, truth, _best_nse(matrix, built.drives, built.source, flawless, detector), about
    )
