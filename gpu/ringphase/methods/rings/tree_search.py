"""The tree search of Battaglia et al. (IEEE Trans. Antennas Propag. 71(8), 2023), section III.

Rings are added in layers around the middle one. Each word of a new ring is turned to agree with a surviving
path at one crossing, and is kept if its phase at the other crossings is within a threshold.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, namespace, to_host
from ringphase.methods.rings.honeycomb import Honeycomb

SURVIVORS = 256
TRIGGER_RINGS = 7
FIRST_THRESHOLD = np.radians(0.25)
THRESHOLD_GROWTH = 1.25
NULL = 0.1  # of a ring's strongest crossing; a weaker crossing has no phase to speak of


@dataclass(frozen=True)
class Crossword:
    field: NDArray  # [ring, corner]; zero on the rings that were not reached
    reached: NDArray  # [ring], on the host
    threshold: float  # radians, as calibrated on the first seven rings


@dataclass(frozen=True)
class _Step:
    ring: int
    layer: int
    slots: NDArray  # where each corner's value is kept while some later ring still needs it
    crossed: NDArray  # the corners that earlier rings pass through


def _layers(comb: Honeycomb, ids: NDArray, usable: NDArray) -> Iterator[NDArray]:
    left, reached = usable.copy(), np.zeros(ids.max() + 1, bool)
    place = (comb.x - comb.x[comb.middle]) / comb.radius[1] + 1j * (comb.y - comb.y[comb.middle]) / comb.radius[0]
    layer = np.flatnonzero(usable)[np.argsort(abs(place[usable]))[:1]]
    place = place - place[layer].sum()
    while len(layer):
        yield layer[np.argsort(np.angle(place[layer]))]
        left[layer], reached[ids[layer]] = False, True
        layer = np.flatnonzero(left & reached[ids].any(axis=1))


def _plan(comb: Honeycomb, usable: NDArray) -> tuple[list[_Step], int]:
    """The order of the rings, and how many corner values a path has to remember at once."""
    ids = comb.corner_ids()
    uses = np.bincount(ids[usable].ravel(), minlength=ids.max() + 1)
    slot_of: dict[int, int] = {}
    free: list[int] = []
    steps = []
    for number, layer in enumerate(_layers(comb, ids, usable)):
        for ring in layer:
            crossed = np.flatnonzero([corner in slot_of for corner in ids[ring]])
            for corner in ids[ring]:
                if corner not in slot_of:
                    slot_of[corner] = free.pop() if free else len(slot_of)
            steps.append(_Step(ring, number, np.array([slot_of[c] for c in ids[ring]]), crossed))
            uses[ids[ring]] -= 1
            free += [slot_of.pop(corner) for corner in ids[ring] if uses[corner] == 0]
    return steps, len(slot_of) + len(free)


class _Tree:
    """The surviving paths: each one's phases at the open crossings, its misfit so far, and its ancestry."""

    def __init__(self, words: NDArray, slots: int) -> None:
        self.xp, self.words = namespace(words), words
        self.strength = to_host(abs(words[:, 0]))
        self.phasors = self.xp.ones((1, slots), words.dtype)
        self.misfit = self.xp.zeros(1)
        self.history: list[tuple[int, NDArray, NDArray, NDArray]] = []

    def grow(self, step: _Step, threshold: float) -> float:
        """Add a ring. Returns the threshold, raised as far as it took for two paths to survive."""
        xp, words = self.xp, self.words[step.ring]
        unit = words / (abs(words) + TINY)
        turn = xp.ones((len(self.misfit), len(words)), words.dtype)
        worst = squares = xp.zeros(turn.shape)
        if len(step.crossed):
            strength = self.strength[step.ring, step.crossed]
            corners = step.crossed[np.argsort(-strength)[: max(1, (strength > NULL * strength.max()).sum())]]
            ratio = self.phasors[:, None, xp.asarray(step.slots[corners])] * unit[:, xp.asarray(corners)].conj()
            turn = ratio[..., 0]
            error = abs(xp.angle(ratio * turn[..., None].conj()))
            worst, squares = error.max(axis=2), (error**2).sum(axis=2)
        while int((worst <= threshold).sum()) < 2 and threshold < np.pi:
            threshold *= THRESHOLD_GROWTH
        total = (self.misfit[:, None] + squares).reshape(-1)
        kept = xp.flatnonzero(worst <= threshold)
        kept = kept[xp.argsort(total[kept])[:SURVIVORS]]
        parent, word = kept // len(words), kept % len(words)
        turn = turn.reshape(-1)[kept]

        self.phasors, self.misfit = self.phasors[parent], total[kept]
        slots, earlier = xp.asarray(step.slots), xp.asarray(np.isin(np.arange(len(step.slots)), step.crossed))
        mean = unit[word] * turn[:, None] + earlier * self.phasors[:, slots]
        self.phasors[:, slots] = mean / (abs(mean) + TINY)
        self.history.append((step.ring, parent.astype(np.int16), word.astype(np.int16), turn))
        return threshold

    def best(self) -> tuple[NDArray, NDArray]:
        field, reached = self.xp.zeros_like(self.words[:, 0]), np.zeros(len(self.words), bool)
        path = 0
        for ring, parent, word, turn in reversed(self.history):
            field[ring], reached[ring] = self.words[ring, int(word[path])] * turn[path], True
            path = int(parent[path])
        return field, reached


def solve_crossword(
    words: NDArray, comb: Honeycomb, usable: NDArray, stop: Callable[[], bool] = lambda: False
) -> Crossword:
    """`words[ring, word, corner]` → the path with the least misfit. `stop()` ends the search early."""
    steps, slots = _plan(comb, usable)
    trigger = steps[:TRIGGER_RINGS]
    calibrated = float(FIRST_THRESHOLD)
    while True:
        tree = _Tree(words, slots)
        if all(tree.grow(step, calibrated) == calibrated for step in trigger):
            break
        calibrated *= THRESHOLD_GROWTH
    threshold, layer = calibrated, 0
    for step in steps[TRIGGER_RINGS:]:
        if stop():
            break
        threshold = tree.grow(step, threshold if step.layer == layer else calibrated)
        layer = step.layer
    return Crossword(*tree.best(), calibrated)
