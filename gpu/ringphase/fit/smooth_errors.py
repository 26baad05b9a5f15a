"""Random errors that vary smoothly over each scan, as sums of quadratic B-splines with independent weights."""

from __future__ import annotations

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray
from ringphase.problem.problem import Problem
from ringphase.problem.scan import Scan

# Cells between two knots, which makes the error smooth over a little more than one lobe. On measured lens horns,
# the estimated error changes by less than a factor of two between half and twice this.
KNOT_SPACING = 5.0
SPLINE_ENERGY = 0.55  # the mean of a sample's summed squared weights, along one axis


def _splines(places: NDArray) -> tuple[NDArray, NDArray]:
    """`[sample, 3]`: the knots near each place, counted from zero, and their weights."""
    places = places - (places.min() + places.max()) / 2
    nearest = np.rint(places)
    offset = (places - nearest).astype(np.float32)
    weights = np.stack([(0.5 - offset) ** 2 / 2, 0.75 - offset**2, (0.5 + offset) ** 2 / 2], axis=1)
    return (nearest - nearest.min()).astype(np.int32)[:, None] + np.arange(3, dtype=np.int32), weights


def _basis(scan: Scan) -> scipy.sparse.csr_array:
    (rows, down), (columns, across) = (
        _splines(points * cells / (2 * np.pi * KNOT_SPACING))
        for points, cells in zip(scan.chart.points(), scan.cells.shape, strict=True)
    )
    knots = rows[:, :, None] * (columns.max() + 1) + columns[:, None]
    weights = down[:, :, None] * across[:, None] / SPLINE_ENERGY
    return scipy.sparse.csr_array((weights.ravel(), knots.ravel(), 9 * np.arange(len(rows) + 1)))


def smooth_basis(problem: Problem) -> scipy.sparse.csr_array:
    """`[sample, knot]`, on the host. Weights of unit variance give an error of unit variance, anew in each pattern."""
    return scipy.sparse.block_diag([_basis(scan) for scan in problem.scans], format="csr")
