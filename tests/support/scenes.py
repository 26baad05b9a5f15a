"""Measurements with a known answer. Fields are direct sums, and share no code with the product."""

import io
from dataclasses import asdict, dataclass

import numpy as np

import ringphase

FREQUENCY = 10e9
WAVELENGTH = 299_792_458 / FREQUENCY
SPACING = 0.5**0.5


def noise(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


def positions(count, spacing=1.0):
    return (np.arange(count) - (count - 1) / 2) * spacing


def radiate(source, u, v, dx=SPACING, dy=SPACING):
    """On the grid with axes u and v; spacings in wavelengths."""
    down = np.exp(2j * np.pi * np.outer(v, positions(source.shape[0], dy)))
    return down @ source @ np.exp(2j * np.pi * np.outer(positions(source.shape[1], dx), u))


def one_period(samples, spacing=SPACING):
    return np.linspace(-0.5, 0.5, samples, endpoint=False) / spacing


def measure(field, snr_db, rng, kind="receiver"):
    power, level = abs(field) ** 2, 10 ** (-snr_db / 10)
    if kind == "detector":
        return power + (level * np.nanmean(power**2)) ** 0.5 * rng.normal(size=field.shape)
    noisy = abs(field + (level * np.nanmean(power)) ** 0.5 * noise(rng, *field.shape)) ** 2
    return noisy - level * np.nanmean(power) * (kind == "subtracted")


def nse(truth, estimate):
    """After the best constant phase, over the samples where the truth is given."""
    scored = np.isfinite(truth)
    truth, estimate = truth[scored], estimate[scored]
    turn = np.exp(1j * np.angle(np.vdot(estimate, truth)))
    return np.sum(abs(estimate * turn - truth) ** 2) / np.sum(abs(truth) ** 2)


def npz(**arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


@dataclass
class Scene:
    source: np.ndarray
    field: np.ndarray
    pattern: ringphase.Pattern
    antenna: ringphase.Array

    def retrieve(self, **options):
        return ringphase.retrieve(self.pattern, self.antenna, FREQUENCY, **{"device": "cpu"} | options)

    def field_error(self, field):
        return min(nse(self.field, field), nse(self.field, field.conj()))

    def source_error(self, source):
        return min(nse(self.source, source), nse(self.source, np.flip(source).conj()))

    @property
    def job(self):
        lattice = {name: value for name, value in asdict(self.antenna).items() if name in ("nx", "ny", "dx_m", "dy_m")}
        return {"frequency_hz": FREQUENCY, "antenna": {"kind": "array", **lattice}}

    @property
    def arrays(self):
        return {"power": self.pattern.power, "u": self.pattern.u, "v": self.pattern.v}


def scene(
    source, snr_db=35, *, u=None, v=None, dx=SPACING, dy=SPACING, keep=True, kind="receiver", stated=None, seed=0
):
    """`source` is an array, or the shape of a random one. `stated` is the shape that the job claims."""
    rng = np.random.default_rng(seed)
    source = noise(rng, *source) if isinstance(source, tuple) else source
    u = one_period(4 * source.shape[1], dx) if u is None else u
    v = one_period(4 * source.shape[0], dy) if v is None else v
    field = np.where(keep, radiate(source, u, v, dx, dy), np.nan)
    ny, nx = stated or source.shape
    antenna = ringphase.Array(nx, ny, dx * WAVELENGTH, dy * WAVELENGTH)
    return Scene(source, field, ringphase.Pattern(measure(field, snr_db, rng, kind), u, v), antenna)


def row(source, snr_db, seed=0):
    """At half-wave spacing, on one cut."""
    return scene(source[None], snr_db, u=np.linspace(-1, 1, 181), v=np.zeros(1), dx=0.5, dy=0.5, seed=seed)


def known_samples(case, count):
    """Where the field is strong."""
    strong = np.argwhere(abs(case.field) ** 2 > np.nanmean(abs(case.field) ** 2))
    chosen = np.random.default_rng(0).choice(strong, count, replace=False)
    return [ringphase.KnownField(case.pattern.u[j], case.pattern.v[i], case.field[i, j]) for i, j in chosen]
