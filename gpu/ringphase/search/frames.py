"""Where the projections work: a set of field samples, their wanted amplitudes, and the way back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ringphase.backend.arrays import TINY, NDArray
from ringphase.backend.projection import Loop, Periods, Rule, Shrink, fused
from ringphase.fit.denoising import Denoised
from ringphase.fit.least_squares import conjugate_gradients, least_squares
from ringphase.models.operator import Stack, Weighted
from ringphase.models.problem import Problem


class Frame(Protocol):
    amplitude: NDArray
    known: NDArray | None  # 1 where the amplitude was measured, else 0; None for everywhere
    is_quick: bool  # whether a step costs far less than one of the fit
    most_replicas: int  # how many starts are worth projecting at once

    def field(self, source: NDArray) -> NDArray: ...

    def loop(self, replicas: int) -> Loop:
        """The projections' steps, from a field of zero."""

    def filter(self, source: NDArray, image: NDArray) -> NDArray:
        """The source whose field is nearest to this one's times a map over the problem's cells."""


class CellFrame:
    """Each denoised pattern on one whole period, where the way back is the adjoint."""

    is_quick = True

    def __init__(self, problem: Problem, images: Sequence[NDArray]) -> None:
        self._xp, scans = problem.xp, problem.scans
        grids = [scan.cells.operator(problem.shape) for scan in scans]
        self._operator = Stack([Weighted(grid, drive) for grid, drive in zip(grids, problem.drives, strict=True)])
        energy = problem.cells.size * sum(abs(drive) ** 2 for drive in problem.drives)
        self._inverse = problem.single((energy > 0) / (energy + TINY))
        occupied = np.concatenate([scan.cells.occupied.ravel() for scan in scans])
        self.known: NDArray | None = None if occupied.all() else problem.single(occupied)
        self.amplitude = self._xp.concatenate([image.reshape(-1) for image in images]).clip(0, None) ** 0.5
        shape = len(scans), *problem.cells.shape
        factors = np.stack([grid.steering() * drive for grid, drive in zip(grids, problem.drives, strict=True)])
        steps = fused(Periods(factors, self.amplitude.reshape(shape), occupied.reshape(shape), self._inverse))
        self._steps, self.most_replicas = steps, steps.most_replicas

    def field(self, source: NDArray) -> NDArray:
        return self._operator.forward(source)

    def loop(self, replicas: int) -> Loop:
        return self._steps.loop(replicas)

    def filter(self, source: NDArray, image: NDArray) -> NDArray:
        factor = self._xp.concatenate([image.reshape(-1)] * len(self._operator.members))
        return self._operator.adjoint(self.field(source) * factor) * self._inverse


class SampleFrame:
    """The samples as measured, where the way back is a least-squares problem."""

    is_quick, most_replicas = False, 1
    STEPS = 2  # from the last iterate's source, which is already close
    FILTER_STEPS = 12  # from nothing
    RIDGE = 0.003  # of the mean eigenvalue; damps the modes that the samples hardly see

    def __init__(self, problem: Problem, powers: Sequence[NDArray]) -> None:
        self._problem, self._ridge = problem, self.RIDGE * problem.samples
        self.known: NDArray | None = None
        self.amplitude = problem.xp.concatenate(powers).clip(0, None).astype(np.float32) ** 0.5

    def field(self, source: NDArray) -> NDArray:
        return self._problem.operator.forward(source)

    def loop(self, replicas: int) -> Loop:
        xp, states = self._problem.xp, [0 * self.amplitude + 0j for _ in range(replicas)]

        def run(sources: NDArray, steps: int, rule: Rule, shrink: Shrink) -> tuple[NDArray, NDArray]:
            sources, totals = sources.copy(), xp.zeros_like(sources)
            for at, field in enumerate(states):
                for _ in range(steps):
                    field += self.field(rule.size * sources[at])
                    gain = self.amplitude / (abs(field) + TINY**0.5)
                    back = self._source(field * (((1 + rule.feedback) * gain - rule.memory) / rule.size), sources[at])
                    field *= rule.memory - rule.feedback * gain
                    sources[at] = shrink(back) if shrink else back
                    totals[at] += sources[at]
            return sources, totals

        return run

    def _source(self, field: NDArray, guess: NDArray) -> NDArray:
        """The source whose field is nearest."""
        operator, gram, ridge = self._problem.operator, self._problem.gram, self._ridge
        if gram and self._problem.gram_is_exact:
            return gram.solve(operator.adjoint(field), ridge)
        right = operator.adjoint(field - operator.forward(guess)) - ridge * guess
        return guess + conjugate_gradients(
            lambda x: operator.adjoint(operator.forward(x)) + ridge * x, right, self.STEPS
        )

    def filter(self, source: NDArray, image: NDArray) -> NDArray:
        field = self.field(source) * self._problem.cells.at_samples(image)
        return least_squares(self._problem.operator, field, self._ridge, self.FILTER_STEPS)


def choose_frame(problem: Problem, denoised: Sequence[Denoised]) -> Frame:
    """Cells for a lattice whose patterns can be resampled: at under two samples a cell, holes spoil that."""
    if problem.radiator.on_lattice and all(s.cells.coverage == 1 or s.cells.typical_count >= 2 for s in problem.scans):
        return CellFrame(problem, [each.image for each in denoised])
    return SampleFrame(problem, [each.samples for each in denoised])
