"""Antennas of short electric dipoles, with their exact fields, and ranges that measure them.

Nothing here uses the product's models. A wavelength is one metre.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

import ringphase

FREQUENCY, K, ETA = 299_792_458.0, 2 * np.pi, 376.730313
ROOT_HALF = 0.5**0.5


def frame(theta_deg, phi_deg):
    """r, θ and φ on a grid: `[3, theta, phi, 3]`."""
    t, p = np.meshgrid(np.radians(theta_deg), np.radians(phi_deg), indexing="ij")
    radial = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)
    east = np.stack([-np.sin(p), np.cos(p), 0 * p], -1)
    return np.array([radial, np.cross(east, radial), east])


def complex_noise(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * ROOT_HALF


@dataclass(frozen=True)
class Wires:
    places: np.ndarray  # `[dipole, 3]`
    moments: np.ndarray  # `[…, dipole, 3]`, in ampere metres

    def driven(self, drive):
        return Wires(self.places, np.tensordot(np.ravel(drive), self.moments, 1))

    def far(self, theta_deg, phi_deg):
        """r·E as `[θ or φ, …, theta, phi]`."""
        radial, *across = frame(theta_deg, phi_deg)
        rows = [np.tensordot(self.moments, np.exp(1j * K * row @ self.places.T), (-2, -1)) for row in radial]
        summed = np.moveaxis(np.stack(rows, -2), -3, -1)
        return -0.5j * ETA * np.array([np.sum(summed * each, -1) for each in across])

    def electric(self, points):
        """E alone, with no array for each dipole and axis, so that thousands of dipoles fit in memory."""
        flat, fields = points.reshape(-1, 3), []
        for some in np.array_split(flat, len(flat) * len(self.places) // 100_000 + 1):
            r = np.sqrt(np.sum(some**2, 1)[:, None] - 2 * some @ self.places.T + np.sum(self.places**2, 1))
            turn, close = (K * (r % 1)).astype(np.float32), 1 / r + 1 / (1j * K * r**2)
            wave = ETA / (4 * np.pi * r) * (np.cos(turn) - 1j * np.sin(turn))
            along = (some @ self.moments.T - np.sum(self.places * self.moments, 1)) * wave * (1j * K + 3 * close) / r**2
            fields.append(along.sum(1)[:, None] * some - along @ self.places - (wave * (1j * K + close)) @ self.moments)
        return np.concatenate(fields).reshape(points.shape)

    def near(self, points):
        """E and H, from the textbook's components along and across the ray."""
        away = points[..., None, :] - self.places
        r = np.linalg.norm(away, axis=-1, keepdims=True)
        ray, wave = away / r, np.exp(-1j * K * r) / (4 * np.pi * r)
        along = np.sum(self.moments * ray, -1, keepdims=True) * ray
        close = 1 / r + 1 / (1j * K * r**2)
        electric = ETA * wave * (2 * close * along - (1j * K + close) * (self.moments - along))
        return electric.sum(-2), (wave * (1j * K + 1 / r) * np.cross(self.moments, ray)).sum(-2)

    def enclosure(self, margin=0.15, **more):
        return ringphase.Enclosure(size_m=2 * (abs(self.places).max(0) + margin), **more)


def lattice(nx, ny, pitch=0.5):
    x, y = np.meshgrid((np.arange(nx) - (nx - 1) / 2) * pitch, (np.arange(ny) - (ny - 1) / 2) * pitch)
    return np.stack([x.ravel(), y.ravel(), 0 * x.ravel()], -1)


def over_ground(centres, axes, coupling=0.0):
    """One port for each dipole, a quarter wave over a ground plane. A port drives its neighbours too."""
    gaps = np.linalg.norm(centres[:, None] - centres, axis=-1)
    ports = np.eye(len(gaps)) + coupling * (gaps > 0) * np.exp(-1j * K * gaps) * (0.5 / gaps.clip(0.5)) ** 2
    moments = 1e-3 * ports[..., None] * np.broadcast_to(axes, centres.shape)
    lift = np.array([0, 0, 0.25])
    return Wires(np.vstack([centres + lift, centres - lift]), np.concatenate([moments, -moments], axis=1))


