"""Small random jobs with a known answer, and the flaws of real ranges. Fields are direct sums; lengths are in λ."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

import range_errors
from ringphase import Aperture, Array, Design, ElementPatterns, Elements, Pattern
from ringphase.backend.arrays import complex_normal
from ringphase.inputs.antennas import Antenna
from ringphase.inputs.units import SPEED_OF_LIGHT
from ringphase.operators.grid import centred

FREQUENCY_HZ = SPEED_OF_LIGHT
FLAWED = 0.6  # of the jobs
SPARSE = 0.12  # of the jobs, which are sampled below the Nyquist rate of their power
FLAWS = {
    "gain drift": range_errors.gain_drift,
    "pointing error": range_errors.pointing_error,
    "noise floor": range_errors.noise_floor,
    "stray signal": range_errors.stray_signal,
    "gain ripple": range_errors.gain_ripple,
    "echo": range_errors.echo,
    "coupling": range_errors.coupling,
    "code error": range_errors.code_error,
    "element pattern": range_errors.element_pattern,
    "trace noise": range_errors.trace_noise,
    "correlated noise": range_errors.correlated_noise,
    "wrong spacing": None,
    "wrong design": None,
}
MENDED_BY = {"gain drift": "drift", "pointing error": "pointing", "noise floor": "background"}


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
    variant: str = ""

    def matrix(self, u: np.ndarray, v: np.ndarray, z: float | None = None) -> np.ndarray:
        """Towards (u, v), or to those places on the plane z."""
        if z:
            distance = np.sqrt((u[:, None] - self.x) ** 2 + (v[:, None] - self.y) ** 2 + z * z)
            return np.exp(-2j * np.pi * distance) / distance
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


def _smooth_dish(rng: np.random.Generator, kind: str) -> Built:
    """One pattern of a dish that is stated to be smoothly lit. Its `variant` says what else is true of it."""
    variant = str(rng.choice(["plain", "blockage and struts", "beam off centre", "not smoothly lit"]))
    diameter, cells = 10 ** rng.uniform(1, 3), 72
    x, y = (axis.ravel() for axis in np.meshgrid(*[centred(cells) * diameter / cells] * 2))
    x, y = (axis[np.hypot(x, y) < diameter / 2] for axis in (x, y))
    place, focal = (x + 1j * y) / diameter, diameter * rng.uniform(0.3, 0.6)

    def waves(per_diameter: float) -> np.ndarray:
        angles = np.c_[x, y] @ rng.normal(0, per_diameter / diameter, (2, 24)) + rng.uniform(0, 7, 24)
        return np.cos(angles) @ rng.normal(size=24) / 12**0.5

    source = np.exp(-rng.uniform(2, 8) * abs(place - rng.normal(0, 0.02)) ** 2)
    source = source * np.exp(1j * rng.uniform(0.05, 0.5) * waves(rng.uniform(4, 12)))
    path, reach = (
        (4 * focal**2 - x * x - y * y) / (4 * focal**2 + x * x + y * y),
        min(rng.uniform(4.5, 8) / diameter, 0.7),
    )
    defocus, shadows = rng.choice([0, 1, 1, 1]) * rng.choice([-1, 1]) * rng.uniform(0.4, 1.3) / np.ptp(path), {}
    if variant == "blockage and struts" or (variant == "not smoothly lit" and rng.random() < 0.4):
        hole, width, angles = (
            rng.uniform(0.08, 0.2),
            rng.uniform(0.015, 0.04),
            rng.uniform(0, 90) + np.arange(0, 271, 90),
        )
        along = place[:, None] * np.exp(-1j * np.radians(angles))
        source *= (abs(place) > hole / 2) & ((along.real < 0) | (abs(along.imag) > width / 2)).all(axis=1)
        if variant == "blockage and struts":
            shadows = {"blockage_diameter_m": hole * diameter, "struts": [(each, width * diameter) for each in angles]}
    elif variant == "not smoothly lit":
        source *= np.exp(rng.uniform(0.05, 0.35) * waves(rng.uniform(6, 16)))
    elif variant == "beam off centre":
        source *= np.exp(-2j * np.pi * np.c_[x, y] @ rng.uniform(-0.3, 0.3, 2) * reach)
    drive, is_stated = np.exp(-2j * np.pi * defocus * path), rng.random() < 0.5
    stated, settings = Aperture(diameter, focal_length_m=focal, **shadows), [{"defocus_m": defocus * is_stated}]
    source, drive = (source, drive) if is_stated else (source * drive, drive**0)
    variant += ", in focus" * (not defocus)
    return Built(kind, stated, x, y, source, True, [drive], settings, reach=reach, variant=variant)


def _near_field(rng: np.random.Generator, kind: str) -> Built:
    """An array, or a horn's aperture, before two or three planes."""
    if kind == "near array":
        built = _lattice(rng, rng.choice(["irregular", "tapered"]))
        stated, x, y, source = built.stated, built.x, built.y, built.source
    else:
        stated = Aperture(diameter := rng.uniform(3, 6))
        x, y = (axis.ravel() for axis in np.meshgrid(*[centred(27) * diameter / 27] * 2))
        x, y = (axis[np.hypot(x, y) < diameter / 2] for axis in (x, y))
        ripple = np.exp(1j * np.c_[x, y] @ rng.normal(0, 2, (2, 8))) @ complex_normal(rng, (8,))
        bend = rng.uniform(4, 10) * (x * x + rng.uniform(0.6, 1.4) * y * y) + 1j * rng.uniform(0, 8) * (x * x + y * y)
        source = np.exp(-bend / diameter**2) * (1 + 0.04 * ripple)
    depths = rng.uniform(1.5, 3) + np.cumsum([0, *rng.uniform(2, 5, rng.integers(1, 3))])
    settings, reach = [{"z_m": z} for z in depths], np.hypot(x, y).max() + rng.uniform(1.5, 3)
    return Built(kind, stated, x, y, source, True, [np.ones(len(x))] * len(depths), settings, reach=reach)


