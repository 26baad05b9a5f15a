"""The field of spherical modes: quickly on a regular sphere and in the far field, and by the direct sum anywhere."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import sph_legendre_p_all

from ringphase.backend.arrays import TINY, NDArray
from ringphase.operators.grid import period
from ringphase.operators.operator import Operator, Product
from ringphase.operators.parts import Select
from ringphase.operators.sphere import Blocks, Mix, Rings, Torus, Turn
from ringphase.sampling.space import Probes, SphereGrid
from ringphase.sampling.sphere import Frame, angles_of
from ringphase.sources.modes import SphericalModes

OFF_THE_POLE = 1e-7  # radians, where P/sin θ is a number
CHUNK_ENTRIES = 1_000_000  # points × modes that are worked out at a time


def _legendre(degree: int, theta: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """P, τ and π as `[m, θ, n]`. A θ past a pole is the direction on the far side, with its θ̂ and φ̂ reversed."""
    theta, orders, n = (theta + np.pi) % (2 * np.pi) - np.pi, np.arange(-degree, degree + 1), np.arange(1, degree + 1)
    folded = abs(theta).clip(OFF_THE_POLE, np.pi - OFF_THE_POLE)
    both = sph_legendre_p_all(degree, degree, folded, diff_n=1)[:, 1:, abs(orders)].transpose(0, 2, 3, 1)
    sign = np.where(theta < 0, -1, 1)[:, None]
    plain, tau = both * (sign ** abs(orders)).T[..., None] / (n * (n + 1)) ** 0.5
    return plain, tau * sign, plain * orders[:, None, None] / (sign * np.sin(folded)[:, None])


@lru_cache(maxsize=4)
def _along_theta(degree: int, theta: tuple[float, ...]) -> tuple[list[NDArray], Blocks]:
    """τ + π as `[θ, n]` for each m, with only the n that exist."""
    _, tau, pi = _legendre(degree, np.array(theta))
    matrices = [each[:, max(abs(m) - 1, 0) :].copy() for m, each in enumerate(tau + pi, -degree)]
    return matrices, Blocks(matrices)


def _rings(modes: SphericalModes, theta: tuple[float, ...], radius_m: float) -> Rings:
    return Rings(_along_theta(modes.degree, theta)[1], modes.radial(radius_m)[:, :2])


def _hands(frame: Frame) -> NDArray:
    """The vector that each hand of `Rings` stands for."""
    return np.stack([frame.theta + 1j * frame.phi, frame.theta - 1j * frame.phi]) / 2


def _recentred(modes: SphericalModes, directions: NDArray) -> NDArray:
    """Refers a far field to the antenna's centre, for directions in the range."""
    return np.exp(-1j * modes.wavenumber * directions @ modes.offset_m)


def _read_of_each_hand(modes: SphericalModes, at: Probes, grid: SphereGrid) -> NDArray:
    assert at.polarisation is not None
    frame = Frame.at(np.array(grid.theta)[:, None], np.array(grid.phi))
    factors = np.sum(_hands(frame) * (at.polarisation @ modes.rotation.T), axis=-1) * at.scale
    centred = np.exp(-1j * modes.degree * np.array(grid.phi))  # since `Turn` counts the orders from zero
    return factors * centred * (_recentred(modes, frame.radial) if at.is_far else 1)


def on_sphere(modes: SphericalModes, at: Probes, used: NDArray) -> Product:
    """The inner operator gives both hands, and is the same one for all the polarisations that are read there."""
    assert at.sphere
    if at.sphere not in modes.spheres:
        rings = _rings(modes, at.sphere.theta, at.sphere.radius_m)
        modes.spheres[at.sphere] = Turn(rings.field_shape, np.array(at.sphere.phi)) @ rings
    return Product(Select(used) @ Mix(_read_of_each_hand(modes, at, at.sphere)), modes.spheres[at.sphere])


