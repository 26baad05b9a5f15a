"""Where one pattern's samples lie, and the operator that leads there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ringphase.backend.arrays import Namespace
from ringphase.coupling.chart import NO_BAND, Chart
from ringphase.coupling.far import common_factor
from ringphase.problem.cells import Cells
from ringphase.problem.setup import Measurement, Setup
from ringphase.sampling.far_field import FarField
from ringphase.sampling.poses import are_same

FAINT = 3e-3  # of the element pattern's peak power; fainter samples say too little about the array factor


class Scan:
    """On the device. Its field is that of the band's lattice times `factor`, where None stands for one."""

    def __init__(self, setup: Setup, measurement: Measurement, xp: Namespace) -> None:
        self._radiator, self._measurement, self.used = setup.radiator, measurement, measurement.used
        at = measurement.sampling
        self.chart, self.operator = Chart(at, self.used, setup.band.pitch), measurement.operator(setup.radiator)
        is_shaded = isinstance(at, FarField) and setup.band is not NO_BAND
        self.factor = common_factor(setup.radiator, at, self.used) if is_shaded else None  # type: ignore[arg-type]
        shading = np.ones(self.used.sum()) if self.factor is None else abs(self.factor) ** 2
        self.shading_peak = float(shading.max())
        self.shading = xp.asarray(shading / self.shading_peak, dtype=np.float32)
        self.cells = Cells(setup.band.shape, self.chart.points(), xp, shading > FAINT * self.shading_peak)

    def serves(self, setup: Setup, measurement: Measurement) -> bool:
        if setup.radiator is not self._radiator or measurement.codes is not self._measurement.codes:
            return False
        return np.array_equal(self.used, measurement.used) and are_same(self.chart.sampling, measurement.sampling)


def scans_of(setup: Setup, xp: Namespace, known: Sequence[Scan] = ()) -> list[Scan]:
    """Patterns with the same samples share one."""
    scans = list[Scan]()
    for each in setup.measurements:
        same = (scan for scan in (*scans, *known) if scan.serves(setup, each))
        scans.append(next(same, None) or Scan(setup, each, xp))
    return scans
