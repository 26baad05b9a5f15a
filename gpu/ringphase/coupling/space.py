"""The direct sum for probes anywhere. An element is a point that radiates its pattern; a dipole's field is exact."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, total
from ringphase.backend.phasors import phasors
from ringphase.backend.threads import side_by_side
from ringphase.coupling.modes import far_vectors, near_vectors
from ringphase.sampling.far_field import FarField
from ringphase.sampling.space import IMPEDANCE, Probes
from ringphase.sampling.sphere import Frame
from ringphase.sources.currents import Currents, Dipoles
from ringphase.sources.modes import SphericalModes
from ringphase.sources.radiator import Radiator

CHUNK_ENTRIES = 200_000  # probes × sources that are worked out at a time
ASIDE = 0.1  # radians; a shorter step would take the noise of a measured pattern for its curvature
HIGHER_ORDERS = 2.0  # times the first order's cost; tuned on coupled dipoles, from a third of their array's width on
# The powers of u, v and 1 − cos θ in each term of a common element's correction.
TERMS = (0, 0, 0), (1, 0, 0), (0, 1, 0), (2, 0, 0), (0, 2, 0), (1, 1, 0), (0, 0, 1), (2, 0, 1), (0, 2, 1), (1, 1, 1)


def reaches(radiator: Radiator, directions: NDArray) -> NDArray:
    """Where the model says anything about the field. A planar source says nothing of what is behind it."""
    if patterns := radiator.vector_patterns or radiator.patterns:
        return patterns.reaches(directions)
    is_solid = radiator.is_vector or radiator.z_m is not None
    return is_solid | (directions[..., 2] >= 0)


def _probe_factor(at: Probes, rays: NDArray) -> NDArray | float:
    """For unit `rays[probe, source, 3]`."""
    if at.probe is None or at.axis is None:
        return 1.0
    along = np.array([1.0, 0, 0]) if at.polarisation is None else at.polarisation
    along = (along * np.exp(-0.5j * np.angle(np.sum(along**2, axis=-1, keepdims=True)))).real  # its major axis
    across = np.cross(at.axis, along)
    across /= np.linalg.norm(across, axis=-1, keepdims=True) + TINY
    return at.probe(*(np.einsum("psc,pc->ps", rays, each) for each in (np.cross(across, at.axis), across)))


def _rays(radiator: Radiator, at: Probes) -> tuple[NDArray, NDArray]:
    """From each source to each probe: the direction, and the wave. In the far field all share one direction."""
    places, k = radiator.places_m, radiator.wavenumber
    if at.is_far:
        return at.place_m[:, None], phasors(k * at.place_m @ places.T) * at.scale[:, None]
    away = at.place_m[:, None] - places
    distance = np.sqrt(np.einsum("psc,psc->ps", away, away))
    rays = away / distance[..., None]
    return rays, phasors(-k * distance) * (_probe_factor(at, rays) * at.scale[:, None] / distance)


def _patterns_along(radiator: Radiator, rays: NDArray) -> NDArray:
    """`[probe, element or one]`, with a last axis of three for a vector."""
    if (patterns := radiator.vector_patterns or radiator.patterns) is None:
        return np.ones((1, 1))
    if patterns.count == 1:
        return patterns.towards(rays, slice(0, 1))[:, :, 0]
    if rays.shape[1] == 1:
        return patterns.towards(rays[:, 0], slice(0, patterns.count))
    return np.concatenate([patterns.towards(rays[:, n], slice(n, n + 1)) for n in range(patterns.count)], axis=1)


def _read(at: Probes, vectors: NDArray) -> NDArray:
    return vectors if at.polarisation is None else np.einsum("psc,pc->ps", vectors, at.polarisation)


def _terms(rays: NDArray) -> Iterator[NDArray]:
    u, v, w = np.moveaxis(rays, -1, 0)
    return (u**i * v**j * (1 - w) ** k for i, j, k in TERMS)


def _with_crossed(radiator: Radiator, rays: NDArray) -> list[NDArray]:
    """The stated patterns; and for vectors, the same in the polarisation across them."""
    own = _patterns_along(radiator, rays)
    return [own, np.cross(rays, own.conj())] if radiator.is_vector else [own]


def _element_fields(radiator: Radiator, rays: NDArray) -> NDArray:
    if radiator.taper:  # which is fitted only to a scalar field
        return _patterns_along(radiator, rays) * radiator.taper(FarField.from_cosines(rays[..., 0], rays[..., 1]))
    if radiator.correction is None:
        return _patterns_along(radiator, rays)
    terms, parts = np.stack([*_terms(rays)], axis=-1), _with_crossed(radiator, rays)
    factors = [terms @ each[:, None] if radiator.is_vector else terms @ each for each in radiator.correction]
    return parts[0] + total(factor * part for factor, part in zip(factors, parts, strict=False))


def correction_slopes(radiator: Radiator, at: Probes, sources: NDArray) -> NDArray:
    """`[source, polarisation, term, probe]`: what each term of the correction adds to flat sources' fields."""
    rays, wave = _rays(radiator, at)
    terms = [term.astype(np.float32) for term in _terms(rays)]
    parts = [(wave * _read(at, part)).astype(np.complex64) for part in _with_crossed(radiator, rays)]
    return np.moveaxis(
        np.array([[(part * t) @ sources.T.astype(np.complex64) for t in terms] for part in parts]), -1, 0
    )


