"""From a source to the field at some samples: by a fast coupling where the pair has one, and else by the direct sum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import TINY, NDArray
from ringphase.backend.reuse import kept
from ringphase.coupling.chart import Band
from ringphase.coupling.coverage import space_band
from ringphase.coupling.direct import CHUNK_ENTRIES, as_probes, direct_matrix
from ringphase.coupling.far import far_band, fast_far_field
from ringphase.coupling.modes import far_vectors, near_vectors, on_sphere
from ringphase.coupling.planes import fast_plane, plane_band, valid_directions
from ringphase.coupling.space import nearness_nse, reaches
from ringphase.operators.dense import Dense
from ringphase.operators.operator import Operator
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import Poses, Sampling
from ringphase.sampling.space import Probes
from ringphase.sources.modes import SphericalModes
from ringphase.sources.radiator import Radiator

NEARNESS_PROBES = 48


def covers(radiator: Radiator, sampling: Sampling) -> NDArray:
    """Where the model says anything about the field."""
    if isinstance(sampling, FarField) and radiator.is_in_space:
        sampling = as_probes(radiator, sampling)
    if isinstance(sampling, Probes):
        return sampling.front & reaches(radiator, sampling.directions)
    if radiator.patterns and isinstance(sampling, FarField):
        return radiator.patterns.covers(sampling)
    return sampling.front


def _fast(radiator: Radiator, sampling: Sampling, used: NDArray) -> Operator | None:
    if isinstance(radiator, SphericalModes) and isinstance(sampling, Probes) and sampling.sphere:
        return on_sphere(radiator, sampling, used)
    if radiator.is_in_space or isinstance(sampling, Probes):
        return None
    if isinstance(sampling, FarField):
        return fast_far_field(radiator, sampling, used)
    return fast_plane(radiator, sampling, used)


def couple(radiator: Radiator, sampling: Sampling, used: NDArray) -> Operator:
    """Source → field at the samples that are `used`, flat. The support is the caller's to apply."""
    return _fast(radiator, sampling, used) or Dense(
        kept(direct_matrix, radiator, sampling.select(used)), radiator.support.shape
    )


def fields_at(radiator: Radiator, sources: NDArray, at: Sampling) -> NDArray:
    """`[source, sample]`, for flat host sources and a list of samples."""
    if isinstance(radiator, SphericalModes):
        probes = as_probes(radiator, at) if isinstance(at, FarField) else at
        assert isinstance(probes, Probes)
        vectors = (far_vectors if probes.is_far else near_vectors)(radiator, sources, probes.place_m)
        return np.sum(vectors * probes.polarisation, axis=-1) * probes.scale
    # In chunks, so that no large matrix is made for one product.
    chunks = np.array_split(
        np.arange(at.shape[0]), max(min(at.shape[0] * sources.shape[1] // CHUNK_ENTRIES + 1, at.shape[0]), 1)
    )
    return np.concatenate([sources @ direct_matrix(radiator, at.select(some)).T for some in chunks], axis=1)


def radiate(radiator: Radiator, source: NDArray, sampling: Sampling) -> NDArray:
    """A host source's field in the sampling's shape, NaN where the model does not cover it."""
    radiator, source = radiator.in_detail(source)
    covered, source = covers(radiator, sampling), source.astype(np.result_type(source, np.complex64))
    field = np.full(sampling.shape, np.nan + 1j * np.nan, source.dtype)
    if covered.any() and (fast := _fast(radiator, sampling, covered)):
        field[covered] = fast @ source
    elif covered.any():
        field[covered] = fields_at(radiator, source.reshape(1, -1), sampling.select(covered))[0]
    return field


Samples = Sequence[tuple[Sampling, NDArray]]  # of each pattern: its sampling, and which of the samples count


def _planes(samples: Samples) -> list[Poses]:
    return [sampling for sampling, _ in samples if isinstance(sampling, Poses)]


def band_of(radiator: Radiator, samples: Samples) -> Band:
    if isinstance(samples[0][0], Probes):
        return space_band(radiator)
    if planes := _planes(samples):
        return plane_band(radiator, planes)
    return far_band(radiator, reach_of(samples))


def reach_of(samples: Samples) -> float:
    """The largest |u| or |v| of far fields."""
    return float(max(abs(axis[counts & at.front]).max(initial=0) for at, counts in samples for axis in at.coordinates))


def seen_directions(radiator: Radiator, samples: Samples) -> list[FarField]:
    """Those of the far field that these samples say something about."""
    if planes := _planes(samples):
        return [valid_directions(radiator, planes)]
    return [at.select(counts) for at, counts in samples if isinstance(at, FarField)]


def probe_nse(radiator: Radiator, source: NDArray, samples: Samples) -> float:
    """What the probe costs: in space by its nearness, and on planes by the error of its stated pattern."""
    if near := [at.select(used) for at, used in samples if isinstance(at, Probes) and not at.is_far]:
        some = near[0].select(np.random.default_rng(0).permutation(near[0].shape[0])[:NEARNESS_PROBES])
        return nearness_nse(radiator, source, some) if radiator.has_places else 0.0
    if not (planes := _planes(samples)) or planes[0].probe is None:
        return 0.0
    at = valid_directions(radiator, planes)
    power = np.nan_to_num(abs(radiate(radiator, source, at)) ** 2) * at.visible + TINY
    # An error that is the same in all directions is only a gain.
    variances = (np.cov(axis.ravel() ** 2, aweights=power.ravel(), ddof=0) for axis in (at.u, at.v))
    return planes[0].probe.error ** 2 * float(sum(variances))