def embedded(array, centres, last_deg=90, ports=slice(None)):
    theta, phi = np.arange(0, last_deg + 1, 5.0), np.arange(0, 360, 6.0)
    own = Wires(array.places, array.moments[ports]).far(theta, phi)
    own *= np.exp(-1j * K * np.einsum("nc,tpc->ntp", centres[ports], frame(theta, phi)[0]))
    return ringphase.VectorPatterns(*own, theta, phi)


@dataclass(frozen=True)
class Range:
    rng: np.random.Generator
    floor_db: float = -55.0  # under the peak
    trace_db: float = 0.03
    jitter: float = 0.0  # of each probe's place
    echo: float = 0.0  # a scatterer's field, against the antenna's RMS
    imbalance_db: float = 0.0  # of the φ channel

    @classmethod
    def random(cls, rng):
        flaws = rng.random(3) < 0.3
        sizes = rng.uniform(0.002, 0.015), 10 ** rng.uniform(-2.3, -1.2), rng.normal(0, 0.5)
        return cls(rng, rng.uniform(-60, -38), rng.uniform(0, 0.1), *(flaws * sizes))

    def power(self, readings, directions):
        rng, size = self.rng, np.mean(abs(readings) ** 2) ** 0.5
        readings = readings + self.echo * size * np.exp(1j * K * directions @ rng.normal(0, 1.5, 3))
        readings = readings + abs(readings).max() * 10 ** (self.floor_db / 20) * complex_noise(rng, *readings.shape)
        return abs(readings) ** 2 * 10 ** (self.trace_db / 10 * rng.normal(size=readings.shape))

    def sphere(self, wires, theta, phi, radius, names=("theta", "phi"), offset=0.0, **more):
        """The EIRP in each component; a radius of None is the far field."""
        radial, *across = frame(theta, phi)
        if radius is None:
            one, other = wires.far(theta, phi)
        else:
            points = radius * radial - offset + self.jitter * self.rng.normal(size=radial.shape)
            one, other = radius * np.sum(wires.electric(points) * np.array(across), -1)
        known = {"theta": one, "phi": other * 10 ** (self.imbalance_db / 20), "slant": (one + other) * ROOT_HALF}
        known |= {"rhcp": (one + 1j * other) * ROOT_HALF}
        powers = 4 * np.pi / ETA * self.power(np.array([known[name] for name in names]), radial)
        where = dict(theta_deg=theta, phi_deg=phi, radius_m=radius, quantity="eirp_w")
        return [
            ringphase.Pattern(power, **where, component=name, **more) for name, power in zip(names, powers, strict=True)
        ]

    def points(self, wires, points, probes):
        points, probes = np.broadcast_arrays(points, probes)
        readings = np.sum(wires.near(points + self.jitter * self.rng.normal(size=points.shape))[0] * probes, -1)
        power = self.power(readings, points / np.linalg.norm(points, axis=-1, keepdims=True))
        return ringphase.Pattern(power, position_m=points, polarisation=probes, quantity="field_v2_m2")


