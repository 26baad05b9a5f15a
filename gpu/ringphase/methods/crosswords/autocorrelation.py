"""The power of a lattice's pattern anywhere, from the lags of its source's autocorrelation."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, to_host
from ringphase.operators.least_squares import least_squares
from ringphase.operators.parts import Diagonal
from ringphase.operators.scattered import LatticeDirect
from ringphase.problem.problem import Problem

STEPS = 400


class Autocorrelation:
    """Least squares in double precision, on the first pattern. `level` is the noise that it leaves, or None."""

    def __init__(self, problem: Problem) -> None:
        scan, shape = problem.scans[0], tuple(2 * count - 1 for count in problem.shape)
        operator = scan.chart.operator(shape)
        operator = operator if scan.factor is None else Diagonal(abs(scan.factor) ** 2) @ operator
        power = problem.power[problem.operator.parts[0]] + 0j
        lags = least_squares(operator, power, 0.0, STEPS, 1e-14)
        spare, miss = len(power) - lags.size, float((abs(operator @ lags - power) ** 2).sum())
        self._lags, self.level = to_host(lags), miss / (2 * spare) if spare > 10 else None

    def at(self, y: NDArray, x: NDArray) -> NDArray:
        """At phase steps on the host, which broadcast."""
        y, x = np.broadcast_arrays(y, x)
        return (LatticeDirect(self._lags.shape, y.ravel(), x.ravel()) @ self._lags).real.reshape(y.shape)
