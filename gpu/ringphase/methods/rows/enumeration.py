"""Every excitation set that radiates a row's power, and those among them that the side information allows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, to_host
from ringphase.backend.roots import polynomial_roots
from ringphase.fit.clock import Clock
from ringphase.methods.crosswords.dictionary import Dictionary
from ringphase.methods.rows.row import Row
from ringphase.verdict.evidence import Compared

MOST_CANDIDATES = 64
CHUNK = 2**14
EQUAL = 12.0  # nats within which the data cannot choose
ON_CIRCLE = (
    4.5  # nats; a zero that can go onto the unit circle for less, three standard deviations, is taken to be there
)
SAME = 1e-6  # NSE


@dataclass(frozen=True)
class Enumerated:
    candidates: NDArray  # [rank, coefficient]
    count: int  # how many sets radiate the power, before any side information
    complete: bool  # whether `candidates` holds all that the side information allows
    contradiction: Compared | None  # the nats that the side information costs the best
    uncertainty: float  # the NSE within which flips of the zeros on the circle leave the best


def _zeros(row: Row, c: NDArray) -> NDArray:
    lead = c[-1] if abs(c[-1]) > 1e-13 * abs(c).max() else 1e-13 * abs(c).max() + TINY
    return to_host(polynomial_roots(row.problem.xp.asarray(np.append(c[:-1], lead)[None])))[0]


def _off_circle(row: Row, dictionary: Dictionary, cost: float) -> NDArray:
    """Noise splits a zero on the circle into a pair. For each zero: whether the data insist on that."""
    plain, off = dictionary.coefficients(np.zeros(1, int))[0], []
    for k, root in enumerate(dictionary.roots):
        flipped = dictionary.coefficients(np.array([1 << k]))
        roots = np.where(np.arange(len(dictionary.roots)) == k, np.exp(1j * np.angle(root)), dictionary.roots)
        (moved,) = replace(dictionary, roots=roots, scale=dictionary.scale * abs(root) ** 0.5).coefficients(
            np.zeros(1, int)
        )
        off.append(row.distances(flipped, plain)[0] > SAME and row.cost(moved, with_side=False) > cost + ON_CIRCLE)
    return np.array(off)


def enumerate_row(row: Row, design: NDArray | None, clock: Clock) -> Enumerated:
    """Ranked by the side information, or else by nearness to the design."""
    c, floor = row.fit(row.start, with_side=False)
    dictionary = Dictionary.of_roots(_zeros(row, c), float(abs2(c).sum()), len(c))
    off, problem = _off_circle(row, dictionary, floor), row.problem
    informed = bool(problem.known or problem.real_positive)
    dictionary = replace(dictionary, roots=dictionary.roots[np.argsort(~off, kind="stable")])
    count, numbers, scores, whole = 2 ** int(off.sum()), np.zeros(0, int), np.zeros(0), True
    for start in range(0, count if informed or design is not None else min(count, MOST_CANDIDATES), CHUNK):
        if start and clock.spent():
            whole = False
            break
        more = np.arange(start, min(start + CHUNK, count))
        cs = dictionary.coefficients(more)
        score = (
            row.side_misses(cs)
            if informed
            else more
            if design is None
            else -abs(cs @ (row.basis @ design.conj().ravel()))
        )
        numbers, scores = np.append(numbers, more), np.append(scores, score)
        best = np.argsort(scores, kind="stable")[:MOST_CANDIDATES]
        numbers, scores = numbers[best], scores[best]
    candidates, contradiction = row.turned(dictionary.coefficients(numbers)), None
    close = dictionary.coefficients(numbers[0] ^ (1 << np.arange(off.sum(), len(off))))
    uncertainty = float(row.distances(close, candidates[0]).sum())
    complete = whole and count <= MOST_CANDIDATES
    if informed:
        fitted, costs = map(np.array, zip(*map(row.fit, candidates), strict=True))
        allowed = np.argsort(costs)[: int((costs <= costs.min() + EQUAL).sum())]
        # Past the cap, the misses only grow; so none was overlooked if the later half is all ruled out.
        complete = complete or (whole and allowed.max() < MOST_CANDIDATES // 2)
        conditions = 2 * (len(problem.known.values) if problem.known else 0) + len(c) * problem.real_positive
        contradiction = Compared(costs.min() - floor, EQUAL + 1.5 * conditions)
        distinct = [
            at
            for rank, at in enumerate(allowed)
            if not (row.distances(fitted[allowed[:rank]], fitted[at]) < SAME).any()
        ]
        candidates = fitted[distinct]
        if design is not None:
            candidates = candidates[np.argsort(-abs(candidates @ (row.basis @ design.conj().ravel())), kind="stable")]
    return Enumerated(candidates, count, bool(complete), contradiction, uncertainty)
