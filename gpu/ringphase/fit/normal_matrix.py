"""JᵀJ of the linearised fit, on the real and then the imaginary parts of the source. On the host."""

from __future__ import annotations

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, total
from ringphase.backend.threads import side_by_side
from ringphase.problem.problem import Problem

LATTICE_ELEMENTS = 1000  # up to this size, factoring a lattice's matrix beats conjugate gradients
CHUNK_SAMPLES = 512  # of the Jacobian, that are in double precision at a time


def is_affordable(problem: Problem) -> bool:
    return problem.is_small or (problem.structure.is_periodic and problem.elements <= LATTICE_ELEMENTS)


def _of_lattice(problem: Problem, lever: NDArray) -> NDArray:
    """A Toeplitz and a Hankel part, each from one transform of the samples to the lattice of lags."""
    (ny, nx), support = problem.shape, problem.radiator.support
    lags, (y, x) = (2 * ny - 1, 2 * nx - 1), np.nonzero(support)
    place = y * lags[1] + x
    differences, sums = place[:, None] - place + (ny - 1) * lags[1] + nx - 1, place[:, None] + place
    toeplitz = hankel = np.zeros(sums.shape, complex)
    for scan, part, drive in zip(problem.scans, problem.operator.parts, problem.drives, strict=True):
        factor = scan.factor
        weights, drive = lever[part].astype(complex) * np.conj(1 if factor is None else factor), drive[support]
        of_power, of_square = scan.chart.operator(lags).H @ (np.stack([abs2(weights), weights**2]) / 2)
        toeplitz = toeplitz + of_power.take(differences) * np.outer(drive.conj(), drive)
        hankel = hankel + of_square.conj().take(sums) * np.outer(drive, drive)
    plus, minus = toeplitz + hankel, toeplitz - hankel
    return np.block([[plus.real, -plus.imag], [minus.imag, minus.real]])


def normal_matrix(problem: Problem, lever: NDArray) -> NDArray:
    """For a step that changes each sample by Re(conj(lever)·the step's field)."""
    if problem.structure.is_periodic:
        return _of_lattice(problem, lever)
    matrix = problem.matrix

    def of_chunk(first: int) -> NDArray:
        product = matrix[:, first : first + CHUNK_SAMPLES] * lever[first : first + CHUNK_SAMPLES].conj()
        jacobian = np.concatenate([product.real, -product.imag], dtype=float)
        return jacobian @ jacobian.T

    halves = np.array_split(np.arange(0, len(lever), CHUNK_SAMPLES), 2)
    return total(side_by_side(lambda firsts: total(map(of_chunk, firsts)), filter(len, halves)))
