"""A mask as the solvers see it: amplitude bounds at flat points, of which they hold only a working set at a time."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.backend.lazy import cached_property
from ringphase.synthesis.sources import Source
from ringphase.synthesis.working_set import WorkingSet

TOLERANCE_DB = 0.005  # a mask counts as met this far outside it, since its two bounds may touch
NEPER_DB = 20 / np.log(10)
SETTLED = 2e-4  # nepers by which a point outside a working set may be worse than those in it
FAINT = 1e-150
CELLS_PER_LOBE = 3
FIRST_POINTS = 4  # for each element, where the points have no places to thin them by


class Bounds:
    """`lower` is zero and `upper` infinite where there is no bound. The `beam` is the points with a lower one.

    A common scale is free, so a pattern has two figures, in nepers: how far it is over the upper bounds at most,
    and how far under the lower ones. Their sum is its excess, and the mask is met if that is not above zero.
    """

    def __init__(self, source: Source, lower: NDArray, upper: NDArray) -> None:
        self.source, self.lower, self.upper = source, lower, upper
        self.beam = np.flatnonzero(lower > 0)

    def amplitude(self, excitations: NDArray) -> NDArray:
        return abs2(self.source.field(excitations)).sum(axis=1) ** 0.5 + FAINT

    def misses(self, excitations: NDArray) -> tuple[NDArray, NDArray]:
        """Over and under, at each point."""
        amplitude = self.amplitude(excitations)
        with np.errstate(divide="ignore"):
            return np.log(amplitude / self.upper), np.log(self.lower / amplitude)

    def excess_db(self, excitations: NDArray) -> float:
        return float(NEPER_DB * sum(each.max() for each in self.misses(excitations)))

    def at(self, which: NDArray) -> WorkingSet:
        return WorkingSet(self.source, which, self.lower[which], self.upper[which])

    def _cells(self, per_lobe: float) -> NDArray:
        if self.source.places is None:
            return np.arange(len(self.lower))
        cells = np.floor(self.source.places * per_lobe + 0.5)
        cells -= cells.min(axis=0)
        return cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1]

    @cached_property
    def _fine_cells(self) -> NDArray:
        return self._cells(CELLS_PER_LOBE)

    def thinned(self, per_lobe: float = CELLS_PER_LOBE) -> NDArray:
        """A first working set: the tightest bounds in each cell."""
        if self.source.places is None:
            some = np.arange(0, len(self.lower), max(len(self.lower) // (FIRST_POINTS * self.source.elements), 1))
            return np.unique(np.r_[some, self.beam[:: len(self.beam) // len(some) + 1], self.upper.argmin()])
        cells, capped = self._cells(per_lobe), np.flatnonzero(np.isfinite(self.upper))
        return np.union1d(_highest(cells, capped, -self.upper), _highest(cells, self.beam, self.lower))

    def widened(self, which: NDArray, *misses: NDArray, slack: float = -SETTLED) -> NDArray:
        """The working set, and each cell's worst point by each of `misses`, if within `slack` of the set's worst."""
        found = [which]
        for miss in misses:
            worse = _highest(self._fine_cells, np.flatnonzero(miss > miss[which].max() - slack), miss)
            worse = np.setdiff1d(worse, which)
            found.append(worse[np.argsort(-miss[worse])[: max(2 * self.source.elements, 50)]])
        return np.unique(np.concatenate(found))

    @cached_property
    def plain_beam(self) -> NDArray:
        """Excitations that add up in phase all over the beam, with no regard for sidelobes; at the beam's level."""
        points = self.at(_highest(self._fine_cells, self.beam, self.lower))
        found, wanted = np.exp(1j * np.arange(self.source.elements)[:, None] ** 2), points.lower[:, None]
        field = wanted * np.ones(self.source.components) + 0j
        for _ in range(1 if self.source.components == 1 else 20):  # towards the strongest polarisation
            pull = points.adjoint(field)
            found = pull + (1e-9 * np.linalg.norm(pull) or 1) * found / np.linalg.norm(found)
            field = points.forward(found)
            size = np.linalg.norm(field, axis=1, keepdims=True) + FAINT
            field = field / size * wanted
        return found[:, 0] * np.linalg.norm(wanted) / np.linalg.norm(size)

    def drive_db(self, excitations: NDArray) -> float:
        """The power that they take to reach the lower bounds, over the plain beam's. It shows supergain."""
        norm = np.linalg.norm(excitations) / np.linalg.norm(self.plain_beam)
        return float(NEPER_DB * (np.log(norm + FAINT) + self.misses(excitations)[1].max()))

    def largest_norm(self, drive_db: float) -> float:
        return float(np.linalg.norm(self.plain_beam) * 10 ** (drive_db / 20))


def _highest(cells: NDArray, which: NDArray, values: NDArray) -> NDArray:
    """Of the points `which`, the one with the highest value in each cell."""
    order = which[np.lexsort((-values[which], cells[which]))]
    return np.sort(order[np.unique(cells[order], return_index=True)[1]])
