"""Batched polynomial roots. CuPy has no batched eigenvalue solver, so the kernel is our own."""

from __future__ import annotations

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import NDArray, namespace, on_gpu

THREADS_PER_BLOCK = 64  # each thread holds a whole matrix, so blocks are kept small


def kernel_source(degree: int) -> str:
    return f"#define DEGREE {degree}\n" + cuda.source_of("roots.cu")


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
        cuda.compiled(xp, kernel_source(degree), "companion_roots")(
            (blocks,), (THREADS_PER_BLOCK,), (coefficients, roots, np.int32(count))
        )
    else:
        from ringphase.backend.aberth_cpu import easy_roots  # Numba takes a while to import
        from ringphase.backend.roots_cpu import companion_roots

        hard = ~easy_roots(coefficients, roots)
        rest, scratch = roots[hard], (np.empty((degree, degree), complex), np.empty((degree, 2), complex))
        companion_roots(coefficients[hard], rest, *scratch)
        roots[hard] = rest
    return roots
