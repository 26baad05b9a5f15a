"""Where the projections work: a set of field samples, their wanted amplitudes, and the way back."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.models.problem import Problem
from ringphase.solve.linear import conjugate_gradients

RESAMPLING_DENSITY = 1.8  # samples per cell, below which holes spoil the interpolation onto the cells


class Frame(Protocol):
    amplitude: NDArray
    known: NDArray | None  # 1 where the amplitude was measured, else 0; None for everywhere

    def field(self, source: NDArray) -> NDArray: ...

    def source(self, field: NDArray, guess: NDArray) -> NDArray:
        """The source whose field is nearest."""


class CellFrame:
    """The denoised pattern on one whole period, where the way back is the adjoint."""

    def __init__(self, problem: Problem, image: NDArray) -> None:
        cells = problem.cells
        self._operator, self._size = cells.operator(problem.shape), cells.size
        self.known: NDArray | None = None if cells.coverage == 1 else problem.single(cells.occupied)
        self.amplitude = image.clip(0, None) ** 0.5

    def field(self, source: NDArray) -> NDArray:
        return self._operator.forward(source)

    def source(self, field: NDArray, guess: NDArray) -> NDArray:
        return self._operator.adjoint(field) * (1 / self._size)


class SampleFrame:
    """The samples as measured, where the way back is a least-squares problem."""

    STEPS = 2  # from the last iterate's source, which is already close
    RIDGE = 0.01  # of the mean eigenvalue; damps the modes that the samples hardly see

    def __init__(self, problem: Problem, power: NDArray) -> None:
        self._problem = problem
        self.known: NDArray | None = None
        self.amplitude = power.clip(0, None).astype(np.float32) ** 0.5

    def field(self, source: NDArray) -> NDArray:
        return self._problem.operator.forward(source)

    def source(self, field: NDArray, guess: NDArray) -> NDArray:
        operator, ridge = self._problem.operator, self.RIDGE * self._problem.samples
        right = operator.adjoint(field - operator.forward(guess)) - ridge * guess
        return guess + conjugate_gradients(
            lambda x: operator.adjoint(operator.forward(x)) + ridge * x, right, self.STEPS
        )


def choose_frame(problem: Problem, image: NDArray, smooth: NDArray) -> Frame:
    cells = problem.cells
    if cells.coverage == 1 or cells.density >= RESAMPLING_DENSITY:
        return CellFrame(problem, image)
    return SampleFrame(problem, smooth)
