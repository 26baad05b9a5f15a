"""The worst miss of a pattern, as a smooth cost: an augmented Lagrangian, on levels in nepers.

Each maximum over points is smoothed around the multipliers of the round before, so that L-BFGS can follow it and
the rounds still end at the true maximum. With a second objective, the mask's bounds become constraints.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.synthesis.bounds import FAINT, NEPER_DB
from ringphase.synthesis.working_set import WorkingSet, as_real

Objective = Literal["mask", "ripple", "dynamic_range"]

GUARD = 0.0005 / NEPER_DB  # how far inside each bound a second objective aims to stay
STIFFNESS = 0.03, 2.0, 100.0  # weight per neper: at first, its growth a round, and at most
CONSTRAINT_STIFFNESS = 10.0  # times that
BEND = 0.2  # of the largest curvature that a level can have; tuned on flat tops
NORM = -1  # the bound on the excitations' norm stands after the last point's


def _onto_simplex(values: NDArray) -> NDArray:
    falling = np.sort(values[values > values.max() - 1])[::-1]
    return np.maximum(values - ((np.cumsum(falling) - 1) / np.arange(1, len(falling) + 1)).max(), 0)


class _Term(NamedTuple):
    where: NDArray
    weights: NDArray  # the slopes by the levels, and the next round's multipliers
    stiffness: float
    is_maximum: bool


class Lagrangian:
    """On a working set. Multipliers are kept for all the mask's `size` points, so that the set can grow."""

    def __init__(self, points: WorkingSet, size: int, norm: float, gains: NDArray, objective: Objective) -> None:
        self.points, self._objective, self._norm, self._log_gains = points, objective, norm, np.log(abs(gains))
        self.stiffness, self.excess = STIFFNESS[0], 0.0
        self.held = {"over": np.zeros(size + 1), "under": np.zeros(size)}
        self.held |= {name: np.zeros(len(gains) if objective == "dynamic_range" else size) for name in ("top", "foot")}
        self._terms: dict[str, _Term] = {}

    def _term(self, name: str, where: NDArray, levels: NDArray) -> tuple[float, NDArray]:
        is_maximum, held = self._objective == "mask" or name in ("top", "foot"), self.held[name][where]
        stiffness = self.stiffness * (1 if is_maximum else CONSTRAINT_STIFFNESS)
        levels = levels + GUARD * (not is_maximum)
        weights = _onto_simplex(held + stiffness * levels) if is_maximum else np.maximum(held + stiffness * levels, 0)
        self._terms[name] = _Term(where, weights, stiffness, is_maximum)
        return float(weights @ levels - (weights - held) @ (weights - held) / (2 * stiffness)), weights

    def _spread(self, where: NDArray, levels: NDArray) -> tuple[float, NDArray]:
        (top, up), (foot, down) = self._term("top", where, levels), self._term("foot", where, -levels)
        return top + foot, up - down

    def __call__(self, columns: NDArray) -> tuple[float, NDArray]:
        points = self.points
        capped, held, field = points.capped, points.held, points.forward(columns)
        power, energy = abs2(field).sum(axis=1) + FAINT, float(abs2(columns).sum())
        above = 0.5 * np.log(power[held] / points.lower[held] ** 2)
        # The norm is held against the lower bounds, however far the pattern is from the upper ones.
        norm = 0.5 * np.log(energy / self._norm**2) + self.excess * (self._objective == "mask")
        levels = np.append(0.5 * np.log(power[capped] / points.upper[capped] ** 2), norm)
        over, up = self._term("over", np.append(points.which[capped], NORM), levels)
        under, down = self._term("under", points.which[held], -above)
        slopes, direct, spread = np.zeros(len(power)), up[NORM] / energy * columns, 0.0
        slopes[capped] += up[:NORM]
        slopes[held] -= down
        if self._objective == "ripple":
            spread, weights = self._spread(points.which[held], above)
            slopes[held] += weights
        elif self._objective == "dynamic_range":
            each = abs2(columns)[:, 0] + FAINT
            spread, weights = self._spread(np.arange(len(each)), 0.5 * np.log(each) - self._log_gains)
            direct = direct + (weights / each)[:, None] * columns
        return over + under + spread, points.adjoint((slopes / power)[:, None] * field) + direct

    def next_round(self, columns: NDArray) -> None:
        self(columns)
        for name, term in self._terms.items():
            self.held[name][term.where] = term.weights
        self.stiffness = min(self.stiffness * STIFFNESS[1], STIFFNESS[2])

    def curvature(self, columns: NDArray) -> NDArray:
        """About the Hessian at one pattern, by its real and imaginary parts: from the points that now bear on it."""
        self(columns)
        total = np.zeros((2 * len(columns),) * 2)
        for name, (where, weights, stiffness, is_maximum) in self._terms.items():
            bears = ((weights > 0) | (self.held[name][where] > 0)) & (where != NORM)
            if not bears.any():
                continue
            if name in ("top", "foot") and self._objective == "dynamic_range":
                rows = np.eye(len(columns))[where[bears], None] + 0j
            else:
                rows = self.points.rows(np.searchsorted(self.points.which, where[bears]))
            field = rows @ columns
            power = abs2(field).sum(axis=1) + FAINT
            slopes = (field * rows.conj()).sum(axis=1) / power
            slopes = np.concatenate([slopes.real, slopes.imag], axis=1)
            slopes -= slopes.mean(axis=0) * is_maximum
            bent = (rows * ((weights[bears, None] / power) ** 0.5)[..., None]).reshape(-1, len(columns))
            total += stiffness * slopes.T @ slopes + BEND * as_real(bent.conj().T @ bent)
        return total
