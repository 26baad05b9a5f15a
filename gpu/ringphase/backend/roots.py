"""Batched polynomial roots. CuPy has no batched eigenvalue solver, so the kernel is our own."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray, namespace, on_gpu

THREADS_PER_BLOCK = 64  # each thread holds a whole matrix, so blocks are kept small


def kernel_source(degree: int) -> str:
    return f"#define DEGREE {degree}\n" + files(__package__).joinpath("roots.cu").read_text("utf-8")


@cache
def _kernel(cupy: Namespace, degree: int) -> Any:
    return cupy.RawKernel(kernel_source(degree), "companion_roots")


def polynomial_roots(coefficients: NDArray) -> NDArray:
    """`[count, degree + 1]`, lowest power first and the highest not zero → `[count, degree]`, complex128."""
    xp = namespace(coefficients)
    coefficients = xp.ascontiguousarray(coefficients, dtype=np.complex128)
    count, degree = coefficients.shape[0], coefficients.shape[1] - 1
    roots = xp.empty((count, degree), np.complex128)
    if count == 0:
        return roots
    if on_gpu(coefficients):
        blocks = -(-count // THREADS_PER_BLOCK)
        _kernel(xp, degree)((blocks,), (THREADS_PER_BLOCK,), (coefficients, roots, np.int32(count)))
    else:
        from ringphase.backend.roots_cpu import companion_roots  # Numba takes a while to import

        companion_roots(coefficients, roots, np.empty((degree, degree), complex), np.empty((degree, 2), complex))
    return roots
