"""The strongest field at one point under upper bounds elsewhere: FOCO, and IN-FOCO for a vector field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, complex_normal
from ringphase.fit.clock import Clock
from ringphase.synthesis.bounds import TOLERANCE_DB, Bounds
from ringphase.synthesis.conic import Pinned, PinnedProblem
from ringphase.synthesis.proof import Weights, proven_excess_db

RANDOM_POLARISATIONS = 6
TURNS = 30  # of the polarisation, from one start
SAME = 0.995  # overlap of two polarisations that lead to the same summit


@dataclass(frozen=True)
class Focus:
    excitations: NDArray
    proven_db: float
    single_component_db: float | None  # the least excess of the target's field, if only one component of it counts


def _proven_db(bounds: Bounds, found: Pinned) -> float:
    which = np.union1d(found.which, bounds.beam)
    upper = np.zeros(len(which))
    upper[np.searchsorted(which, found.which)] = found.weights
    return proven_excess_db(bounds, Weights(which, upper, bounds.lower[which]))


def focus(bounds: Bounds, near: NDArray, drive_db: float, rng: np.random.Generator, clock: Clock) -> Focus | None:
    """The beam is one point, and `near` a guess. For a given polarisation there, the problem is convex.

    Turning the polarisation to that of the field which was found never lowers the intensity. That climb starts from
    each component and from mixed polarisations, and ends early if a summit is proved to be the highest.
    """
    problem, (target,) = PinnedProblem(bounds, drive_db, clock, near), bounds.beam
    rows = bounds.source.rows(bounds.beam)[0] / bounds.lower[target]
    tried: list[tuple[float, Pinned, NDArray]] = []

    def along(polarisation: NDArray) -> NDArray | None:
        """The polarisation of the field that is strongest along this one."""
        clock.starts += 1
        if (found := problem.solve(polarisation.conj()[None] @ rows)) is None:
            return None
        field = rows @ found.excitations
        tried.append((bounds.excess_db(found.excitations), found, field / np.linalg.norm(field)))
        return tried[-1][2]

    present = np.flatnonzero(np.linalg.norm(rows, axis=1) > 1e-9 * np.linalg.norm(rows))
    starts = [along(np.eye(len(rows))[component]) for component in present]
    if not tried:
        return None
    single, proven = min(each[0] for each in tried), max(_proven_db(bounds, each[1]) for each in tried)
    if len(present) > 1:
        starts += [
            *np.linalg.svd(rows, full_matrices=False)[0].T[:1],
            *complex_normal(rng, (RANDOM_POLARISATIONS, len(rows))),
        ]
        summits: list[NDArray] = []
        for polarisation in starts:
            for _ in range(TURNS):
                before = polarisation
                if before is None or clock.spent() or any(abs(np.vdot(before, top)) > SAME for top in summits):
                    break
                if (polarisation := along(before / np.linalg.norm(before))) is not None and (
                    abs(np.vdot(before, polarisation)) > (1 - 1e-6) * np.linalg.norm(before)
                ):
                    summits.append(polarisation)
            proven = max(proven, _proven_db(bounds, tried[-1][1]))
            if min(each[0] for each in tried) - proven < TOLERANCE_DB:
                break
    return Focus(min(tried, key=lambda each: each[0])[1].excitations, proven, single if len(rows) > 1 else None)
