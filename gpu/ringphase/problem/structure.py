"""All that the solver may ask about a problem's shape. No later room asks what kind of source or sampling it has."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import NDArray, Table, dot, namespace
from ringphase.coupling.chart import NO_BAND
from ringphase.operators.operator import Operator
from ringphase.problem.scan import Scan
from ringphase.problem.setup import Setup
from ringphase.sampling.poses import Poses
from ringphase.sources.radiator import Lattice

SYMMETRIC = 1e-4  # relative squared amplitude difference below which the twin fits equally
DIVERSE = 0.02  # and above which the measurements are different enough to make a field unique
THIN = 1e-10  # of the samples' variance along a cut, below which they have none across it


def _first_phase(setup: Setup) -> NDArray:
    """What the first reading adds to each element's phase, beyond a tilt: its drive, code and distance."""
    radiator, first = setup.radiator, setup.measurements[0]
    if first.codes is not None:
        return np.angle(first.drive * first.codes[0] * first.probe_matrix(radiator)[0].reshape(first.drive.shape))
    if isinstance(first.sampling, Poses):
        return np.angle(first.drive) - radiator.wavenumber * (radiator.x_m**2 + radiator.y_m**2) / (
            2 * first.sampling.depth_m
        )
    return np.angle(first.drive)


class Structure:
    band: tuple[int, ...]
    """The shape of a lattice whose power has as much detail. `Cells` and the denoiser are built on it."""
    has_neighbours: bool
    """Whether readings lie beside each other, so that a flaw is local and the range's errors are smooth."""
    is_periodic: bool
    """Whether the source is the band's lattice itself, and each pattern its transform."""
    sees_distance: bool
    """Whether the readings depend on where the antenna is, and not only on directions."""
    first_phase: NDArray
    """Under it, the first pattern is about a bare transform of the source."""
    twin_is_exact: bool
    """Whether the twin fits equally, and is no error. Power never sees a constant phase either."""
    diverse: bool
    """Whether the readings tell the twins well apart."""
    decisive: bool
    """Whether they say more than one pattern of an unknown source does."""
    dimensions: int
    """One for a row of elements or a single cut, whose zeros can each be flipped alone; otherwise two."""
    different_readings: int
    """Those that repeat no other."""

    def __init__(self, setup: Setup, scans: Sequence[Scan], operator: Operator, probe: NDArray) -> None:
        """`probe` is a random source on the operator's device."""
        radiator, self.band, self.first_phase = setup.radiator, setup.band.shape, _first_phase(setup)
        self.has_neighbours = setup.band is not NO_BAND
        self.sees_distance = isinstance(setup.measurements[0].sampling, Poses)
        self.is_periodic = isinstance(radiator, Lattice) and self.has_neighbours and not self.sees_distance

        # Codes of 0° and 180° alone cannot tell the elements' phases from their negatives, each in its own place.
        in_place = np.arange(radiator.support.size).reshape(radiator.support.shape)
        mirror = radiator.mirror() if self.has_neighbours else in_place
        self._mirror = None if mirror is None else namespace(probe).asarray(mirror)
        opposite = self.first_phase.ravel()[0 if mirror is None else mirror]
        self._twin_turn = Table(np.exp(-1j * (self.first_phase + opposite)) * radiator.support)
        asymmetry = self._asymmetry(operator, probe) if self.has_neighbours else 1.0
        self.twin_is_exact, self.diverse = asymmetry < SYMMETRIC, asymmetry > DIVERSE
        self.decisive = self.diverse and not (self.sees_distance and self.has_neighbours and len(scans) == 1)
        self.dimensions = 1 if self.has_neighbours and self._is_row(setup, scans) else 2
        self.different_readings = sum(int(each.settings().max()) + 1 for each in setup.measurements)

    def _asymmetry(self, operator: Operator, probe: NDArray) -> float:
        if (twin := self.twin(probe)) is None:
            return 1.0
        mine, theirs = (abs(operator @ source) for source in (probe, twin))
        return float(dot(mine - theirs, mine - theirs) / dot(mine, mine))

    def _is_row(self, setup: Setup, scans: Sequence[Scan]) -> bool:
        if setup.radiator.is_linear():
            return not (self.diverse and (len(scans) > 1 or setup.radiator.embedded))
        y, x = map(np.concatenate, zip(*(scan.chart.points() for scan in scans), strict=True))
        least, most = np.linalg.eigvalsh(np.cov(y, x))
        return bool(least <= THIN * most)

    def twin(self, source: NDArray) -> NDArray | None:
        """The source whose first pattern is the conjugate of this one's, as far as the antenna allows."""
        if self._mirror is None:
            return None
        return source.reshape(-1)[self._mirror].conj() * self._twin_turn.like(source)

    def equals_of(self, source: NDArray) -> list[NDArray]:
        """The source, and its twin if no data can tell the two apart."""
        twin = self.twin(source) if self.twin_is_exact else None
        return [source] if twin is None else [source, twin]
