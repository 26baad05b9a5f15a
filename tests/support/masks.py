"""Power masks, and patterns held against them by direct sums."""

import numpy as np

from ringphase import Array, Mask
from support.scenes import WAVELENGTH, positions

U = np.linspace(-1, 1, 401)


def half_wave(nx, ny=1, **more):
    return Array(nx, ny, WAVELENGTH / 2, WAVELENGTH / 2, **more)


def flat_top(ripple_db, edge=0.19, stop=0.32, sidelobes_db=(-15, -20)):
    """By default the thesis's first, for 13 elements, whose least ripple is 0.50 dB."""
    upper = np.select([-stop >= U, stop <= U], sidelobes_db, 0.0)
    return Mask(np.where(abs(U) <= edge, -ripple_db, np.nan), upper, U, np.zeros(1))


def level_db(source, u, v=0.0, x=None, y=None):
    """Positions in wavelengths; by default a half-wave lattice."""
    if x is None:
        x, y = np.meshgrid(positions(source.shape[-1], 0.5), positions(len(np.atleast_2d(source)), 0.5))
    u, v = np.broadcast_arrays(u, v)
    waves = np.exp(2j * np.pi * (u[..., None] * x.ravel() + v[..., None] * y.ravel()))
    return 20 * np.log10(abs(waves @ source.ravel()) + 1e-300)


def excess_db(mask, level):
    return np.nanmax(level - mask.upper_db) + np.nanmax(mask.lower_db - level)


def dipole_fields(rng, count=12):
    """Near fields of short dipoles that point every way, on a cut two wavelengths in front; and its x."""
    x = np.linspace(-4, 4, 81)
    moments = rng.normal(size=(count, 1, 3))
    way = np.stack(np.broadcast_arrays(x - positions(count, 0.5)[:, None], 0.3, 2.0), axis=-1)
    distance = np.linalg.norm(way, axis=-1, keepdims=True)
    across = moments - way * (way * moments).sum(axis=-1, keepdims=True) / distance**2
    return across * np.exp(-2j * np.pi * distance) / distance, x
