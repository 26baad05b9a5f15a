"""What is believed of the source before it is measured, and the parameters that the fit moves."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, Table, abs2, complex_normal, dot, namespace
from ringphase.backend.lazy import cached_property
from ringphase.operators.parts import Diagonal
from ringphase.problem.gram import Gram
from ringphase.problem.problem import Problem

FLOOR = 0.03  # of the design's mean power: the least that an element's error scales with
TAILS = 4.0  # Student's ν. Heavy tails let a dead element be dead, even where the scan sees only part of it
PULL = 0.2  # the projections' noise against the prior's; tuned on shaped beams and dishes from 20 to 30 dB
FAULT_SIZE, FAULT_PULL = 0.13, 0.33  # of an element's power, and of a small error; tuned on tapered arrays at 50 dB
COPY_ERROR = 0.7  # of the spread: how far such a copy is from the real design
WALL = 10.0  # how much stiffer than the data a negative excitation is pushed back
LEAST_RIDGE = 3e-3  # of the mean eigenvalue; with less, the first steps overshoot into modes that are hardly seen
LEAST_MODE_RIDGE = 1e-5  # of an enclosure, most of whose modes are that weak
LOG_AMPLITUDES = -20, 5  # nepers, within which a trial step of the fit cannot overflow


def student(deviation: NDArray, width: NDArray) -> tuple[NDArray, NDArray]:
    """Each element's cost in nats, and its gradient."""
    ratio = 1 + abs2(deviation) / width
    return (TAILS + 1) * namespace(ratio).log(ratio), 2 * (TAILS + 1) * deviation / (width * ratio)


class PriorTables(NamedTuple):
    """For a flat source w, on the host. A matrix acts from the right, and None stands for zeros.

    The cost is ½·Re⟨w, w·curvature⟩ + student(w − mean, width). The preconditioner is diagonal + factor·inverse.
    """

    curvature: Table | None
    mean: NDArray
    width: NDArray
    diagonal: NDArray
    factor: NDArray
    inverse: Table | None


class Prior:
    """Any excitations on the support, of the measured strength. This keeps their unseen part at zero."""

    shrinks = False  # whether `shrink` does anything
    has_tables = True  # whether `tables` can describe it, if it has two unknowns for each element

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.mean = problem.single(np.zeros(problem.shape, complex))
        self.variance = problem.single(np.full(problem.shape, 1 / problem.elements))
        self.unknowns_per_element = 2
        self._diagonal: tuple[float, NDArray] = 0.0, self.mean
        self._typical_variance = 1 / problem.elements

    def cost(self, source: NDArray) -> tuple[NDArray, NDArray]:
        """In nats, and its gradient."""
        return dot(source, gradient := self.curvature(source)) / 2, gradient

    def curvature(self, step: NDArray) -> NDArray:
        """How much a step changes that gradient, for the nearest Gaussian prior. It takes a batch too."""
        return 2 * self.problem.elements * step

    def about(self, source: NDArray) -> Prior:
        """The same belief, with its `curvature` taken at this source."""
        return self

    def allowed(self, step: NDArray, source: NDArray) -> NDArray:
        """The part of a small step from `source` that the parameters can make. This is an orthogonal projection."""
        return step * self.problem.support.like(step)

    def shrink(self, source: NDArray) -> NDArray:
        """The projections' step towards the prior, for one source or a stack of them."""
        return source

    def draw(self, rng: np.random.Generator) -> NDArray:
        """A random deviation from the mean."""
        return (
            self.problem.single(complex_normal(rng, self.problem.shape) * self.problem.radiator.support)
            * self.variance**0.5
        )

    def moved(self, mean: NDArray) -> Prior:
        """The same belief about another design."""
        return self

    def copied(self, rng: np.random.Generator) -> Prior:
        """The same belief about a copy of the design with random errors."""
        return self.moved(self.mean + COPY_ERROR * self.draw(rng))

    def at(self, level: float) -> Prior:
        """The same belief, for a fit at another noise level."""
        return self

    def pack(self, source: NDArray) -> NDArray:
        return source

    def unpack(self, parameters: NDArray) -> NDArray:
        return parameters

    def pull_back(self, source: NDArray, gradient: NDArray) -> NDArray:
        """The gradient by the parameters, from that by the source."""
        return gradient * self.problem.support.like(gradient)

    def _inverse_diagonal(self, level: float) -> NDArray:
        """About the Hessian's, at this noise level."""
        if (known := self._diagonal)[0] != level:
            known = self._diagonal = level, 1 / (self.problem.samples / level + 2 / self.variance) + 0j
        return known[1]

    def _ridge(self, level: float) -> float:
        """Under which the problem's Gram matrix is about `level` times the Hessian."""
        least, step = (LEAST_RIDGE, 2.0) if self.problem.structure.has_elements else (LEAST_MODE_RIDGE, 4.0)
        ridge = max(2 * level / self._typical_variance, least * self.problem.samples)
        return step ** round(math.log(ridge, step))  # so that few inverses serve

    def precondition(self, gradient: NDArray, level: float) -> NDArray:
        if stepping := self.problem.stepping:
            return level * stepping.solve(gradient)
        if gram := self.problem.gram:
            return level * gram.solve(self._ridge(level), gradient)
        return gradient * self._inverse_diagonal(level)

    @cached_property
    def _cost_tables(self) -> tuple[Table | None, NDArray]:
        bends = self.curvature(self.problem.unit_sources(everywhere=True))
        return Table(bends.reshape(len(bends), -1)), np.full(self.problem.shape, np.inf)

    def tables(self, level: float) -> PriorTables:
        """Only for a prior with two unknowns for each element, which are the source itself."""
        (curvature, width), support = self._cost_tables, self.problem.support.values
        if isinstance(gram := self.problem.gram, Gram):
            inverse = gram.table(self._ridge(level)).conjugate
            return PriorTables(curvature, self.mean, width, 0 * support, level * support, inverse)
        return PriorTables(curvature, self.mean, width, self._inverse_diagonal(level).real * support, 0 * support, None)


