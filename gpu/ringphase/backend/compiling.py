"""Numba, as all the CPU kernels use it."""

from __future__ import annotations

import inspect
import zlib
from collections.abc import Callable
from typing import TypeVar, cast

import numba

from ringphase.backend import lanes

Function = TypeVar("Function", bound=Callable[..., object])

_DIGEST = f"_{zlib.crc32(inspect.getsource(lanes).encode()):08x}"
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Called from Python, and kept on disk.

    Numba renews that copy only when the function's own file changes, and files it by the function's name. So the name
    is given a digest of the vector types, which the kernel's memory layout depends on.
    """
    function.__qualname__ += _DIGEST
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to keep it, as in a read-only install without a home folder
        return cast(Function, numba.njit(**_OPTIONS)(function))


def part(function: Function) -> Function:
    """Called only from other compiled code."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))
