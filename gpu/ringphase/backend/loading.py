"""Loading the compiled kernels ahead of a solve, whose time budget is not for compiling."""

from __future__ import annotations

from functools import cache

import numpy as np

from ringphase.backend.arrays import Namespace
from ringphase.backend.projection import Periods, Rule, fused
from ringphase.backend.rician import cost_and_gradient
from ringphase.backend.roots import polynomial_roots
from ringphase.backend.words import TERMS, WordList

HEAP_BYTES = 2**23


@cache
def load_kernels(xp: Namespace) -> None:
    """The first call after an install compiles them. Later ones find them on disk."""
    real, field = xp.ones((1, 2, 2), np.float32), xp.ones((1, 2, 2), np.complex64)
    loop = fused(Periods(np.ones((1, 2, 2)), real, np.ones((1, 2, 2), bool), real[0])).loop(1)
    for shrink in (None, lambda source: source):
        loop(field, 1, Rule(0.5, 1), shrink)
    cost_and_gradient(field.reshape(-1), real.reshape(-1), real.reshape(-1), 1.0, 0.0)
    polynomial_roots(xp.ones((1, 9), np.complex128))
    WordList(xp.ones((1, 1, TERMS), np.complex64)).nearest(xp.ones((1, TERMS, 1), np.complex64))
    if xp is np:
        from ringphase.backend.strips import StripTransform

        transform = StripTransform(field[0], (2, 2), field[0, 0], field[0, 0])
        transform.adjoint(transform.forward(field[0]))
        # Once glibc has freed a block this large, it reuses smaller ones instead of mapping each anew (mallopt(3)).
        np.empty(HEAP_BYTES, np.uint8)
