"""A map's phase without its jumps of a whole turn."""

from __future__ import annotations

import numpy as np
import scipy

from ringphase.backend.arrays import NDArray

DARK = 100.0  # radians; rougher than any lit sample can be


def _wrapped(phase: NDArray) -> NDArray:
    return (phase + np.pi) % (2 * np.pi) - np.pi


def unwrap(phase: NDArray, lit: NDArray) -> NDArray:
    """Along the spanning tree that joins the smoothest samples first (Herráez and others, Appl. Opt. 41, 2002).

    It passes through samples that are not `lit` only where there is no other way.
    """
    padded, flat = np.pad(phase, 1, mode="edge"), phase.ravel()
    bends = [
        _wrapped(np.roll(padded, way, (0, 1)) - padded) - _wrapped(padded - np.roll(padded, np.negative(way), (0, 1)))
        for way in ((0, 1), (1, 0), (1, 1), (1, -1))
    ]
    roughness = (np.linalg.norm(bends, axis=0)[1:-1, 1:-1] + DARK * ~lit).ravel() + 1  # an edge of zero would be none
    index = np.arange(phase.size).reshape(phase.shape)
    one, other = np.r_[index[1:].ravel(), index[:, 1:].ravel()], np.r_[index[:-1].ravel(), index[:, :-1].ravel()]
    graph = scipy.sparse.csr_matrix((roughness[one] + roughness[other], (one, other)), (phase.size,) * 2)
    tree = scipy.sparse.csgraph.minimum_spanning_tree(graph)
    parents = scipy.sparse.csgraph.breadth_first_order(tree, 0, directed=False)[1].clip(0)
    # Each sample's phase against its parent's, then against its grandparent's, and so on up to the root's.
    steps = _wrapped(flat - flat[parents])
    while parents.any():
        steps, parents = steps + steps[parents], parents[parents]
    return (flat[0] + steps).reshape(phase.shape)
