"""What the solvers are given: an operator, and the power measured through it."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray, Table, complex_normal, dot, namespace
from ringphase.models.cells import Cells
from ringphase.models.conditions import Conditions
from ringphase.models.directions import Directions
from ringphase.models.gram import Gram
from ringphase.models.operator import Stack, Weighted
from ringphase.models.radiator import Radiator

# A dense preconditioner pays up to this size, and this cost of building it (elements² × samples).
DENSE_ELEMENTS = 800
DENSE_WORK = 4e9
FAINT = 3e-3  # of the element pattern's peak power; fainter samples say too little about the array factor
SYMMETRIC = 1e-4  # relative squared amplitude difference below which the twin fits equally
DIVERSE = 0.02  # and above which the measurements are different enough to make a field unique


@dataclass(frozen=True)
class Measurement:
    """One pattern, on the host. `drive` multiplied the source while it was measured."""

    directions: Directions
    power: NDArray
    used: NDArray
    drive: NDArray


@dataclass(frozen=True)
class Calibration:
    """Measured power = gain·|F(u − Δu, v − Δv)|² + background, with the background in the problem's unit.

    The gain is that in the middle of the scan. Its logarithm grows by `drift` along each of `Scan.order`.
    """

    gain: float = 1.0
    background: float = 0.0
    offset: tuple[float, float] = (0.0, 0.0)
    drift: tuple[float, float] = (0.0, 0.0)


class Scan:
    """One pattern's samples, on the device."""

    def __init__(self, radiator: Radiator, measurement: Measurement, unit: float, xp: Namespace) -> None:
        self.measurement = measurement
        self.sampling = radiator.sampling(measurement.directions, measurement.used)
        self.operator = radiator.operator(self.sampling)
        self.power = xp.asarray(measurement.power[measurement.used] / unit)
        factor = radiator.common_factor(self.sampling)
        shading = np.ones(len(self.power)) if factor is None else abs(factor) ** 2
        self.shading_peak = float(shading.max())
        self.shading = xp.asarray(shading / self.shading_peak, dtype=np.float32)
        self.cells = Cells(radiator.lattice, self.sampling.points(), xp, shading > FAINT * self.shading_peak)

    @cached_property
    def order(self) -> NDArray:
        """`[2, sample]`, from −0.5 to 0.5: from the first sample to the last, and from the first column to the last.

        The second is for a grid that was scanned column by column, and is zero for a list or a cut.
        """
        used = self.measurement.used
        across = np.linspace(-0.5, 0.5, used.shape[-1]) * (used.ndim == 2 and min(used.shape) > 1) + 0 * used
        along = np.linspace(-0.5, 0.5, len(self.power))
        return namespace(self.power).asarray(np.stack([along, across[used]]), dtype=np.float32)

    def drift(self, calibration: Calibration) -> NDArray | float:
        """Each sample's gain, over that in the middle of the scan."""
        along, across = calibration.drift
        return namespace(self.power).exp(along * self.order[0] + across * self.order[1]) if along or across else 1.0


class Problem:
    """Power is scaled to a mean of one, and the operator so that a white source of norm one radiates that.

    No constant of the solvers then depends on a unit.
    """

    def __init__(
        self,
        radiator: Radiator,
        measurements: Sequence[Measurement],
        xp: Namespace,
        known: Conditions | None = None,
        real_positive: bool = False,
    ) -> None:
        first = measurements[0].power[measurements[0].used]
        unit = first.max() * (first / first.max()).mean()
        self.radiator, self.xp, self.shape = radiator, xp, radiator.support.shape
        self.support = Table(radiator.support.astype(float))
        self.elements = int(radiator.support.sum())
        self.scans = [Scan(radiator, measurement, unit, xp) for measurement in measurements]
        self.samples = sum(len(scan.power) for scan in self.scans)
        self.cells = self.scans[0].cells
        if len(self.scans) > 1:
            y, x = map(np.concatenate, zip(*(scan.sampling.points() for scan in self.scans), strict=True))
            self.cells = Cells(radiator.lattice, (y, x), xp)

        # Phases only, so that the probe's power at each sample scatters as little as may be.
        probes = np.exp(1j * np.angle(complex_normal(np.random.default_rng(0), (4, *self.shape))))
        self._scale = 1.0
        self._calibrate([Calibration()] * len(self.scans))
        fields = [self.operator.forward(self.single(probe)) for probe in probes]
        self._scale = float(self.samples * self.elements * len(fields) / sum(dot(f, f) for f in fields)) ** 0.5
        self._calibrate(self.calibrations)
        self.field_unit = float(unit**0.5)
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
        size = radiator.support.size
        small = size <= DENSE_ELEMENTS and (radiator.on_lattice or size**2 * self.samples <= DENSE_WORK)
        self.gram = Gram(self.operator, xp) if small and (self.cells.coverage < 1 or not radiator.on_lattice) else None

    def _calibrate(self, calibrations: Sequence[Calibration]) -> None:
        pairs = list(zip(self.scans, calibrations, strict=True))
        self.calibrations = list(calibrations)
        self.drives = [
            scan.measurement.drive * self.radiator.tilt(c.offset) * self.radiator.support * self._scale
            for scan, c in pairs
        ]
        self.operator = Stack([Weighted(scan.operator, d) for scan, d in zip(self.scans, self.drives, strict=True)])
        self.power = self.xp.concatenate([(scan.power - c.background) / (c.gain * scan.drift(c)) for scan, c in pairs])

    def calibrated(self, calibrations: Sequence[Calibration]) -> Problem:
        """The same measurements, corrected. The units and the preconditioner stay."""
        other = copy.copy(self)
        other._calibrate(calibrations)
        return other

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