KINDS = {
    "irregular": (_lattice, 0.28),
    "tapered": (_lattice, 0.2),
    "separable": (_lattice, 0.03),
    "row": (_lattice, 0.05),
    "layout": (_layout, 0.1),
    "embedded": (_layout, 0.07),
    "dish": (_dish, 0.14),
    "near array": (_near_field, 0.07),
    "near horn": (_near_field, 0.06),
    "smooth dish": (_smooth_dish, 0.0),  # drawn only when it is asked for
}


def _directions(rng: np.random.Generator, built: Built, sparse: bool) -> tuple[str, dict, np.ndarray, np.ndarray]:
    """The sampling's name, a pattern's coordinates, and u and v in its shape; NaN where invisible."""
    per_lobe, reach = rng.uniform(1.5, 2) if sparse else rng.uniform(2.3, 4), built.reach
    if built.kind.startswith("near"):
        axis = np.arange(-reach, reach, rng.uniform(0.5, 0.6) if sparse else rng.uniform(0.3, 0.5))
        return "plane", {"x_m": axis, "y_m": axis}, *np.meshgrid(axis, axis)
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
    source: np.ndarray
    about: dict = field(default_factory=dict)


def nse(truth: np.ndarray, found: np.ndarray) -> float:
    truth, found = truth[np.isfinite(truth)], found[np.isfinite(truth)]
    return float(
        np.sum(abs(found * np.exp(1j * np.angle(np.vdot(found, truth))) - truth) ** 2) / np.sum(abs(truth) ** 2)
    )


def _best_nse(matrices: list, source: np.ndarray, powers: list, detector: bool) -> float:
    matrix, power = np.concatenate(matrices), np.concatenate(powers)

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        radiated = matrix @ flat.view(complex)
        size = abs(radiated) + 1e-30
        miss, slope = (size**2 - power, 2 * radiated) if detector else (size - power**0.5, radiated / size)
        return np.sum(miss**2), 2 * ((miss * slope).conj() @ matrix).conj().view(float)

    found = minimize(objective, (source + 0j).view(float), jac=True, method="L-BFGS-B", options={"maxiter": 80}).x
    return nse(matrices[0] @ source, matrices[0] @ found.view(complex))


def _possible_flaws(built: Built) -> list[str]:
    is_near, is_aperture = built.kind.startswith("near"), isinstance(built.stated, Aperture)
    impossible = {
        "coupling": is_aperture,
        "code error": "code" not in built.settings[-1],
        "element pattern": is_near or is_aperture,
        "wrong design": is_aperture,
    }
    return [name for name in FLAWS if not impossible.get(name)]


