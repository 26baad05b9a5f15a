"""The threads of the linear algebra library."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()  # it searches the loaded libraries, which is slow


def one_thread() -> AbstractContextManager[object]:
    """The products are too small to gain from threads, and sums would round differently with their number."""
    return _pools().limit(limits=1, user_api="blas")
