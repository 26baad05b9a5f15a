"""Where the projections work: a set of field samples, their wanted amplitudes, and the way back."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np
import scipy

from ringphase.backend.arrays import TINY, NDArray, namespace, to_host, total
from ringphase.backend.projection import Loop, Periods, Rule, Shrink, fused
from ringphase.fit.denoising import Denoised
from ringphase.operators.dense import Dense
from ringphase.operators.least_squares import conjugate_gradients, least_squares
from ringphase.operators.operator import Operator
from ringphase.operators.parts import Diagonal, Select, Stack
from ringphase.problem.gram import Gram
from ringphase.problem.problem import Problem


class Frame(Protocol):
    amplitude: NDArray
    known: NDArray | None  # 1 where the amplitude was measured, else 0; None for everywhere
    energy: NDArray  # of the amplitudes that were measured
    is_quick: bool  # whether a step costs far less than one of the fit
    most_replicas: int  # how many starts are worth projecting at once

    def field(self, source: NDArray) -> NDArray: ...

    def loop(self, replicas: int) -> Loop:
        """The projections' steps, from a field of zero."""

    def nearest(self, field: NDArray) -> NDArray:
        """The source whose field is nearest to this one."""

    def filter(self, source: NDArray, image: NDArray) -> NDArray:
        """The source whose field is nearest to this one's times a map over the problem's cells."""


class CellFrame:
    """Each denoised pattern on one whole period, where the way back is the adjoint."""

    is_quick = True

    def __init__(self, problem: Problem, images: Sequence[NDArray]) -> None:
        self._xp, scans = problem.xp, problem.scans
        grids = [scan.cells.operator(problem.shape) for scan in scans]
        self._operator = Stack([grid @ Diagonal(drive) for grid, drive in zip(grids, problem.drives, strict=True)])
        energy = problem.cells.size * total(abs(drive) ** 2 for drive in problem.drives)
        self._inverse = problem.single((energy > 0) / (energy + TINY))
        occupied = np.concatenate([scan.cells.occupied.ravel() for scan in scans])
        self.known: NDArray | None = None if occupied.all() else problem.single(occupied)
        self.amplitude = self._xp.concatenate([image.reshape(-1) for image in images]).clip(0, None) ** 0.5
        self.energy = (self.amplitude**2 * (1 if self.known is None else self.known)).sum() + TINY
        shape = len(scans), *problem.cells.shape
        factors = np.stack([grid.steering() * drive for grid, drive in zip(grids, problem.drives, strict=True)])
        steps = fused(Periods(factors, self.amplitude.reshape(shape), occupied.reshape(shape), self._inverse))
        self._steps, self.most_replicas = steps, steps.most_replicas

    def field(self, source: NDArray) -> NDArray:
        return self._operator @ source

    def loop(self, replicas: int) -> Loop:
        return self._steps.loop(replicas)

    def nearest(self, field: NDArray) -> NDArray:
        return (self._operator.H @ field) * self._inverse

    def filter(self, source: NDArray, image: NDArray) -> NDArray:
        return self.nearest(
            self.field(source) * self._xp.concatenate([image.reshape(-1)] * len(self._operator.members))
        )


