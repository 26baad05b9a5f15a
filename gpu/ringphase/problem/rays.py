"""A first guess of the phase on the inner of two surfaces, by geometrical optics. On the host.

Power flows along rays. The rays that carry the inner surface's power to the outer one's by the shortest paths solve
an optimal transport problem, and its potential is the phase. Sinkhorn's iteration finds it (Cuturi, 2013).
"""

from __future__ import annotations

import numpy as np
import scipy

from ringphase.backend.arrays import TINY, NDArray, complex_normal, to_host
from ringphase.problem.problem import Problem

RAYS = 400
BLURS, SWEEPS = np.geomspace(30, 2, 8), 40  # radians of path, by which rays may stray; and the sweeps at each
FAR = 1000.0  # times the antenna's radius, where a far field's probes are put
CROWDING = 1.5  # cells, over which samples are counted
FAINT = 1e-3  # of the power, which lies where no phase is worked out
POLARISATIONS = 24  # random ones, of which the likeliest is taken
APART = 1.1  # the ratio of two files' distances from which they are two surfaces
CHUNK = 4096


def _soft_least(costs: NDArray, blur: float) -> NDArray:
    least = costs.min(axis=1)
    return least - blur * np.log(np.exp((least[:, None] - costs) / blur).sum(axis=1))


class Rays:
    def __init__(self, problem: Problem) -> None:
        probes, radiator, self._power = problem.setup.probes, problem.radiator, to_host(problem.power).clip(0)
        places = np.concatenate([at.place_m * (FAR * radiator.radius_m if at.is_far else 1) for at in probes])
        self._places, distance = radiator.wavenumber * places, np.linalg.norm(places, axis=1)
        self._polarisations = np.concatenate([at.polarisation for at in probes if at.polarisation is not None])
        depths = np.concatenate([np.full(at.shape, min(at.depth_m, FAR * radiator.radius_m)) for at in probes])
        depths = depths if depths.max() > APART * depths.min() else distance  # one file may hold both surfaces
        self._is_inner = depths <= (depths.min() * depths.max()) ** 0.5

        def in_cell(values: NDArray) -> NDArray:
            return to_host(problem.cells.at_samples(problem.cells.total(problem.single(values * self._is_inner))))

        crowding = np.concatenate([to_host(s.cells.at_samples(s.cells.crowding(CROWDING))) for s in problem.scans])
        solid_angle = np.sinc(np.arccos(places[:, 2] / distance) / np.pi) / crowding
        spreading = np.concatenate([(1 if at.is_far else at.distance_m) / at.scale for at in probes]) ** 2
        self._flux = self._power * spreading * solid_angle
        self._level = in_cell(self._power) / (in_cell(np.ones(len(places))) + TINY)
        self._bright = np.flatnonzero(self._is_inner)[np.argsort(self._flux[self._is_inner])]
        self._bright = self._bright[np.cumsum(self._flux[self._bright]) >= FAINT * self._flux[self._is_inner].sum()]

    def _drawn(self, weights: NDArray, rng: np.random.Generator) -> NDArray:
        """Samples that are spread evenly over these weights."""
        running = np.cumsum(weights, dtype=float)
        return np.searchsorted(running, running[-1] * (np.arange(RAYS) + rng.random()) / RAYS)

    def _polarisation(self, rng: np.random.Generator) -> NDArray:
        """One vector for the whole surface, which about gives each probe its share of the local power."""
        some = self._drawn(self._flux * self._is_inner * self._level / (self._power + TINY), rng)
        vectors = complex_normal(rng, (3, POLARISATIONS))
        read, shares = abs(self._polarisations[some] @ vectors), self._power[some] / (self._level[some] + TINY)
        return vectors[:, np.argmax(shares**0.5 @ read / (np.linalg.norm(read, axis=0) + TINY))]

    def phases(self, rng: np.random.Generator) -> NDArray:
        """For all samples: a factor of size one on the inner surface, and zero elsewhere. Each draw has other rays."""
        inner, outer = (self._places[self._drawn(self._flux * side, rng)] for side in (self._is_inner, ~self._is_inner))
        paths, lead = scipy.spatial.distance.cdist(inner, outer), np.zeros(RAYS)
        for blur in BLURS:
            kernel, scaling = np.exp((_soft_least(paths - lead, blur)[:, None] + lead - paths) / blur), np.ones(RAYS)
            for _ in range(SWEEPS):
                scaling = 1 / (1 / (kernel @ scaling) @ kernel + TINY)
            lead += blur * np.log(scaling)
        phases = np.zeros(len(self._flux), complex)
        for some in np.array_split(self._bright, len(self._bright) // CHUNK + 1):
            left = (scipy.spatial.distance.cdist(self._places[some], outer) - lead).astype(np.float32)
            phases[some] = np.exp(1j * _soft_least(left, float(BLURS[-1])))
        return phases * np.exp(1j * np.angle(self._polarisations @ self._polarisation(rng)))
