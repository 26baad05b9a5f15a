"""What the solvers are given: an operator, and the power measured through it."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray, Table, complex_normal, dot, to_host
from ringphase.backend.lazy import cached_property
from ringphase.models.cells import Cells
from ringphase.models.conditions import Conditions
from ringphase.models.gram import Gram
from ringphase.models.operator import Repeated, Stack, Weighted
from ringphase.models.radiator import Radiator
from ringphase.models.setup import Measurement, Setup

# Dense matrices pay up to this size, and this cost of building them (elements² × samples).
DENSE_ELEMENTS = 800
DENSE_WORK = 4e9
DENSE_ENTRIES = 2e7  # elements × samples, of a matrix that is made only for a preconditioner, or for a GPU's fits
THINNED_DENSITY = 2.0  # samples for each cell, of which a lobe has four
MOST_THINNED_SHARE = 0.4
FAINT = 3e-3  # of the element pattern's peak power; fainter samples say too little about the array factor
SYMMETRIC = 1e-4  # relative squared amplitude difference below which the twin fits equally
DIVERSE = 0.02  # and above which the measurements are different enough to make a field unique


class Scan:
    """Where one pattern's samples lie, and the operator that leads there. On the device."""

    def __init__(self, radiator: Radiator, measurement: Measurement, xp: Namespace) -> None:
        self.radiator, self.directions, self.used = radiator, measurement.directions, measurement.used
        self.sampling = radiator.sampling(measurement.directions, measurement.used)
        self.operator = radiator.operator(self.sampling)
        factor = radiator.common_factor(self.sampling)
        shading = np.ones(self.used.sum()) if factor is None else abs(factor) ** 2
        self.shading_peak = float(shading.max())
        self.shading = xp.asarray(shading / self.shading_peak, dtype=np.float32)
        self.cells = Cells(radiator.lattice, self.sampling.points(), xp, shading > FAINT * self.shading_peak)

    def serves(self, radiator: Radiator, measurement: Measurement) -> bool:
        same_samples = np.array_equal(self.used, measurement.used)
        return radiator is self.radiator and same_samples and self.directions.equals(measurement.directions)


def _scans(setup: Setup, xp: Namespace, known: Sequence[Scan] = ()) -> list[Scan]:
    """Patterns with the same samples share one."""
    scans = list[Scan]()
    for each in setup.measurements:
        same = (scan for scan in (*scans, *known) if scan.serves(setup.radiator, each))
        scans.append(next(same, None) or Scan(setup.radiator, each, xp))
    return scans


