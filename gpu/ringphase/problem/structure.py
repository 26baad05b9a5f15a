"""All that the solver may ask about a problem's shape. No later room asks what kind of source or sampling it has."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ringphase.backend.arrays import NDArray, Table, dot, namespace
from ringphase.backend.lazy import cached_property
from ringphase.coupling.chart import NO_BAND
from ringphase.coupling.coverage import is_one_surface
from ringphase.coupling.polarisations import count_polarisations, other_hand, polarisation_parts
from ringphase.operators.operator import Operator
from ringphase.problem.scan import Scan
from ringphase.problem.setup import MOST_VOTES, Setup
from ringphase.sampling.far_field import FarField
from ringphase.sampling.space import Probes
from ringphase.sources.radiator import Lattice

SYMMETRIC = 1e-4  # relative squared amplitude difference below which the twin fits equally
DIVERSE = 0.02  # and above which the measurements are different enough to make a field unique
THIN = 1e-10  # of the samples' variance along a cut, below which they have none across it


def _first_phase(setup: Setup) -> NDArray:
    """What the first reading adds to each element's phase, beyond a tilt: its drive, code and distance."""
    radiator, first = setup.radiator, setup.measurements[0]
    if first.codes is not None:
        return np.angle(first.drive * first.codes[0] * first.probe_matrix(radiator)[0].reshape(first.drive.shape))
    if not isinstance(first.sampling, FarField):
        return np.angle(first.drive) - radiator.wavenumber * (radiator.x_m**2 + radiator.y_m**2) / (
            2 * first.sampling.depth_m
        )
    return np.angle(first.drive)


class Structure:
    band: tuple[int, ...]
    """The shape of a lattice whose power has as much detail. `Cells` are built on it."""
    has_neighbours: bool
    """Whether readings lie beside each other, so that a flaw is local and the range's errors are smooth."""
    has_band: bool
    """Whether the power really has no finer detail, so that it can be denoised and its noise measured."""
    is_periodic: bool
    """Whether the source is the band's lattice itself, and each pattern its transform."""
    sees_distance: bool
    """Whether the readings depend on where the antenna is, and not only on directions."""
    has_elements: bool
    """Whether each unknown has a place of its own, and is no pattern of current over a whole enclosure."""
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
    patterns: int
    different_readings: int
    """Those that repeat no other."""

    def __init__(self, setup: Setup, scans: Sequence[Scan], operator: Operator, probe: NDArray) -> None:
        """`probe` is a random source on the operator's device."""
        radiator, self.band, self.first_phase = setup.radiator, setup.band.shape, _first_phase(setup)
        self.has_neighbours = setup.band is not NO_BAND
        self.has_band, self.patterns = setup.band.is_limit, len(scans)
        self.sees_distance = any(each.sampling.depth_m < np.inf for each in setup.measurements)
        self.has_elements, self._setup = radiator.has_places, setup
        self.is_periodic = isinstance(radiator, Lattice) and self.has_band and not self.sees_distance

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

    @property
    def is_in_space(self) -> bool:
        """Whether the readings are by probes anywhere round the antenna."""
        return isinstance(self._setup.measurements[0].sampling, Probes)

    @property
    def is_one_far_pattern(self) -> bool:
        return self.patterns == 1 and self.has_band and not self.sees_distance

    @property
    def has_common_element(self) -> bool:
        return self.has_elements and not self._setup.radiator.embedded

    @cached_property
    def different_drives(self) -> int:
        return len({(each.drive + 0).tobytes() for each in self._setup.measurements})

    @cached_property
    def surfaces(self) -> int | None:
        """One or two, where it matters: a source of which nothing is known is not fixed by the power on one."""
        setup = self._setup
        return None if self.has_elements else 2 - is_one_surface(setup.probes, setup.radiator.wavelength_m)

    @cached_property
    def polarisations(self) -> int:
        """How many different ones are read, from one to four."""
        return count_polarisations(self._setup.probes[:MOST_VOTES]) if self.is_in_space else 1

    @cached_property
    def _other_hand(self) -> Callable[[NDArray], NDArray] | None:
        return other_hand(self._setup.probes, self._setup.radiator.wavelength_m) if self.polarisations > 1 else None

    def other_fields(self, field: NDArray) -> list[NDArray]:
        """With the same power, from a host field: one polarisation turned against the other or conjugated, or both."""
        if not self._setup.radiator.has_free_polarisation:
            return []
        distance = np.concatenate([at.distance_m for at in self._setup.probes])
        mirrored = field.conj() * np.exp(-2j * self._setup.radiator.wavenumber * np.nan_to_num(distance, posinf=0))
        changes = [turn * field for turn in (1j, -1, -1j)] + [turn * mirrored for turn in (1, -1)]
        parts = polarisation_parts(self._setup.probes)
        hands = [self._other_hand(field)] if self._other_hand else []
        return [mirrored, *hands, *(np.where(part, changed, field) for part in parts for changed in changes)]

    def reflections(self, source: NDArray) -> list[NDArray]:
        """Of a host source. A symmetric pattern has the same power in the other hand, unless the probes tell hands."""
        return self._setup.radiator.reflections(source) if self.polarisations < 3 or self._other_hand else []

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
