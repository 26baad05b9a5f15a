"""What the solvers are given: an operator, and the power measured through it."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from functools import partial

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray, Table, complex_normal, dot, to_host
from ringphase.backend.lazy import cached_property
from ringphase.coupling.chart import NO_BAND
from ringphase.coupling.modes import normal_blocks
from ringphase.operators.dense import Dense, Joined
from ringphase.operators.least_squares import STEPS_PER_CHECK, conjugate_gradients, least_squares
from ringphase.operators.operator import Product
from ringphase.operators.parts import SHARED_ENTRIES, Branched, Diagonal, Repeated, Stack
from ringphase.problem.cells import Cells
from ringphase.problem.conditions import Conditions
from ringphase.problem.gram import BlockGram, Gram
from ringphase.problem.scan import Scan, scans_of
from ringphase.problem.setup import Setup
from ringphase.problem.stepping import Stepping
from ringphase.problem.structure import Structure
from ringphase.sampling.space import Probes
from ringphase.sources.modes import SphericalModes
from ringphase.sources.radiator import Lattice, Radiator

# Dense matrices pay up to this size, and this cost of building them (elements² × samples).
DENSE_ELEMENTS = 800
PLANE_GAIN = 2  # times as many for near planes, whose weak modes make the conjugate gradients slow
DENSE_WORK = 4e9
DENSE_ENTRIES = 2e7  # elements × samples, of a matrix that is made only for a preconditioner, or for a GPU's fits
THINNED_DENSITY = 2.0  # samples for each cell, of which a lobe has four
MOST_THINNED_SHARE = 0.4


class Problem:
    """Power is scaled to a mean of one, and the operator so that a white source of norm one radiates that.

    No constant of the solvers then depends on a unit. `stated` is the setup as the job gives it, and `setup` the
    one that the operator and the power follow, which may be corrected for the effects of the range.
    """

    def __init__(
        self,
        setup: Setup,
        xp: Namespace,
        known: Conditions | None = None,
        real_positive: bool = False,
        gpu: Namespace | None = None,
    ) -> None:
        """`gpu` does the fits of a problem that lies on the host."""
        support = setup.radiator.support
        self.xp, self.gpu, self.shape = xp, gpu, support.shape
        self.stated = self.setup = setup
        self.support, self.elements = Table(support.astype(float)), int(support.sum())
        self.samples = sum(int(each.used.sum()) for each in setup.measurements)
        self._lay_out(scans_of(setup, xp))
        self.stepping = Stepping(setup) if setup.band is NO_BAND else None
        # Phases only, so that the probe's power at each sample scatters as little as may be.
        probes = np.exp(1j * np.angle(complex_normal(np.random.default_rng(0), (4, *self.shape))))
        self._scale = 1.0
        self._scale = self.stepping.scale if self.stepping else self._scale_for(probes)
        self._connect()

        self.power_unit = setup.mean_power
        self.power, self.field_unit = self._corrected_power(), self.power_unit**0.5
        self.source_unit = self.field_unit * self._scale
        self.known, self.real_positive = known and known.in_units_of(self.source_unit), real_positive
        self.structure = Structure(setup, self.scans, self.operator, self.single(probes[0] * support))
        self.yardstick, self.gram = setup.yardstick(), self._gram()

    def _scale_for(self, probes: NDArray) -> float:
        self._connect()
        fields = [self.operator @ self.single(probe) for probe in probes]
        return float(self.samples * self.elements * len(fields) / sum(dot(f, f) for f in fields)) ** 0.5

    def _gram(self) -> Gram | BlockGram | None:
        """None where a diagonal or the stepping serves as well, or a matrix would cost too much."""
        if isinstance(self.radiator, SphericalModes):
            samples = [(at, each.used) for each in self.setup.measurements if isinstance(at := each.sampling, Probes)]
            blocks = [self._scale**2 * each for each in normal_blocks(self.radiator, samples)]
            return BlockGram(blocks, self.operator, self.white_source(np.random.default_rng(0)))
        is_periodic = self.structure.is_periodic
        if self.stepping or (is_periodic and self.cells.coverage == 1):
            return None
        few = self.thinned or self
        if few.is_small or (is_periodic and self.elements <= DENSE_ELEMENTS and few.has_room_for_matrix):
            return Gram(few.matrix * (self.samples / few.samples) ** 0.5, self.radiator.support)
        return None

    @property
    def contrast(self) -> float:
        """The share of the mean power that tells of single elements."""
        return self.stepping.contrast if self.stepping else 1.0

    @property
    def radiator(self) -> Radiator:
        return self.setup.radiator

    def _lay_out(self, scans: list[Scan]) -> None:
        self.scans, self.cells = scans, scans[0].cells
        if len(scans) > 1:
            y, x = map(np.concatenate, zip(*(scan.chart.points() for scan in scans), strict=True))
            self.cells = Cells(self.setup.band.shape, (y, x), self.xp)

    def _connect(self) -> None:
        """field = Stack(Select @ couple(source, sampling) @ Diagonal(drive)) @ source, over the patterns."""
        self.drives = [each.drive * self.radiator.support * self._scale for each in self.setup.measurements]
        self.operator = Stack([scan.operator @ Diagonal(d) for scan, d in zip(self.scans, self.drives, strict=True)])
        denses = [scan.operator for scan in self.scans if isinstance(scan.operator, Dense)]
        self._joined = Joined(denses, self.drives, self.radiator.support) if len(denses) == len(self.scans) else None
        if self._joined and max(each.entries for each in denses) < SHARED_ENTRIES:
            self.operator = self._joined
        if len(self.scans) > 1 and len(set(self.scans)) == 1 and not isinstance(self.radiator, Lattice):
            self.operator = Repeated(self.scans[0].operator, self.drives)
        if isinstance(self.radiator, SphericalModes):  # which take no code
            products = [scan.operator for scan in self.scans if isinstance(scan.operator, Product)]
            self.operator = Branched(products, Diagonal(self.drives[0]))
        for outdated in ("matrix", "table"):
            self.__dict__.pop(outdated, None)

    def _corrected_power(self) -> NDArray:
        powers = [
            (each.power[each.used] - each.background) / self.power_unit / each.gain for each in self.setup.measurements
        ]
        return self.xp.asarray(np.concatenate(powers))

    def corrected(self, setup: Setup) -> Problem:
        """The same measurements under another setup. The units and the preconditioner stay."""
        other = copy.copy(self)
        other.setup, scans = setup, scans_of(setup, self.xp, self.scans)
        other.samples = sum(int(each.used.sum()) for each in setup.measurements)
        other.__dict__.pop("thinned", None)
        if scans != self.scans:
            other._lay_out(scans)
        pairs = zip(setup.measurements, self.setup.measurements, strict=True)
        if scans != self.scans or any(new.drive is not old.drive for new, old in pairs):
            other._connect()
        other.power = other._corrected_power()
        return other

    @cached_property
    def thinned(self) -> Problem | None:
        """With a few samples for each lobe, if there are many more and leaving them out saves time."""
        shares = [min(THINNED_DENSITY / scan.cells.density, 1.0) for scan in self.scans]
        is_gridded = isinstance(self.radiator, Lattice) and all(scan.chart.sampling.grid for scan in self.scans)
        if is_gridded or self.stepping or not self.structure.has_elements or max(shares) > MOST_THINNED_SHARE:
            return None
        pairs = zip(self.setup.measurements, self.scans, strict=True)
        measurements = tuple(each.thinned(scan.cells.some_samples(max(shares))) for each, scan in pairs)
        return self.corrected(replace(self.setup, measurements=measurements))

    @property
    def has_room_for_matrix(self) -> bool:
        return self.elements * self.samples <= DENSE_ENTRIES

    @property
    def is_small(self) -> bool:
        """Whether the operator is worth having as a `matrix`."""
        if not self.structure.has_elements:  # whose modes are of such unequal strength as to need a matrix, or blocks
            return not isinstance(self.radiator, SphericalModes)
        most = DENSE_ELEMENTS * (PLANE_GAIN if self.structure.sees_distance and self.structure.has_band else 1)
        return self.elements <= most and self.elements**2 * self.samples <= DENSE_WORK

    def unit_sources(self, everywhere: bool = False) -> NDArray:
        """`[element, …]`: each element of the support alone, or else each place of the source."""
        places = np.flatnonzero(self.radiator.support | everywhere)
        units = np.zeros((len(places), self.radiator.support.size), np.complex64)
        units[np.arange(len(places)), places] = 1
        return self.xp.asarray(units.reshape(-1, *self.shape))

    @cached_property
    def table(self) -> Table:
        """The `matrix` for a flat source, with zeros off the support."""
        whole = self.radiator.support.all()
        return Table(self.matrix if whole else self.operator @ self.unit_sources(everywhere=True))

    @cached_property
    def matrix(self) -> NDArray:
        """`[element, sample]`, on the host."""
        return self._joined.matrix.T if self._joined else to_host(self.operator @ self.unit_sources())

    def nearest_source(self, field: NDArray, ridge: float, steps: int) -> NDArray:
        """The one that minimises ‖operator @ source − field‖² + ridge·‖source‖²."""
        if self.structure.has_elements or self.gram is None:
            return least_squares(self.operator, field, ridge, steps)
        operator, solve = self.operator, partial(self.gram.solve, ridge := 4.0 ** round(math.log(ridge, 4)))
        if self.gram.is_exact:
            return solve(operator.H @ field)
        return conjugate_gradients(
            lambda x: operator.H @ (operator @ x) + ridge * x, operator.H @ field, STEPS_PER_CHECK, precondition=solve
        )

    def single(self, host: NDArray) -> NDArray:
        """A host array on the problem's device, in single precision."""
        return self.xp.asarray(host, dtype=np.complex64 if np.iscomplexobj(host) else np.float32)

    def white_source(self, rng: np.random.Generator) -> NDArray:
        """A random source that radiates a mean power of about one."""
        return self.single(complex_normal(rng, self.shape) * self.radiator.support / self.elements**0.5)