def normal_blocks(modes: SphericalModes, samples: Sequence[tuple[Probes, NDArray]]) -> list[NDArray]:
    """Aᴴ·A for each m, as if each ring with a sample were whole, and read alike all round. No two m then meet."""
    weights = dict[SphereGrid, NDArray]()
    for at, used in samples:
        assert at.sphere
        read, count = _read_of_each_hand(modes, at, at.sphere) * used, used.sum(axis=1)
        whole = np.maximum(count, 2 * np.pi / np.median(abs(np.diff(at.sphere.phi)))) / (count + TINY)
        weights[at.sphere] = weights.get(at.sphere, 0) + np.einsum("atp,btp,t->tab", read.conj(), read, whole)
    roots = {grid: np.linalg.eigh(each) for grid, each in weights.items()}
    radial = {grid: modes.radial(grid.radius_m)[:, :2] * [[[1, 1]], [[-1, 1]]] for grid in weights}

    def rows(grid: SphereGrid, index: int) -> NDArray:
        tables, (values, vectors) = _along_theta(modes.degree, grid.theta)[0], roots[grid]
        hands = np.stack([tables[index], tables[-1 - index]], axis=1)[..., None]
        fields = (hands * radial[grid][:, -hands.shape[2] :]).reshape(len(hands), 2, -1)
        return ((vectors * values.clip(0)[:, None] ** 0.5).conj().swapaxes(1, 2) @ fields).reshape(2 * len(hands), -1)

    stacked = (np.concatenate([rows(grid, index) for grid in weights]) for index in range(modes.shape[0]))
    return [each.conj().T @ each for each in stacked]


def towards(modes: SphericalModes, directions: NDArray, radius_m: float = np.inf) -> Operator:
    """Weights → both hands at scattered directions of the range, all at one distance."""
    return Torus(modes.shape[0], *angles_of(directions)) @ _rings(modes, tuple(period(modes.shape[0])), radius_m)


def _vectors(modes: SphericalModes, sources: NDArray, directions: NDArray, radius_m: float) -> NDArray:
    """`[source, direction, 3]` across the radius, in the antenna's frame."""
    hands = towards(modes, directions, radius_m) @ sources.astype(np.result_type(sources, np.complex64))
    return np.einsum("shd,hdc->sdc", hands, _hands(Frame.towards(directions)) @ modes.rotation)


def far_vectors(modes: SphericalModes, sources: NDArray, directions: NDArray) -> NDArray:
    """`[source, direction, 3]`: r·E, with all vectors in the antenna's frame."""
    directions = directions @ modes.rotation.T
    return _vectors(modes, sources, directions, np.inf) * _recentred(modes, directions)[:, None]


def near_vectors(modes: SphericalModes, sources: NDArray, places_m: NDArray) -> NDArray:
    """`[source, place, 3]`: E by the direct sum, with all vectors in the antenna's frame."""
    found, orders = [], np.arange(-modes.degree, modes.degree + 1)
    weights = sources.reshape(len(sources), *modes.shape).transpose(2, 1, 0, 3).reshape(modes.degree, len(orders), -1)
    for some in np.array_split(modes.in_range(places_m), -(-len(places_m) * modes.support.size // CHUNK_ENTRIES)):
        (theta, phi), radial = angles_of(some), modes.radial(np.linalg.norm(some, axis=1))
        turns = np.exp(1j * np.outer(phi, orders))
        over_m = np.array([each.T * turns @ weights for each in _legendre(modes.degree, theta)])
        # `[P, τ or π; TE or TM; radial factor; source; place]`
        plain, tau, pi = np.einsum("fnpsk,pnr->fkrsp", over_m.reshape(*over_m.shape[:3], -1, 2), radial)
        parts = plain[1, 2], tau[1, 1] + pi[0, 0], 1j * (pi[1, 1] + tau[0, 0])
        found.append(np.einsum("ksp,kpc->spc", parts, np.array(Frame.at(theta, phi))))
    return np.concatenate(found, axis=1) @ modes.rotation


def surface_currents(modes: SphericalModes, source: NDArray) -> NDArray:
    """The weights of its `outline` that radiate the same field, by Love's equivalence."""
    dipoles = modes.outline
    outward = modes.in_range(dipoles.places_m[: len(dipoles.axes) // 2]) / modes.sphere_m
    electric, magnetic = _vectors(modes, np.stack([source, modes.dual(source)]), outward, modes.sphere_m)
    currents = np.cross(outward @ modes.rotation, [magnetic, -electric])
    theta, ring, counts = np.unique(angles_of(outward)[0].round(6), return_inverse=True, return_counts=True)
    shares = (np.sin(theta) / np.sin(theta).sum() / counts)[ring]  # of the sphere
    moments = -1j * modes.wavenumber * modes.sphere_m**2 * shares[:, None] * currents
    return np.sum(np.tile(moments, (1, 2, 1)) * dipoles.axes, axis=-1).ravel()