class Problem:
    """Power is scaled to a mean of one, and the operator so that a white source of norm one radiates that.

    No constant of the solvers then depends on a unit. `stated` is the setup as the job gives it, and `setup` the
    one that the operator and the power follow, which may be corrected for the effects of the range.
    """

    def __init__(
        self,
        radiator: Radiator,
        measurements: Sequence[Measurement],
        xp: Namespace,
        known: Conditions | None = None,
        real_positive: bool = False,
        gpu: Namespace | None = None,
    ) -> None:
        """`gpu` does the fits of a problem that lies on the host."""
        self.xp, self.gpu, self.shape = xp, gpu, radiator.support.shape
        self.stated = self.setup = Setup(radiator, tuple(measurements))
        self.support = Table(radiator.support.astype(float))
        self.elements = int(radiator.support.sum())
        self.samples = sum(int(each.used.sum()) for each in measurements)
        self.power_unit = measurements[0].mean_power
        self._lay_out(_scans(self.setup, xp))

        # Phases only, so that the probe's power at each sample scatters as little as may be.
        probes = np.exp(1j * np.angle(complex_normal(np.random.default_rng(0), (4, *self.shape))))
        self._scale = 1.0
        self._connect()
        fields = [self.operator.forward(self.single(probe)) for probe in probes]
        self._scale = float(self.samples * self.elements * len(fields) / sum(dot(f, f) for f in fields)) ** 0.5
        self._connect()
        self.power = self._corrected_power()
        self.field_unit = self.power_unit**0.5
        self.source_unit = self.field_unit * self._scale
        self.known, self.real_positive = known and known.in_units_of(self.source_unit), real_positive

        mirror = radiator.mirror()
        self._mirror = None if mirror is None else xp.asarray(mirror)
        first_drive = measurements[0].drive
        self._twin_turn = Table(
            np.exp(-1j * np.angle(first_drive * first_drive.ravel()[mirror if mirror is not None else 0]))
        )
        asymmetry = self._asymmetry(self.single(probes[0] * radiator.support))
        self.twin_is_exact, self.diverse = asymmetry < SYMMETRIC, asymmetry > DIVERSE
        self.gram = None
        if self.cells.coverage < 1 or not radiator.on_lattice:
            few = self.thinned or self
            if few.is_small or (radiator.on_lattice and self.elements <= DENSE_ELEMENTS and few.has_room_for_matrix):
                self.gram = Gram(few.matrix * (self.samples / few.samples) ** 0.5, radiator.support)

    @property
    def radiator(self) -> Radiator:
        return self.setup.radiator

    def _lay_out(self, scans: list[Scan]) -> None:
        self.scans, self.cells = scans, scans[0].cells
        if len(scans) > 1:
            y, x = map(np.concatenate, zip(*(scan.sampling.points() for scan in scans), strict=True))
            self.cells = Cells(self.radiator.lattice, (y, x), self.xp)

    def _connect(self) -> None:
        self.drives = [each.drive * self.radiator.support * self._scale for each in self.setup.measurements]
        self.operator = Stack([Weighted(scan.operator, d) for scan, d in zip(self.scans, self.drives, strict=True)])
        if len(self.scans) > 1 and len(set(self.scans)) == 1 and not self.radiator.on_lattice:
            self.operator = Repeated(self.scans[0].operator, self.drives)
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
        other.setup, scans = setup, _scans(setup, self.xp, self.scans)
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
        is_gridded = self.radiator.far_field.on_lattice and all(scan.directions.grid for scan in self.scans)
        if is_gridded or max(shares) > MOST_THINNED_SHARE:
            return None
        pairs = zip(self.setup.measurements, self.scans, strict=True)
        measurements = tuple(each.thinned(scan.cells.some_samples(max(shares))) for each, scan in pairs)
        return self.corrected(Setup(self.radiator, measurements))

    @property
    def has_room_for_matrix(self) -> bool:
        return self.elements * self.samples <= DENSE_ENTRIES

    @property
    def is_small(self) -> bool:
        """Whether the operator is worth having as a `matrix`."""
        return self.elements <= DENSE_ELEMENTS and self.elements**2 * self.samples <= DENSE_WORK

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
        return Table(self.matrix if whole else self.operator.forward(self.unit_sources(everywhere=True)))

    @cached_property
    def matrix(self) -> NDArray:
        """`[element, sample]`, on the host."""
        return to_host(self.operator.forward(self.unit_sources()))

    def _asymmetry(self, probe: NDArray) -> float:
        twin = self.twin(probe)
        if twin is None:
            return 1.0
        mine, theirs = (abs(self.operator.forward(source)) for source in (probe, twin))
        return float(dot(mine - theirs, mine - theirs) / dot(mine, mine))

    def twin(self, source: NDArray) -> NDArray | None:
        """The source whose first pattern is the conjugate of this one's, as far as the antenna allows."""
        if self._mirror is None:
            return None
        return source.reshape(-1)[self._mirror].conj() * self._twin_turn.like(source) * self.support.like(source)

    def equals_of(self, source: NDArray) -> list[NDArray]:
        """The source, and its twin if no data can tell the two apart."""
        return [source, self.twin(source)] if self.twin_is_exact else [source]

    def single(self, host: NDArray) -> NDArray:
        """A host array on the problem's device, in single precision."""
        return self.xp.asarray(host, dtype=np.complex64 if np.iscomplexobj(host) else np.float32)

    def white_source(self, rng: np.random.Generator) -> NDArray:
        """A random source that radiates a mean power of about one."""
        return self.single(complex_normal(rng, self.shape) * self.radiator.support / self.elements**0.5)
