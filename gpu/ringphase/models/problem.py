"""What the solvers are given: an operator, and the power measured through it."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray
from ringphase.models.cells import Cells
from ringphase.models.gram import Gram
from ringphase.models.sampling import Sampling

DENSE_ELEMENTS = 1024  # up to here, a dense preconditioner costs less than the steps it saves


class Problem:
    """Power is scaled to a mean of one, so that no constant of the solvers depends on its unit."""

    def __init__(self, shape: tuple[int, int], sampling: Sampling, power: NDArray, xp: Namespace) -> None:
        measured = power[sampling.measured]
        peak = measured.max()
        unit = peak * (measured / peak).mean()
        self.xp = xp
        self.shape = shape
        self.sampling = sampling
        self.field_unit = float(unit**0.5)
        self.power = xp.asarray(measured / unit)
        self.samples = len(measured)
        self.elements = shape[0] * shape[1]
        self.operator = sampling.operator(shape)
        self.cells = Cells(shape, sampling, xp)
        small = self.elements <= DENSE_ELEMENTS and self.cells.coverage < 1
        self.gram = Gram(self.operator, xp) if small else None

    def single(self, host: NDArray) -> NDArray:
        """A host array on the problem's device, in single precision."""
        return self.xp.asarray(host, dtype=np.complex64 if np.iscomplexobj(host) else np.float32)
