"""The CPU twin of words.cu. Each lane of a vector is one curve."""

from __future__ import annotations

from ringphase.backend.arrays import TINY
from ringphase.backend.cpu.compiling import Kernel
from ringphase.backend.cpu.control import Variable, loop
from ringphase.backend.cpu.lanes import BYTES, ITEM, ZERO, Complexes, Int, constant, load, read, sqrt, where, write
from ringphase.backend.cpu.processor import LANES

TERMS = 5  # of a word: a ring's harmonics −2 … 2


def _overlap(word: Int, conjugates: list[Complexes]) -> Complexes:
    total = load(word) * conjugates[0]
    for term in range(1, TERMS):
        total = total.plus_product(load(word + term * BYTES), conjugates[term])
    return total


@Kernel
def nearest_words(table: Int, values: Int, found: Int, words: Int, curves: Int) -> None:
    """`table[group of curves, word, term]`; `values` and `found` are `[term, curve]`."""
    for curve in loop(0, curves, LANES):
        first, left = table + curve // LANES * words * (TERMS * BYTES), curves - curve
        places = [(term * curves + curve) * ITEM for term in range(TERMS)]
        conjugates = [read(values + place, left).conj() for place in places]
        largest, chosen = Variable(constant(-1)), [Variable(ZERO) for _ in places]
        for word in loop(first, first + words * (TERMS * BYTES), TERMS * BYTES):
            size = _overlap(word, conjugates).power()
            is_better = size > largest.get()
            largest.set(where(is_better, size, largest.get()))
            for term, kept in enumerate(chosen):
                parts = zip(load(word + term * BYTES), kept.get(), strict=True)
                kept.set(Complexes(*(where(is_better, *pair) for pair in parts)))
        overlap = ZERO
        for kept, conjugate in zip(chosen, conjugates, strict=True):
            overlap = overlap.plus_product(kept.get(), conjugate)
        turn = overlap.conj() * (constant(1) / sqrt(overlap.power() + TINY))
        for kept, place in zip(chosen, places, strict=True):
            write(found + place, left, kept.get() * turn)