class QuietBeyondRim(Prior):
    """A beam that has faded at the scan's rim stays that faint beyond it, at `rim` times the mean power.

    Otherwise the fit would use strong fields outside the scan to absorb small errors of the model inside.
    """

    def __init__(self, problem: Problem, rim: float) -> None:
        super().__init__(problem)
        cells = problem.cells
        self.variance, self._typical_variance = self.variance * rim, self._typical_variance * rim
        self._grid = cells.operator(problem.shape) @ Diagonal(np.exp(1j * np.angle(problem.drives[0])))
        self._extra = problem.single(~cells.occupied * (1 / rim - 1) / cells.size)

    def curvature(self, step: NDArray) -> NDArray:
        return super().curvature(step + self._grid.H @ (self._extra * (self._grid @ step)))


class NearDesign(Prior):
    """Each element is off its design by an error in proportion to it, of relative variance `spread`."""

    shrinks = True

    def __init__(self, problem: Problem, design: NDArray, spread: float) -> None:
        super().__init__(problem)
        self.mean, self.spread = design, spread
        power = float(dot(design, design)) / problem.elements
        self.variance = spread * (abs2(design) + FLOOR * power)
        self._trust = self.variance / (self.variance + PULL * spread * power)

    def cost(self, source: NDArray) -> tuple[NDArray, NDArray]:
        costs, gradient = student(source - self.mean, TAILS * self.variance)
        return costs.sum(), gradient

    @cached_property
    def _cost_tables(self) -> tuple[Table | None, NDArray]:
        return None, TAILS * self.variance

    def curvature(self, step: NDArray) -> NDArray:
        return step * (2 / self.variance)

    def shrink(self, source: NDArray) -> NDArray:
        return self.mean + self._trust * (source - self.mean)

    def moved(self, mean: NDArray) -> Prior:
        return type(self)(self.problem, mean, self.spread)


class FewFaults(NearDesign):
    """For the projections: small errors are pulled towards the design, and large ones left alone."""

    def __init__(self, problem: Problem, design: NDArray, spread: float) -> None:
        super().__init__(problem, design, spread)
        self._fault = FAULT_SIZE * (abs2(design) + FLOOR * float(dot(design, design)) / problem.elements)

    def shrink(self, source: NDArray) -> NDArray:
        error = source - self.mean
        return source - error * (FAULT_PULL * self._fault / (abs2(error) + self._fault))


