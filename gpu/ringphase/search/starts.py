"""Sources for the projections to start from."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import FAINTEST, TINY, NDArray, abs2, like
from ringphase.operators.least_squares import least_squares
from ringphase.problem.problem import Problem
from ringphase.search.model import Model

RIDGE, STEPS = 1e-3, 24  # of the least squares from a lattice to a free layout; the ridge is for each sample


def at_measured_power(problem: Problem, source: NDArray) -> NDArray:
    return source * float(abs(problem.power).mean() / (abs2(problem.operator @ source).mean() + TINY)) ** 0.5


def random_start(model: Model) -> NDArray:
    """A random source whose pattern has the measured envelope, and nothing where that is unknown."""
    problem = model.problem
    return at_measured_power(problem, model.frame.filter(problem.white_source(model.rng), model.maps.outline))


def from_lattice(problem: Problem, source: NDArray) -> NDArray:
    """The antenna's own source, from a bare lattice that radiates its first pattern."""
    if problem.structure.is_periodic:
        drive = problem.drives[0]
        return source * like(drive.conj() / (abs(drive) ** 2).clip(FAINTEST * abs(drive).max() ** 2, None), source)
    scan, radiator = problem.scans[0], problem.radiator
    field = (scan.chart.operator(problem.structure.band) @ source) * (scan.shading * scan.shading_peak) ** 0.5
    y, x = (radiator.wavenumber * (axis.min() + axis.max()) / 2 for axis in (radiator.y_m, radiator.x_m))
    at = problem.setup.far_directions()[0]
    field = field * problem.single(np.exp(1j * (x * at.u + y * at.v)))
    return least_squares(problem.operator.members[0], field, RIDGE * len(field), STEPS)
