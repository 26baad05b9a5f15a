"""Loading the CPU's kernels ahead of a solve, whose time budget is not for compiling."""

from __future__ import annotations

from functools import cache

import numpy as np

from ringphase.backend.arrays import Namespace
from ringphase.backend.cpu.compiling import why_not_compiled

HEAP_BYTES = 2**24


@cache
def load_kernels(xp: Namespace) -> None:
    """The first call after an install compiles them. Later ones find them on disk."""
    why_not_compiled()
    # Once glibc has freed a block this large, it reuses smaller ones instead of mapping each anew (mallopt(3)).
    np.empty(HEAP_BYTES, np.uint8)