@dataclass(frozen=True)
class Scene:
    patterns: list
    antenna: object
    truth: Wires
    options: dict = field(default_factory=dict)
    about: dict = field(default_factory=dict)
    drive: np.ndarray | None = None

    def retrieve(self, **options):
        return ringphase.retrieve(self.patterns, self.antenna, FREQUENCY, **self.options | options)

    def _grid(self, found):
        step = min(3.0, 12 / abs(self.truth.places).max())
        return np.arange(step / 2, found.report.radiation.cone_deg, step), np.arange(0, 360, step)

    def nse(self, found):
        theta, phi = self._grid(found)
        fields, weight = found.radiate(theta_deg=theta, phi_deg=phi), np.sin(np.radians(theta))[:, None] ** 0.5
        true, own = self.truth.far(theta, phi) * weight, np.array([fields["e_theta"], fields["e_phi"]]) * weight
        overlap = max(abs(np.vdot(each, true)) for each in (own, *[own.conj()] * found.report.twin_fits_equally))
        return float((np.sum(abs(own) ** 2) - 2 * overlap) / np.sum(abs(true) ** 2) + 1)

    def eirp_error_db(self, found):
        radiation = found.report.radiation
        if radiation.peak_eirp_dbm is None:
            return None
        theta, phi = self._grid(found)
        power = np.sum(abs(self.truth.far(theta, phi)) ** 2, 0)
        row, column = np.unravel_index(power.argmax(), power.shape)
        around = np.linspace(-3, 3, 25)
        peak = np.sum(abs(self.truth.far(theta[row] + around, phi[column] + around)) ** 2, 0).max()
        return float(radiation.peak_eirp_dbm - 10 * np.log10(4e3 * np.pi / ETA * peak))


def _built(design, rng, error=0.08, dead=0):
    drive = design * (1 + error * complex_noise(rng, *design.shape))
    drive.flat[rng.choice(design.size, dead, replace=False)] = 0
    return drive


def chamber(
    rng, shape=(4, 5), radius=8.0, offset=(1.0, -0.7, 0.5), known="all", coupling=0.1, shifters=0.03, room=None
):
    """An array on a turntable, in three beams of its codebook. `known` is which element patterns the job has."""
    room, centres = room or Range(rng), lattice(*shape[::-1])
    array, design = over_ground(centres, np.eye(3)[0], coupling), np.ones(shape, complex)
    drive, step = _built(design, rng, dead=1), 36 / max(shape)
    theta, phi, patterns = np.arange(0, 76, step * 0.75), np.arange(0, 360, step), []
    for beam in (0, 0, 0), (0.4, 0.1, 0), (-0.2, -0.4, 0):
        code = 1j ** (np.round(-8 * centres @ beam) / 2).reshape(shape)
        actual = drive * np.where(code == 1, 1, _built(code, rng, shifters))
        patterns += room.sphere(array.driven(actual), theta, phi, radius, offset=np.array(offset), code=code)
    middle = shape[0] // 2 * shape[1] + shape[1] // 2
    ports = {"all": slice(None), "one": slice(middle, middle + 1)}.get(known)
    element = ports and embedded(array, centres, ports=ports)
    antenna = ringphase.Array(*shape[::-1], 0.5, 0.5, element_pattern=element, polarisation="x", offset_m=offset)
    return Scene(patterns, antenna, array.driven(drive), {"design": ringphase.Design(design)}, {"known": known}, drive)


def _any_chamber(rng):
    shape, room = tuple(rng.integers(3, 9, 2)), Range.random(rng)
    radius, known = max(shape) * rng.uniform(1.3, 5), rng.choice(["all", "all", "one", "none"])
    offset, coupling, shifters = (
        rng.normal(0, 0.08 * radius, 3) * [1, 1, 0.4],
        rng.uniform(0, 0.2),
        rng.uniform(0, 0.12),
    )
    scene = chamber(rng, shape, radius, offset, known, coupling, shifters, room)
    misplaced = offset + rng.normal(0, 0.15, 3) * (rng.random() < 0.3)
    options = scene.options if rng.random() < 0.7 else {}
    return replace(scene, antenna=replace(scene.antenna, offset_m=misplaced), options=options)


