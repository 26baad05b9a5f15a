"""Listing the solutions of a crossword with exact words: a word and a phase for each curve, which agree at crossings.

It goes curve by curve, always the one that meets the most known values, and keeps the best partial fillings.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import NDArray, abs2
from ringphase.methods.crosswords.dictionary import Dictionary

UNTESTED = 2**17  # fillings to keep after a curve that nothing tests
BEAM = 4096, 64  # after one that is tested once, and more often
CHUNK = 2**21  # fillings × words at a time


@dataclass(frozen=True)
class Curve:
    """Its field at `points` is `factors` times a word at `angles`."""

    dictionary: Dictionary
    points: NDArray
    angles: NDArray
    factors: NDArray
    penalty: Callable[[NDArray], NDArray] | None = None  # of its words' numbers, for what else is known


@dataclass(frozen=True)
class Filling:
    """The survivors, best first."""

    field: NDArray  # [survivor, point]
    reached: NDArray
    exhaustive: bool  # whether nothing within the margin was dropped for lack of room or time


def _extend(
    held: NDArray, costs: NDArray, words: NDArray, own: NDArray, most: int, margin: float, stop: Callable[[], bool]
) -> tuple[NDArray, NDArray, NDArray, bool]:
    """The best pairs of a filling and a word: the two indices, their costs, and whether all within the margin fit."""
    base, own = costs + abs2(held).sum(axis=1), own + abs2(words).sum(axis=1)
    best, places, step, whole = np.empty(0), np.empty(0, int), max(CHUNK // len(words), 1), True
    for start in range(0, len(held), step):
        if start and stop():
            whole = False
            break
        total = abs((-2 * held[start : start + step]) @ words.conj().T)
        total -= own
        total = base[start : start + step, None] - total
        bar = min(best.min(initial=np.inf), total.min())
        limit = bar + margin + 30 * abs(bar)
        within = np.flatnonzero(total <= min(limit, best.max() if len(best) > most else np.inf))
        best, places = np.append(best, total.flat[within]), np.append(places, within + start * len(words))
        kept = np.flatnonzero(best <= limit)
        kept = kept[np.argpartition(best[kept], most)[: most + 1]] if len(kept) > most else kept
        best, places = best[kept], places[kept]
    order = np.argsort(best)[:most]
    return *np.divmod(places[order], len(words)), best[order], whole and len(best) <= most


def fill(
    curves: Sequence[Curve], known: Mapping[int, NDArray | complex], margin: float, stop: Callable[[], bool]
) -> Filling:
    """`margin` is the squared miss that noise can explain. A known point may have a value for each of several starts.

    Ties between curves go to the earlier one."""
    size = 1 + max(int(curve.points.max()) for curve in curves)
    starts = max(map(np.size, known.values()), default=1)
    field, reached, costs = np.zeros((starts, size), complex), np.zeros(size, bool), np.zeros(starts)
    for point, value in known.items():
        field[:, point], reached[point] = value, True
    left, exhaustive = list(range(len(curves))), True
    while left and not (len(left) < len(curves) and stop()):
        index = max(left, key=lambda at: (curves[at].penalty is not None, reached[curves[at].points].sum(), -at))
        left.remove(index)
        curve = curves[index]
        met = reached[curve.points]
        words, held = curve.dictionary.words(curve.angles[met]) * curve.factors[met], field[:, curve.points[met]]
        own = curve.penalty(np.arange(len(words))) if curve.penalty else np.zeros(len(words))
        most = BEAM[int(met.sum() > 2)] if met.sum() > 1 else UNTESTED
        parent, word, costs, whole = _extend(held, costs, words, own, most, margin, stop)
        turn = np.exp(1j * np.angle((held[parent] * words[word].conj()).sum(axis=1)))
        field = field[parent]
        field[:, curve.points[~met]] = (
            curve.dictionary.word(word, curve.angles[~met]) * curve.factors[~met] * turn[:, None]
        )
        reached[curve.points], exhaustive = True, exhaustive and whole
    return Filling(field, reached, exhaustive and not left)


class Points:
    """Numbers for places, equal where curves cross."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[int, int], int] = {}
        self.places: list[tuple[float, float]] = []

    def number(self, y: float, x: float) -> int:
        key = round(y * 1e7), round(x * 1e7)
        if key not in self._numbers:
            self._numbers[key] = len(self.places)
            self.places.append((y, x))
        return self._numbers[key]

    def along(self, y: NDArray, x: NDArray) -> tuple[NDArray, NDArray]:
        """A curve's points, each once, and where they stand in its list."""
        return np.unique(
            [self.number(*place) for place in zip(*np.broadcast_arrays(y, x), strict=True)], return_index=True
        )
