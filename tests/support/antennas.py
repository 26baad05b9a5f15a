"""Dishes and tapered arrays with a known answer, by direct sums."""

import numpy as np

from ringphase import Aperture, Pattern
from support.scenes import WAVELENGTH, measure, noise, positions

K = 2 * np.pi / WAVELENGTH
DISH = Aperture(60.0, blockage_diameter_m=6.0, focal_length_m=22.0)  # 2,000 wavelengths across
DISH_AXIS = positions(150, 0.4)
DISH_X, DISH_Y = np.meshgrid(DISH_AXIS, DISH_AXIS)
RHO = np.hypot(DISH_X, DISH_Y)
LOBE = WAVELENGTH / 60


def field_of(source, x, y, u, v):
    """Point sources at (x, y) in metres, towards any (u, v)."""
    return np.exp(1j * K * (u[..., None] * x.ravel() + v[..., None] * y.ravel())) @ source.ravel()


def tapered(ny, nx):
    return np.outer(np.cos(0.8 * np.pi * positions(ny) / ny), np.cos(0.8 * np.pi * positions(nx) / nx)) + 0j


def flat_topped(side, rng):
    """A beam over an off-centre ellipse, by alternating projections from a curved phase, with errors of 10 %."""
    u, axis = np.fft.fftfreq(3 * side), positions(side) / positions(side)[-1] * side**0.5
    reach = np.hypot((u + 0.4 * u[:, None] - 0.03) / 0.2, u[:, None] / 0.11)
    design = np.exp(0.25j * (axis**2 + 0.6 * axis[:, None] ** 2) + 0.3j * rng.normal(size=(side, side)))
    for _ in range(100):
        field = np.fft.fft2(design, reach.shape)
        wanted = np.where(reach < 1, 1, np.minimum(abs(field), np.where(reach < 1.5, 1, 0.03)))
        design = np.fft.ifft2(wanted * np.exp(1j * np.angle(field)))[:side, :side]
    return design * (1 + 0.2 * noise(rng, side, side))


def as_built(design, rng):
    return design * (1 + 0.05 * rng.normal(size=design.shape)) * np.exp(0.1j * rng.normal(size=design.shape))


def dish_field(surface_m=0.0, defocus_m=0.0):
    """The aperture field for a surface that is off along its normal, towards the focus."""
    cos_incidence = np.cos(np.arctan2(RHO, 22 - RHO**2 / 88) / 2)
    path = defocus_m * (4 * 22**2 - RHO**2) / (4 * 22**2 + RHO**2) - 2 * surface_m * cos_incidence
    return (RHO < 30) * (RHO > 3) * 10 ** (-0.5 * (RHO / 30) ** 2) * np.exp(-1j * K * path)


def dish_maps(surface_m, snr_db=50, defocus_m=0.0, offsets=((0, 0),) * 3, gains=(1, 1, 1), background=0.0, seed=0):
    """Three maps, each on a grid of its own, and the first one's field."""
    rng, patterns, fields = np.random.default_rng(seed), [], []
    for step, count, (du, dv), gain in zip((0, 0.045, -0.045), (37, 33, 35), offsets, gains, strict=True):
        u, v = np.linspace(-5, 5, count) * LOBE, np.linspace(5, -5, count + 2) * LOBE
        down, across = (np.exp(1j * K * np.outer(axis, DISH_AXIS)) for axis in (v - dv, u - du))
        fields.append(down @ dish_field(surface_m, defocus_m + step) @ across.T)
        level = np.mean(abs(fields[0]) ** 2)
        power = abs(fields[-1] + (level * 10 ** (-snr_db / 10)) ** 0.5 * noise(rng, *fields[-1].shape)) ** 2
        patterns.append(Pattern(gain * power + background * level, u, v, defocus_m=step))
    return patterns, fields[0]


def coded_pair(source, x, y, u, v, snr_db, rng):
    """Patterns without and with a code, at the points (u, v), and the first one's field."""
    code = 1j ** rng.integers(4, size=source.shape)
    fields = [field_of(source * drive, x, y, u, v) for drive in (1, code)]
    first, second = (measure(field, snr_db, rng) for field in fields)
    return [Pattern(first, u, v), Pattern(second, u, v, code=code)], fields[0]


def near_planes(source, pitch, depths, snr_db, rng, cos_power=0, step=0.45, reach=8, probe=lambda u, v: 1):
    """Point sources summed directly, on planes that are off centre. The other lengths are in wavelengths."""
    patterns, fields = [], []
    for depth in depths:
        x, y = (np.arange(-reach, reach + extra * step, step) * WAVELENGTH for extra in (2, 0))
        dx, dy = x[:, None] - positions(source.shape[1], pitch), y[:, None] - positions(source.shape[0], pitch)
        z = depth * WAVELENGTH
        distance = np.sqrt(dy[:, None, :, None] ** 2 + dx[None, :, None, :] ** 2 + z**2)
        waves = np.exp(-2j * np.pi * distance / WAVELENGTH) / distance * (z / distance) ** cos_power
        waves = waves * probe(dx[None, :, None, :] / distance, dy[:, None, :, None] / distance)
        fields.append((waves * source).sum(axis=(2, 3)))
        patterns.append(Pattern(measure(fields[-1], snr_db, rng), x_m=x, y_m=y, z_m=z))
    return patterns, fields
