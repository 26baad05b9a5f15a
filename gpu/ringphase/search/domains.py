"""A large pattern's projections stall with the field in some domains and its twin in the others.

The walls between them show in the misfit. So find the domains, and conjugate every other one.
"""

from __future__ import annotations

import numpy as np
import scipy

from ringphase.backend.arrays import TINY, NDArray, to_host
from ringphase.fit.clock import Clock
from ringphase.search.model import Model
from ringphase.search.projections import PROGRESS, SEARCH, Projector, misfit_of

WALL = 3.0  # cells of blur, at which a wall is one ridge of the misfit
WIDER_FROM, WIDENING = 10_000, 0.3  # past this many elements walls grow wider, by up to this power of the ratio
LEVEL_WIDTH = 4  # times that blur, for the local power that the misfit is measured against
WALL_HEIGHT = 0.45, 0.65  # between the misfit's median and its top, in decibels; drawn anew each time
TOP = 99.0  # per cent
LEAST_DOMAIN = 60  # cells
MOST_DOMAINS = 8


def _basins(height: NDArray) -> NDArray:
    """A label from 0 for each cell: the minimum that the steepest way down leads to, across the period's edges too."""
    cells = np.arange(height.size).reshape(height.shape)
    shifts = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1)]
    lowest = np.argmin([np.roll(height, shift, (0, 1)) for shift in shifts], axis=0)
    ends = np.choose(lowest, [np.roll(cells, shift, (0, 1)) for shift in shifts]).ravel()
    for _ in range(max(height.shape).bit_length()):
        ends = ends[ends]
    return np.unique(ends, return_inverse=True)[1].reshape(height.shape)


def find_domains(height: NDArray, wall: float) -> tuple[NDArray, NDArray]:
    """A label for each cell, and for each label whether that domain is the twin of the others.

    Neighbouring basins vote, along their border, for being alike where it is lower than `wall`, and otherwise for being
    twins. The leading eigenvector of those votes settles them all at once, so that a gap in a wall does no harm.
    """

    basins = _basins(height)
    one, votes = np.tile(basins.ravel(), 2), np.tile(wall - height.ravel(), 2)
    other = np.concatenate([np.roll(basins, 1, axis).ravel() for axis in range(2)])
    one, other, votes, count = one[one != other], other[one != other], votes[one != other], basins.max() + 1
    if count < 3:
        return 0 * basins, np.zeros(1, bool)
    borders = scipy.sparse.coo_array((np.tanh(2 * votes), (one, other)), (count, count)).tocsr()
    borders = borders + borders.T
    scale = (abs(borders).sum(axis=1) + TINY) ** -0.5
    is_twin = (
        scipy.sparse.linalg.eigsh(borders * scale * scale[:, None], 1, which="LA", v0=1 / scale, tol=1e-5)[1][:, 0] > 0
    )
    alike = is_twin[one] == is_twin[other]
    domains = scipy.sparse.csgraph.connected_components(
        scipy.sparse.coo_array((alike[alike], (one[alike], other[alike])), (count, count))
    )[1]
    sides = np.zeros(domains.max() + 1, bool)
    sides[domains] = is_twin
    return domains[basins], sides


def unfold(model: Model, source: NDArray) -> NDArray | None:
    """None unless there are several domains."""
    problem, frame, cells = model.problem, model.frame, model.problem.cells
    error = ((abs(frame.field(source)) - frame.amplitude) ** 2).reshape(cells.shape) * problem.single(cells.occupied)
    width = WALL * model.rng.uniform(1, max((problem.elements / WIDER_FROM) ** WIDENING, 1))
    misfit = to_host(cells.blur(error, width) / (cells.blur(abs(model.image), LEVEL_WIDTH * width) + TINY))
    height = np.log(misfit.clip(0, None) + 1e-3 * misfit.mean() + TINY)
    low, high = np.percentile(height, [50, TOP])
    labels, is_twin = find_domains(height, low + model.rng.uniform(*WALL_HEIGHT) * (high - low))
    sizes = np.bincount(labels.ravel())
    largest, *others = np.argsort(-sizes)[: min(MOST_DOMAINS, max(int((sizes > LEAST_DOMAIN).sum()), 1))]
    if not others:
        return None
    both = problem.structure.equals_of(source)
    whole = frame.filter(source, problem.single(labels == largest))
    for label in others:
        piece = frame.filter(both[int(is_twin[label] != is_twin[largest])], problem.single(labels == label))
        whole += piece * complex(np.exp(1j * np.angle(complex(problem.xp.vdot(piece, whole)))))
    return whole


def without_twin_domains(model: Model, source: NDArray, blocks: int, patience: int, clock: Clock) -> NDArray:
    """Unfold and project in turn. Each turn waits `blocks` for progress, and the fruitless ones together `patience`."""
    best, least, failures = source, misfit_of(model.frame, source), 0
    while least > model.goal and failures * blocks < patience and not clock.spent():
        unfolded = unfold(model, source)
        projector = Projector(model.frame, [source if unfolded is None else unfolded], model.blind_prior)
        (source,) = projector.converge(SEARCH, model.goal, blocks, clock)
        misfit = misfit_of(model.frame, source)
        failures = 0 if misfit < PROGRESS * least else failures + 1
        best, least = (source, misfit) if misfit < least else (best, least)
    return best
