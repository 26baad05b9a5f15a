"""Batched polynomial roots. CuPy has no batched eigenvalue solver, so the GPU's kernel is our own."""

from __future__ import annotations

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import NDArray, namespace, on_gpu, to_host
from ringphase.backend.cpu.aberth import easy_roots
from ringphase.backend.cpu.compiling import why_not_compiled

THREADS_PER_BLOCK = 64  # each thread holds a whole matrix, so blocks are kept small
# The driver reserves that matrix for every thread that the GPU can hold: some 300 MB at this degree, which is a ring's.
HIGHEST_GPU_DEGREE = 8


def kernel_source(degree: int) -> str:
    return f"#define DEGREE {degree}\n" + cuda.source_of("roots.cu")


def _companion_roots(coefficients: NDArray) -> NDArray:
    degree = coefficients.shape[1] - 1
    matrices = np.repeat(np.eye(degree, k=-1, dtype=complex)[None], len(coefficients), axis=0)
    matrices[:, 0] = -coefficients[:, -2::-1] / coefficients[:, -1:]
    return np.linalg.eigvals(matrices)


def polynomial_roots(coefficients: NDArray) -> NDArray:
    """`[count, degree + 1]`, lowest power first and the highest not zero → `[count, degree]`, complex128."""
    xp = namespace(coefficients)
    coefficients = xp.ascontiguousarray(coefficients, dtype=np.complex128)
    count, degree = coefficients.shape[0], coefficients.shape[1] - 1
    roots = xp.empty((count, degree), np.complex128)
    if count == 0:
        return roots
    if on_gpu(coefficients):
        if degree > HIGHEST_GPU_DEGREE:
            return xp.asarray(polynomial_roots(to_host(coefficients)))
        kernel, blocks = cuda.compiled(xp, kernel_source(degree), "companion_roots"), -(-count // THREADS_PER_BLOCK)
        kernel((blocks,), (THREADS_PER_BLOCK,), (coefficients, roots, np.int32(count)))
        return roots
    hard = np.ones(count, bool) if why_not_compiled() else ~easy_roots(coefficients, roots)
    roots[hard] = _companion_roots(coefficients[hard])
    return roots