def _measured(field: np.ndarray, noise: np.ndarray, snr_db: float, detector: bool) -> np.ndarray:
    level = 10 ** (-snr_db / 20)
    if detector:
        return abs(field) ** 2 + level * np.mean(abs(field) ** 4) ** 0.5 * 2**0.5 * noise.real
    return abs(field + level * noise) ** 2


def _wrong_design(rng: np.random.Generator, built: Built, size: float) -> np.ndarray:
    """From a stale one to another antenna's."""
    other = built.source if built.design is None else built.design
    other = other.reshape((built.stated.ny, built.stated.nx) if isinstance(built.stated, Array) else -1)
    return other + 1.5 * size**0.5 * np.mean(abs(other) ** 2) ** 0.5 * complex_normal(rng, other.shape)


def draw(seed: int, only: str | None = None) -> Job:
    rng = np.random.default_rng(seed)
    kind = only or str(rng.choice(list(KINDS), p=[share for _, share in KINDS.values()]))
    built, sparse = KINDS[kind][0](rng, kind), bool(rng.random() < SPARSE)
    sampling, coordinates, u, v = _directions(rng, built, sparse)
    seen, snr_db, detector = np.isfinite(u), rng.uniform(10, 60), bool(rng.random() < 0.5)
    flaw = str(rng.choice(_possible_flaws(built))) if rng.random() < FLAWED else "none"
    size, depths = 10 ** rng.uniform(-1.5, 0), [setting.get("z_m") for setting in built.settings]
    fitted = flaw in MENDED_BY and not (depths[0] and flaw == "pointing error") and bool(rng.random() < 0.3)
    matrices = [built.matrix(u[seen], v[seen], z) * drive for z, drive in zip(depths, built.drives, strict=True)]
    built.source = built.source / np.mean(abs(matrices[0] @ built.source) ** 2) ** 0.5

    def radiate(source: np.ndarray, *where: np.ndarray) -> np.ndarray:
        return built.matrix(*where) @ source

    def whole(values: np.ndarray) -> np.ndarray:
        filled = np.full(u.shape, np.nan, values.dtype)
        filled[seen] = values
        return filled

    patterns, flawless, truths, lobe = [], [], [], 0.7 if depths[0] else 1 / (np.ptp(built.x) + 0.6)
    for at, (drive, setting) in enumerate(zip(built.drives, built.settings, strict=True)):
        where = u[seen], v[seen], depths[at], lobe, built.x, built.y
        common = np.random.default_rng([seed, 1])
        take = range_errors.Take(at, len(depths), *where, built.source, drive, radiate, size, rng, common)
        clean = take.field
        if spoil := FLAWS.get(flaw):
            spoil(take)
        noise = lfilter([(1 - take.correlation**2) ** 0.5], [1, -take.correlation], complex_normal(rng, clean.shape))
        power = _measured(take.field + take.stray, noise, snr_db, detector) * take.gain + take.floor
        patterns.append(Pattern(whole(power), **coordinates, **setting))
        flawless.append(_measured(clean, noise, snr_db, detector))
        truths.append(take.field)
    stated, design = built.stated, _wrong_design(rng, built, size) if flaw == "wrong design" else built.design
    if flaw == "wrong spacing":  # up to 5 %
        stated = _restated(stated, 1 + 0.05 * size * rng.choice([-1, 1]))
    options = {"design": None if design is None else Design(design), "fit": [MENDED_BY[flaw]] if fitted else []}
    options["smooth_illumination"] = kind == "smooth dish"
    unique = built.unique and not (sparse and len(patterns) == 1)  # one pattern needs its Nyquist rate
    about = dict(
        seed=seed,
        kind=built.variant or kind,
        unique=unique,
        sampling=str(sampling),
        sparse=sparse,
        patterns=len(patterns),
    )
    about |= dict(snr_db=snr_db, detector=detector, flaw=flaw, size=size, fitted=fitted, design=design is not None)
    return Job(
        patterns,
        stated,
        options,
        whole(truths[0]),
        _best_nse(matrices, built.source, flawless, detector),
        built.source,
        about,
    )