class SampleFrame:
    """The samples as measured, where the way back is a least-squares problem. A small one is solved by a matrix."""

    is_quick = False
    STEPS = 2  # of the conjugate gradients, from the last iterate's source, which is already close
    FILTER_STEPS = 12  # from nothing
    RIDGE = 0.003  # of the mean eigenvalue; damps the modes that the samples hardly see
    REPLICAS = 4  # that share one pass over the matrix

    def __init__(self, problem: Problem, powers: Sequence[NDArray]) -> None:
        few, xp = problem.thinned or problem, problem.xp
        kept = np.concatenate([some.used[all_.used] for some, all_ in zip(few.scans, problem.scans, strict=True)])
        self._cells, self._kept, self._ridge = problem.cells, xp.asarray(kept), self.RIDGE * few.samples
        self.known: NDArray | None = None
        self.amplitude = xp.concatenate(powers)[self._kept].clip(0, None).astype(np.float32) ** 0.5
        self.energy = (self.amplitude**2).sum() + TINY
        self._operator: Operator = few.operator
        self._inverse: Operator | None = None
        if few.is_small:
            support = problem.radiator.support
            inverse = Gram(few.matrix, support).inverse(self._ridge).conj().astype(np.complex64)
            rows = few.matrix, inverse @ few.matrix
            self._operator, self._inverse = (Dense(each.T) @ Select(support) for each in rows)
        self.most_replicas = self.REPLICAS if self._inverse else 1

    def field(self, source: NDArray) -> NDArray:
        return self._operator @ source

    def loop(self, replicas: int) -> Loop:
        field = namespace(self.amplitude).zeros((replicas, len(self.amplitude)), np.complex64)

        def run(sources: NDArray, steps: int, rule: Rule, shrink: Shrink) -> tuple[NDArray, NDArray]:
            nonlocal field
            summed = 0 * sources
            for _ in range(steps):
                field += rule.size * (present := self.field(sources))
                gain = self.amplitude / (abs(field) + TINY**0.5)
                back = self._sources(field * (((1 + rule.feedback) * gain - rule.memory) / rule.size), sources, present)
                field *= rule.memory - rule.feedback * gain
                sources = shrink(back) if shrink else back
                summed += sources
            return sources, summed

        return run

    def _sources(self, fields: NDArray, guesses: NDArray, present: NDArray) -> NDArray:
        """The sources whose fields are nearest. `present` has the fields of the guesses."""
        if self._inverse:
            return self._inverse.H @ fields
        operator, ridge = self._operator, self._ridge
        steps = [
            conjugate_gradients(lambda x: operator.H @ (operator @ x) + ridge * x, right, self.STEPS)
            for right in operator.H @ (fields - present) - ridge * guesses
        ]
        return guesses + namespace(guesses).stack(steps)

    def nearest(self, field: NDArray) -> NDArray:
        if self._inverse:
            return self._inverse.H @ field
        return least_squares(self._operator, field, self._ridge, self.FILTER_STEPS)

    def filter(self, source: NDArray, image: NDArray) -> NDArray:
        return self.nearest(self.field(source) * self._cells.at_samples(image)[self._kept])


class BlockFrame(SampleFrame):
    """For spherical modes, whose way back is one block for each order. The field in a hole keeps its last value."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, [problem.power])
        assert problem.gram
        self._solve, self.most_replicas = partial(problem.gram.solve, self._ridge), 2

    def _sources(self, fields: NDArray, guesses: NDArray, present: NDArray) -> NDArray:
        return guesses + self._solve(self._operator.H @ (fields - present) - self._ridge * guesses)

    def nearest(self, field: NDArray) -> NDArray:
        return self._solve(self._operator.H @ field)


class ModeFrame(SampleFrame):
    """The samples over their local mean amplitude, in an orthonormal basis of the modes that they see well.

    A beam otherwise holds nearly all the weight, and locks while the faint rest is still wrong. On a panel antenna,
    this weighting takes the share of starts that succeed from under one in twelve to three in four.
    """

    ENVELOPE, FAINTEST = 1.2, 0.02  # cells, and the share of the mean power that fainter parts count as
    WEAKEST = 0.01  # of the mean eigenvalue

    def __init__(self, problem: Problem) -> None:
        pairs = zip(problem.scans, problem.operator.parts, strict=True)
        levels = [
            scan.cells.at_samples(scan.cells.average(abs(problem.power[part]), self.ENVELOPE)) for scan, part in pairs
        ]
        weights = (problem.xp.concatenate(levels).clip(0, None) + self.FAINTEST) ** -0.5
        self._cells, self._kept, self.known = problem.cells, problem.xp.arange(problem.samples), None
        self.amplitude = (problem.power.clip(0, None) ** 0.5 * weights).astype(np.float32)
        self.energy, self.most_replicas = (self.amplitude**2).sum() + TINY, self.REPLICAS
        matrix = problem.matrix.T * to_host(weights).astype(np.float32)[:, None]
        powers, vectors = scipy.linalg.eigh(scipy.linalg.blas.cherk(1.0, matrix, trans=2), lower=False, driver="evd")
        kept = powers > self.WEAKEST * powers.mean()
        sizes, vectors = powers[kept] ** 0.5, vectors[:, kept]
        basis = Dense(matrix @ (vectors / sizes))
        self._operator, self._inverse = (basis @ Dense((vectors * sizes**sign).conj().T) for sign in (1, -1))


def choose_frame(problem: Problem, denoised: Sequence[Denoised]) -> Frame:
    """Cells for a lattice whose patterns can be resampled: at under two samples a cell, holes spoil that."""
    if problem.structure.is_periodic and all(
        s.cells.coverage == 1 or s.cells.typical_count >= 2 for s in problem.scans
    ):
        return CellFrame(problem, [each.image for each in denoised])
    return SampleFrame(problem, [each.samples for each in denoised])
