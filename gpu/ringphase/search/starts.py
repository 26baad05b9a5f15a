"""Sources for the projections to start from."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import FAINTEST, TINY, NDArray, abs2, like
from ringphase.operators.least_squares import least_squares
from ringphase.problem.problem import Problem
from ringphase.search.frames import SampleFrame
from ringphase.search.model import Model

RAY_BATCHES = 3
RIDGE, STEPS = 1e-3, 24  # of the least squares from a lattice to a free layout; the ridge is for each sample


def at_measured_power(problem: Problem, source: NDArray) -> NDArray:
    return source * float(abs(problem.power).mean() / (abs2(problem.operator @ source).mean() + TINY)) ** 0.5


def random_start(model: Model) -> NDArray:
    """A random source whose pattern has the measured envelope, and nothing where that is unknown."""
    problem = model.problem
    return at_measured_power(problem, model.frame.filter(problem.white_source(model.rng), model.maps.outline))


def enclosure_starts(model: Model, earlier: int) -> list[NDArray]:
    """Some that follow the rays between two surfaces, and some at random, which may find what the rays would miss.

    A large beam is hardly ever found from a random start, and so its first batches have none.
    """
    problem, frame, count = model.problem, model.frame, model.frame.most_replicas
    assert isinstance(frame, SampleFrame)
    along_rays = (
        0 if problem.structure.surfaces == 1 else count // 2 if problem.is_small or earlier >= RAY_BATCHES else count
    )
    fields = (frame.amplitude * problem.single(model.maps.rays.phases(model.rng)) for _ in range(along_rays))
    starts = [at_measured_power(problem, frame.nearest(field)) for field in fields]
    return [*(random_start(model) for _ in range(count - along_rays)), *starts]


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