def nearness_nse(radiator: Radiator, source: NDArray, at: Probes) -> float:
    """What it costs the weights that an element's far-field pattern is used at a finite distance R.

    Its currents reach over its neighbours. To first order, the true field has j/(2kR) times the pattern's Laplacian
    over the sphere added (Wilcox, 1956). A fit takes whatever of that is the same at all probes for the weight.
    """
    rays, wave = _rays(radiator, at)
    frame, own = Frame.towards(rays), _read(at, _patterns_along(radiator, rays))
    aside = (np.cos(ASIDE) * rays + np.sin(sign * ASIDE) * way for way in frame[1:] for sign in (1, -1))
    laplacian = total(_read(at, _patterns_along(radiator, each)) - own for each in aside) / ASIDE**2
    added = 0.5j * laplacian / (radiator.wavenumber * at.distance_m[:, None])
    errors = np.sum(abs(wave) ** 2 * own.conj() * added, axis=0) / (np.sum(abs(wave * own) ** 2, axis=0) + TINY)
    weights = abs(source.ravel()) ** 2 + TINY
    errors -= 1j * np.average(errors.imag, weights=weights)
    return HIGHER_ORDERS * float(np.average(abs(errors) ** 2, weights=weights))


def _of_dipoles(dipoles: Dipoles, at: Probes) -> NDArray:
    """In single precision. Lengths are in radians, and every product of vectors is one of two small matrices."""
    assert at.polarisation is not None
    k, axes = dipoles.wavenumber, dipoles.axes.astype(np.float32)
    places, probes = k * dipoles.places_m[: len(axes)], at.polarisation.astype(np.complex64)
    if at.is_far:
        wave, rays = phasors(at.place_m @ places.T).astype(np.complex64), at.place_m.astype(np.float32)
        probes *= at.scale[:, None]
        across = probes - rays * np.sum(rays * probes, axis=1, keepdims=True)
        return np.concatenate([wave * (each @ axes.T) for each in (across, np.cross(rays, probes))], axis=1)
    points = k * at.place_m
    distance = np.sqrt(np.sum(points**2, axis=1)[:, None] - 2 * points @ places.T + np.sum(places**2, axis=1))
    inverse, probes = (1 / distance).astype(np.float32), probes * (k * at.scale[:, None]).astype(np.float32)
    wave, small = phasors(-distance).astype(np.complex64) * inverse, inverse * np.complex64(-1j)
    if at.probe:
        wave *= _probe_factor(at, (points[:, None] - places) * inverse[..., None])
    points, places = points.astype(np.float32), places.astype(np.float32)
    probe_along = (np.sum(probes * points, axis=1)[:, None] - probes @ places.T) * inverse
    axis_along = (points @ axes.T - np.sum(axes * places, axis=1)) * inverse
    twist = (np.cross(points, probes) @ axes.T - probes @ np.cross(axes, places).T) * inverse
    near = small * (1 + small)
    electric = (probes @ axes.T) * (1 + near) - probe_along * axis_along * (1 + 3 * near)
    return np.concatenate([wave * electric, wave * twist * (1 + small)], axis=1)