class KnownAmplitude(NearDesign):
    """The design's amplitude times one factor. The parameters are the phases, and last that factor's logarithm."""

    def __init__(self, problem: Problem, design: NDArray, spread: float) -> None:
        super().__init__(problem, design, spread)
        self.unknowns_per_element = 1
        self._amplitude = abs(design)
        self._direction = design / (self._amplitude + TINY)
        self._anchor = self._direction * (PULL / 2 * float(dot(design, design)) / problem.elements)

    def cost(self, source: NDArray) -> tuple[NDArray, NDArray]:
        """Von Mises phases. The gradient is the part along the circle, which is all that `pull_back` reads."""
        size = abs(source) + TINY**0.5
        turn = source * self._direction.conj() / size
        return (abs(turn) - turn.real).sum() / self.spread, 1j * source * (turn.imag / (self.spread * size**2))

    def curvature(self, step: NDArray) -> NDArray:
        return step / self.variance

    def allowed(self, step: NDArray, source: NDArray) -> NDArray:
        direction = source / (abs(source) + TINY**0.5)
        return 1j * direction * (step * direction.conj()).imag + source * (dot(source, step) / dot(source, source))

    def shrink(self, source: NDArray) -> NDArray:
        pull = self._amplitude * source + self._anchor
        return self._amplitude * pull / (abs(pull) + TINY)

    def draw(self, rng: np.random.Generator) -> NDArray:
        return self.mean * self.problem.single(
            np.exp(1j * self.spread**0.5 * rng.standard_normal(self.problem.shape)) - 1
        )

    def moved(self, mean: NDArray) -> Prior:
        return super().moved(self._amplitude * mean / (abs(mean) + TINY))

    def pack(self, source: NDArray) -> NDArray:
        xp = namespace(source)
        scale = xp.log(dot(abs(source), self._amplitude) / dot(self._amplitude, self._amplitude) + TINY)
        return xp.concatenate([xp.angle(source).reshape(-1), scale.reshape(1)])

    def unpack(self, parameters: NDArray) -> NDArray:
        return self._amplitude * namespace(parameters).exp(
            parameters[-1].clip(*LOG_AMPLITUDES) + 1j * parameters[:-1].reshape(self.problem.shape)
        )

    def pull_back(self, source: NDArray, gradient: NDArray) -> NDArray:
        product = (gradient * source.conj()).reshape(-1)
        return namespace(source).concatenate([product.imag, product.real.sum().reshape(1)])

    def precondition(self, gradient: NDArray, level: float) -> NDArray:
        stiffness = abs2(self._amplitude).reshape(-1) * (self.problem.samples / level)
        return gradient / namespace(gradient).concatenate([stiffness + 1 / self.spread, 2 * stiffness.sum().reshape(1)])


class RealPositive(Prior):
    """Another prior, for a source that is real and nowhere negative. The parameters are its real parts."""

    shrinks = True

    def __init__(self, inner: Prior, level: float) -> None:
        super().__init__(inner.problem)
        self._inner, self._level, self.mean, self.variance = inner, level, inner.mean, inner.variance
        self.unknowns_per_element = 1
        self._wall = WALL * inner.problem.samples / level

    def cost(self, source: NDArray) -> tuple[NDArray, NDArray]:
        (cost, pull), below = self._inner.cost(source), source.real.clip(None, 0)
        return cost + self._wall * (below**2).sum(), pull + 2 * self._wall * below

    def curvature(self, step: NDArray) -> NDArray:
        return self._inner.curvature(step)

    def allowed(self, step: NDArray, source: NDArray) -> NDArray:
        return self._inner.allowed(step, source).real + 0j

    def shrink(self, source: NDArray) -> NDArray:
        return self._inner.shrink(source).real.clip(0, None) + 0j

    def draw(self, rng: np.random.Generator) -> NDArray:
        return self._inner.draw(rng).real * 2**0.5 + 0j

    def moved(self, mean: NDArray) -> Prior:
        return RealPositive(self._inner.moved(mean), self._level)

    def at(self, level: float) -> Prior:
        return RealPositive(self._inner, level)

    def pack(self, source: NDArray) -> NDArray:
        return source.real.copy()

    def unpack(self, parameters: NDArray) -> NDArray:
        return parameters + 0j

    def pull_back(self, source: NDArray, gradient: NDArray) -> NDArray:
        return self._inner.pull_back(source, gradient).real.copy()

    def precondition(self, gradient: NDArray, level: float) -> NDArray:
        return self._inner.precondition(gradient + 0j, level).real.copy()
