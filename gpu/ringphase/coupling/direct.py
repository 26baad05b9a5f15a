"""The direct sum: what each sample reads of each element. Every fast coupling is tested against it.

In the far field that is pattern·exp(+jk·r̂·place). At a distance R it is pattern·probe·exp(−jkR)/R.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.phasors import phasors
from ringphase.coupling.space import space_matrix
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Poses, Sampling
from ringphase.sampling.probes import ProbePattern
from ringphase.sampling.space import Probes
from ringphase.sampling.sphere import Frame
from ringphase.sources.radiator import Radiator

CHUNK_ENTRIES = 2_000_000  # of a matrix, that are worked out at a time


def spherical_waves(radiator: Radiator, probe: ProbePattern | None, dx: NDArray, dy: NDArray, dz: NDArray) -> NDArray:
    """At these offsets from an element, which broadcast. With embedded patterns, the last axis is the elements'."""
    distance = np.sqrt(dx**2 + dy**2 + dz**2)
    wave = phasors(-radiator.wavenumber * distance)
    wave *= 1 / distance
    if probe:
        wave *= probe(dx / distance, dy / distance)
    if patterns := radiator.patterns:
        u, v, columns = (each.reshape(-1, patterns.count) for each in (dx / distance, dy / distance, wave))
        for element in range(patterns.count):
            at = FarField.from_cosines(u[:, element], v[:, element])
            columns[:, element] *= patterns(at, element)[:, 0] * patterns.covers(at)
    return wave


def _near(radiator: Radiator, at: Poses) -> NDArray:
    x, y, step = radiator.x_m.ravel(), radiator.y_m.ravel(), max(CHUNK_ENTRIES // radiator.support.size, 1)
    places = np.stack([at.x_m, at.y_m, at.z_m])[..., None]
    chunks = (places[:, first : first + step] for first in range(0, places.shape[1], step))
    return np.concatenate([spherical_waves(radiator, at.probe, px - x, py - y, pz) for px, py, pz in chunks])


def _far(radiator: Radiator, at: FarField) -> NDArray:
    places = radiator.wavenumber * np.stack([radiator.x_m.ravel(), radiator.y_m.ravel()])
    matrix = phasors(np.stack([at.u, at.v], axis=1) @ places)
    if radiator.patterns and radiator.embedded:
        matrix *= radiator.patterns(at)
    if (factor := radiator.common_pattern(at)) is not None:
        matrix *= factor[:, None]
    return matrix


def as_probes(radiator: Radiator, at: FarField) -> Probes:
    """Of a vector field, they read the co-polar component."""
    frame = Frame.at(*np.radians(at.angles_deg()))
    probes = Probes.at(
        frame.radial, frame.polarisation(radiator.co_polarisation or "x") if radiator.is_vector else None, True
    )
    return replace(probes, front=at.visible)


def direct_matrix(radiator: Radiator, at: Sampling) -> NDArray:
    """`[sample, element]`, for a list of samples. It holds the elements off the support too."""
    if isinstance(at, FarField) and radiator.is_in_space:
        at = as_probes(radiator, at)
    if isinstance(at, Probes):
        return space_matrix(radiator, at)
    return _far(radiator, at) if isinstance(at, FarField) else _near(radiator, at)