def _chunks(radiator: Radiator, at: Probes) -> Iterator[Probes]:
    index = np.arange(at.shape[0])
    return map(
        at.select, np.array_split(index, min(len(index) * radiator.support.size // CHUNK_ENTRIES + 1, len(index)))
    )


def space_matrix(radiator: Radiator, at: Probes) -> NDArray:
    """`[probe, element]`, for a list of probes."""
    if isinstance(radiator, Currents):
        dipoles, of_modes = radiator.dipoles, radiator.of_modes
        return np.concatenate(side_by_side(lambda some: of_modes(_of_dipoles(dipoles, some)), _chunks(dipoles, at)))
    if isinstance(radiator, Dipoles):
        return np.concatenate([_of_dipoles(radiator, some) for some in _chunks(radiator, at)])
    parts = ((some, *_rays(radiator, some)) for some in _chunks(radiator, at))
    return np.concatenate([wave * _read(some, _element_fields(radiator, rays)) for some, rays, wave in parts])


def far_fields(radiator: Radiator, sources: NDArray, frame: Frame) -> NDArray:
    """`[source, component, direction]` of flat sources in detail: θ and φ, or the one scalar. Zero where unknown."""
    if isinstance(radiator, SphericalModes):
        return np.einsum("sdc,kdc->skd", far_vectors(radiator, sources, frame.radial), frame[1:])
    fields = []
    for some in np.array_split(
        np.arange(len(frame.radial)), len(frame.radial) * sources.shape[1] // (4 * CHUNK_ENTRIES) + 1
    ):
        radial, theta, phi = (each[some] for each in frame)
        if isinstance(radiator, Dipoles):  # the moments are summed first, which is far less work
            waves = phasors(radiator.wavenumber * radial @ radiator.places_m[: len(radiator.axes)].T)
            moments = sources.reshape(len(sources), 2, -1, 1) * radiator.axes
            electric, magnetic = np.tensordot(waves, moments, (1, 2)).transpose(2, 1, 0, 3)
            vectors = electric + np.cross(magnetic, radial)
        else:
            rays, waves = _rays(radiator, Probes.at(radial, None, is_far=True))
            own = np.atleast_3d(_element_fields(radiator, rays))
            vectors = np.tensordot(sources, waves[..., None] * own, (1, 1)) * reaches(radiator, radial)[:, None]
        across = [np.sum(vectors * each, axis=-1) for each in (theta, phi)] if radiator.is_vector else [vectors[..., 0]]
        fields.append(np.stack(across, axis=1))
    return np.concatenate(fields, axis=-1)


def electric_and_magnetic(radiator: Radiator, source: NDArray, places_m: NDArray) -> tuple[NDArray, NDArray]:
    """E and H of a vector source in detail, at `places_m[point, 3]`."""
    fields, source = list[NDArray](), source.ravel()
    if isinstance(radiator, SphericalModes):
        electric, magnetic = near_vectors(radiator, np.stack([source, radiator.dual(source)]), places_m)
        return electric, magnetic / IMPEDANCE
    for at in _chunks(radiator, Probes.at(places_m, None, is_far=False)):
        if isinstance(radiator, Dipoles):
            electric, magnetic = np.split(source, 2)
            both = np.stack([source, np.concatenate([magnetic, -electric])], axis=1)  # its dual radiates η·H
            probes = (replace(at, polarisation=np.broadcast_to(axis, at.place_m.shape)) for axis in np.eye(3))
            fields.append(np.stack([(_of_dipoles(radiator, each) @ both).T for each in probes], axis=-1))
        else:
            rays, wave = _rays(radiator, at)
            parts = (wave * source)[..., None] * _element_fields(radiator, rays)
            fields.append(np.stack([parts.sum(axis=1), np.cross(rays, parts).sum(axis=1)]))
    electric, magnetic = np.concatenate(fields, axis=1)
    return electric, magnetic / IMPEDANCE
