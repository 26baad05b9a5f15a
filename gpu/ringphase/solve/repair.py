"""Mending a fit that is right nearly everywhere: shake or regrow it, and keep what fits better, patch by patch."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, namespace
from ringphase.models.problem import Problem
from ringphase.solve.budget import Budget
from ringphase.solve.frames import Frame
from ringphase.solve.likelihood import Fit, Likelihood
from ringphase.solve.projections import SEARCH, Projector, Rule
from ringphase.solve.starts import random_start

PATCH = 2.0  # cells; the scale of a misplaced pair of nulls
HOT = 3.0  # standard deviations of the noise in a patch
KICK = 0.3  # size of the random source that shakes a fit, against the fit's own
REGROW = Rule(0.95, 0.985)  # this and KICK were tuned on random arrays at 20 dB and at the Nyquist rate


def twin(source: NDArray) -> NDArray:
    return namespace(source).flip(source).conj()


def align(problem: Problem, source: NDArray, reference: NDArray) -> tuple[NDArray, float]:
    """`source` or its twin, turned to match `reference`, and the NSE between their measured fields."""
    xp = problem.xp
    goal, field = (problem.operator.forward(x).astype(np.complex128) for x in (reference, source))
    direct, mirrored = complex(xp.vdot(field, goal)), complex(xp.vdot(field.conj(), goal))
    if abs(mirrored) > abs(direct):
        source, direct = twin(source), mirrored
    energy, own = float(xp.vdot(goal, goal).real), float(xp.vdot(field, field).real)
    return source * complex(np.exp(1j * np.angle(direct))), (energy + own - 2 * abs(direct)) / (energy + TINY)


def heat(likelihood: Likelihood, source: NDArray) -> NDArray:
    """For each cell, by how many standard deviations the residual around it exceeds the typical one."""
    cells, surprise = likelihood.problem.cells, likelihood.surprise(source)
    local = cells.average(surprise, PATCH)
    typical = namespace(local).median(cells.at_samples(local))
    samples = (4 * np.pi * PATCH**2 * cells.blur(cells.count, PATCH)).clip(0, None)
    return (local / (typical + TINY) - 1) * (samples / 2) ** 0.5


def merge(likelihood: Likelihood, one: Fit, other: Fit, budget: Budget) -> Fit:
    """The best of two fits and their patchwork, which takes each patch from the one that fits it better."""
    problem, cells = likelihood.problem, likelihood.problem.cells
    one, other = sorted((one, other), key=lambda fit: fit.cost)
    source = align(problem, other.source, one.source)[0]
    gain = cells.total(likelihood.sample_costs(one.source) - likelihood.sample_costs(source))
    better = cells.blur(gain, 1.5 * PATCH) * (2 * np.pi * (1.5 * PATCH) ** 2)
    if float(better.max()) < 2:
        return one
    grid = cells.operator(problem.shape)
    share = cells.blur((better > 0).astype(np.float32), 1.0)
    mixed = one.source + grid.adjoint(share * grid.forward(source - one.source)) / cells.size
    return min(one, likelihood.fit(mixed, budget), key=lambda fit: fit.cost)


def shake(problem: Problem, frame: Frame, image: NDArray, source: NDArray, rng: np.random.Generator) -> NDArray:
    """Disturb the whole field a little. Flaws then come to lie elsewhere, so that a merge drops them."""
    projector = Projector(frame, source + KICK * random_start(problem, image, rng))
    projector.advance(30, SEARCH)
    return projector.advance(70, SEARCH)


def regrow(likelihood: Likelihood, frame: Frame, source: NDArray, rng: np.random.Generator) -> NDArray:
    """Erase the field where the residual stands out, and let it grow back from the rim."""
    problem, cells = likelihood.problem, likelihood.problem.cells
    local, width = heat(likelihood, source), rng.uniform(2, 5)
    hot = local > min(HOT, 0.7 * float(local.max()))
    kept = cells.blur(hot.astype(np.float32), width) * (2 * np.pi * width**2) < 0.6
    grid = cells.operator(problem.shape)
    projector = Projector(frame, grid.adjoint(grid.forward(source) * kept) / cells.size)
    projector.advance(60, SEARCH)
    return projector.advance(50, REGROW)