def fixed_probe(rng, shape=(4, 4), shifters=0.03, room=None, distance=2.0, coupling=0.1):
    room, centres, count = room or Range(rng), lattice(*shape[::-1]), shape[0] * shape[1]
    array, point = over_ground(centres, np.eye(3)[0], coupling), np.array([[-1.0, 0.6, distance * max(shape)]])
    drive, states = _built(np.ones(shape, complex), rng, 0.3, dead=1), rng.integers(0, 4, (8 * count + 12, count))
    states[-12:] = states[0]
    each = np.array([array.driven(port).near(point)[0][0, 0] for port in np.eye(count)])
    actual = _built(np.tile(1j ** np.arange(4), (count, 1)), rng, shifters)
    readings = (actual / actual[:, :1])[np.arange(count), states] * drive.ravel() @ each
    where = dict(position_m=point, polarisation=np.eye(3)[:1], quantity="field_v2_m2")
    pattern = ringphase.Pattern(room.power(readings[:, None], point), **where, codes=1j ** states.reshape(-1, *shape))
    antenna = ringphase.Array(*shape[::-1], 0.5, 0.5, element_pattern=embedded(array, centres))
    return Scene([pattern], antenna, array.driven(drive), drive=drive)


def mast(rng, rings=3, around=6, shifters=0.03, room=None):
    """Upright dipoles round a mast, each before a reflector, plain and coded in the far field."""
    room, turn = room or Range(rng), np.tile(2 * np.pi * np.arange(around) / around, rings)
    outward, height = (
        np.stack([np.cos(turn), np.sin(turn), 0 * turn], -1),
        np.repeat(np.arange(rings) - (rings - 1) / 2, around),
    )
    centres, moments = (
        outward * around / 10 + 0.6 * height[:, None] * [0, 0, 1],
        1e-3 * np.eye(len(turn))[..., None] * [0, 0, 1],
    )
    array = Wires(np.vstack([centres, centres - 0.25 * outward]), np.concatenate([moments, 0.8j * moments], axis=1))
    design, code = np.ones(len(turn), complex), 1j ** rng.integers(0, 4, len(turn))
    drive, axes = _built(design, rng, dead=1), (np.arange(0, 181, 6.0), np.arange(0, 360, 6.0))
    patterns = room.sphere(array.driven(drive), *axes, None, ["theta"])
    patterns += room.sphere(array.driven(drive * _built(code, rng, shifters)), *axes, None, ["theta"], code=code)
    antenna = ringphase.Elements(*centres.T[:2], z_m=centres[:, 2], patterns=embedded(array, centres, 180))
    return Scene(patterns, antenna, array.driven(drive), {"design": ringphase.Design(design)}, drive=drive)


