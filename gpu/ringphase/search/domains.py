"""A large pattern's projections stall with the field in some domains and its twin in the others.

The walls between them show in the misfit. So find the domains, and conjugate every other one.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array, csgraph

from ringphase.backend.arrays import TINY, NDArray, to_host
from ringphase.fit.clock import Clock
from ringphase.search.model import Model
from ringphase.search.projections import PROGRESS, SEARCH, Projector, misfit_of

WALL = 3.0  # cells; enough blur to close the gaps in a wall
WALL_MISFIT = 1.25, 2.5  # times the median; drawn anew each time, since one gap in a wall joins two domains
MOST_DOMAINS = 24
LEAST_DOMAIN = 60  # cells
# Past this many elements, walls grow wider. The blur is then drawn from up to the ratio's power.
WIDER_FROM, WIDENING = 10_000, 0.3
LEVEL_WIDTH = 4  # times that blur, for the local power that the misfit is measured against


def _borders(labels: NDArray, edges_only: bool = False) -> coo_array:
    """How many cells each pair of labels shares a side with, across the period's edges too."""
    pairs = [(labels[0], labels[-1]), (labels[:, 0], labels[:, -1])]
    pairs += [] if edges_only else [(labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1])]
    one, other = (np.concatenate([side.ravel() for side in sides]) for sides in zip(*pairs, strict=True))
    keep = (one != other) & (one > 0) & (other > 0)
    lengths = coo_array((np.ones(keep.sum()), (one[keep], other[keep])), (labels.max() + 1,) * 2)
    return lengths + lengths.T


def find_domains(misfit: NDArray, wall: float) -> NDArray:
    """A label from 1 for every cell, the largest domain first."""
    labels = ndimage.label(misfit < wall * np.median(misfit))[0]
    labels = csgraph.connected_components(_borders(labels, edges_only=True))[1][labels]
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0  # the walls
    kept = np.argsort(-sizes)[: min(MOST_DOMAINS, int((sizes > LEAST_DOMAIN).sum()))]
    rank = np.zeros(len(sizes), int)
    rank[kept] = 1 + np.arange(len(kept))
    labels = rank[labels]
    return labels[tuple(ndimage.distance_transform_edt(labels == 0, return_distances=False, return_indices=True))]


def unfold(model: Model, source: NDArray) -> NDArray | None:
    """None unless there are several domains."""
    problem, frame, cells = model.problem, model.frame, model.problem.cells
    error = ((abs(frame.field(source)) - frame.amplitude) ** 2).reshape(cells.shape) * problem.single(cells.occupied)
    width = WALL * model.rng.uniform(1, max((problem.elements / WIDER_FROM) ** WIDENING, 1))
    misfit = to_host(cells.blur(error, width) / (cells.blur(abs(model.image), LEVEL_WIDTH * width) + TINY))
    labels = find_domains(misfit, model.rng.uniform(*WALL_MISFIT))
    if labels.max() < 2:
        return None
    # Neighbours are each other's twins, and the longest walls are the surest.
    order, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(-_borders(labels)), 1, directed=False)
    both, flipped = problem.equals_of(source), {parents[1]: True}
    whole = 0 * source
    for label in order:
        flipped[label] = not flipped[parents[label]]
        piece = frame.filter(both[flipped[label]], problem.single(labels == label))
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
