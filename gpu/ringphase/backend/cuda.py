"""Compiling and launching our CUDA kernels."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ringphase.backend.arrays import Namespace

THREADS_PER_BLOCK = 256


def source_of(file: str) -> str:
    return files(__package__).joinpath(file).read_text("utf-8")


@cache
def compiled(cupy: Namespace, source: str, name: str) -> Any:
    """CuPy keeps the machine code on disk."""
    return cupy.RawKernel(source, name)


@cache
def _kernel(cupy: Namespace, file: str, name: str) -> Any:
    return compiled(cupy, source_of(file), name)


def launch(cupy: Namespace, file: str, name: str, count: int, *arguments: Any) -> None:
    """One thread for each of `count` items. Python's numbers go as `int` and `float`, and `count` goes last."""
    kinds = {int: np.int32, float: np.float32}
    typed = tuple(kinds[type(each)](each) if type(each) in kinds else each for each in (*arguments, int(count)))
    _kernel(cupy, file, name)((-(-count // THREADS_PER_BLOCK),), (THREADS_PER_BLOCK,), typed)