def two_ports(rng, shape=(3, 3), names=("theta", "phi", "rhcp"), room=None):
    """A dual-polarised array, whose elements file has two ports in each place."""
    room, centres = room or Range(rng), np.tile(lattice(*shape[::-1]), (2, 1))
    array = over_ground(centres, np.repeat(np.eye(3)[:2], len(centres) // 2, axis=0))
    design, code = np.ones(len(centres), complex), 1j ** rng.integers(0, 4, len(centres))
    drive, axes, radius = _built(design, rng, dead=1), (np.arange(0, 76, 5.0), np.arange(0, 360, 8.0)), 3.0 * max(shape)
    patterns = room.sphere(array.driven(drive), *axes, radius, names)
    patterns += room.sphere(array.driven(drive * _built(code, rng, 0.03)), *axes, radius, names, code=code)
    antenna = ringphase.Elements(*centres.T[:2], patterns=embedded(array, centres))
    return Scene(patterns, antenna, array.driven(drive), {"design": ringphase.Design(design)}, drive=drive)


def any_antenna(rng, kind=None, size=None):
    """A cloud of currents, an end-fire row, a helix, or a small panel; most of them turned at random."""
    kind, size = kind or rng.choice(["cloud", "row", "helix", "panel"]), size or rng.uniform(0.8, 2.0)
    along = np.linspace(-size / 2, size / 2, int(24 * size))
    if kind == "cloud":
        return Wires(rng.uniform(-size / 3, size / 3, (12, 3)), 1e-3 * complex_noise(rng, 12, 3))
    if kind == "panel":
        centres = lattice(count := int(size / 0.5) + 2, count - 1)
        phases = np.exp(-1j * K * centres @ rng.uniform(-0.3, 0.3, 3))
        return over_ground(centres, rng.choice([0, 1, 1j]) * np.eye(3)[1] + np.eye(3)[0]).driven(
            _built(phases, rng, 0.2)
        )
    turn = 2 * np.pi * along / 0.23 * (kind == "helix")
    places = np.stack([0.16 * np.cos(turn) * (kind == "helix"), 0.16 * np.sin(turn), along], -1)
    currents = 1e-3 * _built(np.exp(-1j * (1.1 * K * along + turn)), rng, 0.2)
    moments = currents[:, None] * np.stack([-np.sin(turn), np.cos(turn), 0 * turn + 0.2 * (kind == "helix")], -1)
    order = np.roll([0, 1, 2], rng.integers(3))
    return Wires(places[:, order], moments[:, order])


def spheres(rng, wires=None, names=("theta", "phi", "rhcp"), count=2, last_deg=180, room=None):
    room, wires = room or Range(rng), wires or any_antenna(rng)
    size = np.linalg.norm(abs(wires.places).max(0) + 0.15)
    step = 360 / np.ceil(3.2 * K * size + 12)
    axes, radii = (np.arange(step / 2, last_deg, step), np.arange(0, 359.9, step)), (5 * size + 2, size + 1)[:count]
    patterns = [each for radius in radii for each in room.sphere(wires, *axes, radius, names)]
    return Scene(patterns, wires.enclosure(), wires, about={"polarisations": len(names), "surfaces": int(count)})


def _any_spheres(rng):
    names = ("theta", "phi", rng.choice(["rhcp", "slant"]))[: rng.integers(2, 4)]
    scene = spheres(
        rng, None, names, rng.choice([1, 2], p=[0.1, 0.9]), rng.choice([180, 180, 150, 120]), Range.random(rng)
    )
    is_tight = rng.random() < 0.15  # the box then cuts through the antenna
    return replace(
        scene,
        antenna=scene.truth.enclosure(-0.1)
        if is_tight and abs(scene.truth.places).max(0).min() > 0.2
        else scene.antenna,
    )


def large_beam(rng, size, kind="steered"):
    """A round array of so many wavelengths across, with a faint back lobe, as a dish or a lens has."""
    centres = lattice(count := int(size / 0.6) + 1, count, 0.6)
    centres = centres[(rho := np.linalg.norm(centres, axis=1) / (size / 2 - 0.3)) < 1]
    rho, lift = rho[rho < 1], np.array([0, 0, 0.125])
    drive = _built((1 - 0.7 * rho**2) * np.exp(-1j * K * centres @ rng.normal(0, 0.12, 3)), rng, 0.15)
    others = {"defocused": np.exp(-6j * rho**2), "difference": np.sign(centres[:, 0] + 1e-3)}
    drive *= (others | {"random": complex_noise(rng, len(rho))}).get(kind, 1)
    moments = 1e-3 * drive[:, None] * [1, rng.choice([0.05, 0.3j, 1j]), 0]
    return Wires(np.vstack([centres + lift, centres - lift]), np.vstack([moments, 1j * moments]))


def large(rng, size=8.0, kind="steered", names=("theta", "phi", "rhcp"), last_deg=180, room=None):
    room, wires = room or Range(rng, -70), large_beam(rng, size, kind)
    step = 360 / (10 * np.ceil((1.6 * K * size + 30) / 10))
    axes = np.arange(step / 2, last_deg, step), np.arange(0, 359.99, step)
    patterns = [each for radius in (2.5 * size, size / 2 + 2) for each in room.sphere(wires, *axes, radius, names)]
    about = {"polarisations": len(names), "kind": kind}
    return Scene(patterns, ringphase.Enclosure(radius_m=size / 2), wires, about=about)


def _any_large(rng):
    room, kind = Range.random(rng), rng.choice(["steered", "steered", "defocused", "difference", "random"])
    names, last_deg = ("theta", "phi", rng.choice(["rhcp", "slant"]))[: rng.integers(2, 4)], rng.choice([180, 150, 100])
    return large(rng, rng.uniform(7.5, 12), str(kind), names, last_deg, replace(room, floor_db=room.floor_db - 15))


def track(rng, wires=None, room=None):
    """Two wandering spirals, with crossed probes that roll."""
    room, wires, patterns = room or Range(rng), wires or any_antenna(rng), []
    size = np.linalg.norm(abs(wires.places).max(0) + 0.15)
    along = np.linspace(0.002, 0.998, int(8 * (K * size + 2) ** 2))
    for radius in size + 1.5, 4 * size + 3:
        height, turn = np.cos(np.pi * along), 2 * np.pi * (2 * (K * size + 2) * along + rng.random())
        radial = np.stack([*(1 - height**2) ** 0.5 * [np.cos(turn), np.sin(turn)], height], -1)
        east, roll = (
            np.stack([-np.sin(turn), np.cos(turn), 0 * turn], -1),
            np.sin(200 * along) + np.array([[0], [np.pi / 2]]),
        )
        probes = np.cos(roll)[..., None] * east + np.sin(roll)[..., None] * np.cross(radial, east)
        patterns.append(room.points(wires, radial * radius * (1 + 0.1 * np.sin(350 * along))[:, None], probes))
    return Scene(patterns, wires.enclosure(), wires)


def planes(rng, polarisations=4, size=1.0, room=None):
    room, wires, axis = (
        room or Range(rng),
        any_antenna(rng, "panel", size),
        np.arange(-3 - 2 * size, 3.01 + 2 * size, 0.45),
    )
    probes = np.array([(1, 0, 0), (0, 1, 0), (ROOT_HALF, 1j * ROOT_HALF, 0), (ROOT_HALF, ROOT_HALF, 0)])[:polarisations]
    grids = (np.stack(np.broadcast_arrays(axis, axis[:, None], z), -1) for z in (1.5, 3 + size))
    patterns = [room.points(wires, grid, probes[:, None, None]) for grid in grids]
    return Scene(patterns, wires.enclosure(), wires, about={"polarisations": polarisations})


FAMILIES = {
    "chamber": _any_chamber,
    "fixed-probe": lambda rng: fixed_probe(
        rng, tuple(rng.integers(3, 8, 2)), rng.uniform(0, 0.1), Range.random(rng), *rng.uniform([0.3, 0], [3, 0.25])
    ),
    "mast": lambda rng: mast(rng, rng.integers(1, 5), rng.integers(4, 11), rng.uniform(0, 0.15), Range.random(rng)),
    "two-ports": lambda rng: two_ports(
        rng, tuple(rng.integers(2, 6, 2)), ("theta", "phi", "rhcp")[: rng.integers(2, 4)], Range.random(rng)
    ),
    "spheres": _any_spheres,
    "large": _any_large,
    "track": lambda rng: track(rng, room=Range.random(rng)),
    "planes": lambda rng: planes(rng, int(rng.integers(2, 5)), rng.uniform(0.6, 1.5), Range.random(rng)),
}
TIMED = {
    "an 8 × 8 array in a chamber": partial(chamber, shape=(8, 8), radius=15, offset=(3, -2, 1.5)),
    "the same at a fixed probe": partial(fixed_probe, shape=(8, 8)),
    "64 dipoles round a mast": partial(mast, rings=4, around=16),
    "a helix on two spheres": lambda rng: spheres(rng, any_antenna(rng, "helix", 2.0)),
    "a panel on two spheres": lambda rng: spheres(rng, any_antenna(rng, "panel", 2.0), ("theta", "phi")),
    "a panel from a drone": lambda rng: track(rng, any_antenna(rng, "panel", 2.0)),
    "a panel on two planes": partial(planes, size=2.5),
    "a beam of 30 wavelengths on two spheres": partial(large, size=30.0),
}
