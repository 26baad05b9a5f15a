"""What every effect has: parameters with a prior, a way to correct a setup for them, slopes, and words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ringphase.backend.arrays import NDArray, abs2, to_host
from ringphase.backend.lazy import cached_property
from ringphase.backend.threads import side_by_side
from ringphase.problem.problem import Problem
from ringphase.problem.setup import Setup
from ringphase.problem.structure import Structure
from ringphase.sampling.poses import Poses

DB_PER_NEPER = 10 / np.log(10)  # of power
MOST_PATTERNS = 16  # for each of which an effect may have parameters of its own
DIFFERENCE_STEP = 1e-3  # of a parameter's prior spread; far above rounding, and far below any curvature


class Slope(NamedTuple):
    """How one parameter changes each sample: the field that is really there, and the power that is only read."""

    field: NDArray | float = 0.0
    power: NDArray | float = 0.0


class PlaneSlopes(NamedTuple):
    """A near field's derivatives."""

    by_probe: list[NDArray]  # as it moves along x, y and z, in metres
    by_stretch: list[NDArray]  # of the antenna, along x and y


class RoughPattern(NamedTuple):
    """A pattern before any fit: its denoised power, and the power that the design or a uniform source would give."""

    measured: NDArray
    nominal: NDArray
    is_designed: bool


@dataclass(frozen=True, eq=False)
class FittedField:
    """A source and its field at all samples, on the host. Slopes are taken here."""

    problem: Problem
    source: NDArray

    @cached_property
    def field(self) -> NDArray:
        return self.radiate(self.source)

    @cached_property
    def power(self) -> NDArray:
        return abs2(self.field)

    @cached_property
    def cosines(self) -> tuple[NDArray, NDArray]:
        """u and v of each sample of far fields."""
        at = self.problem.setup.far_directions()
        return np.concatenate([each.u for each in at]), np.concatenate([each.v for each in at])

    @cached_property
    def gradient(self) -> tuple[NDArray, NDArray]:
        """The far field's derivatives by u and by v, with the element patterns held still."""
        radiator = self.problem.radiator
        by_u, by_v = (
            self.radiate(1j * radiator.wavenumber * axis * self.source) for axis in (radiator.x_m, radiator.y_m)
        )
        return by_u, by_v

    @cached_property
    def on_planes(self) -> PlaneSlopes:
        """For a small problem of near planes. Only the distances change: the probe's pattern is held still."""
        problem, support = self.problem, self.problem.radiator.support
        planes = [scan.chart.sampling.select(scan.used) for scan in problem.scans]
        px, py, pz = np.concatenate([(at.x_m, at.y_m, at.z_m) for at in planes if isinstance(at, Poses)], axis=1)
        x, y, source = problem.radiator.x_m[support], problem.radiator.y_m[support], self.source[support]
        dx, dy = (probe.astype("f4") - place.astype("f4")[:, None] for probe, place in ((px, x), (py, y)))
        inverse = 1 / np.sqrt(dx * dx + dy * dy + pz.astype("f4") ** 2)
        # Each wave's derivative by its distance R, over R.
        by_distance = problem.matrix * (inverse * (np.complex64(-1j * problem.radiator.wavenumber) - inverse))
        plain, of_x, of_y, of_xx, of_yy = (np.stack([x**0, x, y, x * x, y * y]) * source).astype("c8") @ by_distance
        return PlaneSlopes([px * plain - of_x, py * plain - of_y, pz * plain], [of_xx - px * of_x, of_yy - py * of_y])

    def radiate(self, source: NDArray) -> NDArray:
        return to_host(self.problem.operator @ self.problem.single(source))

    def judged(self, source: NDArray, field: NDArray) -> NDArray:
        """What an NSE is of, for sources with these fields at all samples: the yardstick, or the first pattern."""
        problem = self.problem
        if problem.yardstick is None:
            return field[..., problem.operator.parts[0]]
        return to_host(problem.yardstick @ problem.single(source + 0j))

    def within(self, index: int, factor: NDArray | float = 1.0) -> NDArray:
        """`factor` at one pattern's samples, and zero at all others."""
        values = np.zeros(self.problem.samples, np.float32)
        values[self.problem.operator.parts[index]] = factor
        return values


class Effect(ABC):
    """Its parameters are zero on an ideal range, and `values` has the shape of `spreads`."""

    name: str  # in the job's `fit`, and in the report
    cause: str  # of the verdict, where the effect is evident and the job does not let it be fitted
    finding: str  # what that cause means
    chance = 0.1  # that a range has this effect at all, before its data are seen

    def suits(self, structure: Structure) -> bool:
        """Whether such readings can have this effect, and show it."""
        return structure.has_band

    @abstractmethod
    def spreads(self, setup: Setup) -> NDArray:
        """Each parameter's standard deviation on a poor range. A parameter with a spread of zero is not fitted."""

    @abstractmethod
    def applied(self, setup: Setup, values: NDArray) -> Setup:
        """The setup with this effect in it."""

    @abstractmethod
    def describe(self, setup: Setup, values: NDArray) -> str:
        """Its size, as a sentence for the report."""

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        """One for each parameter, in their flat order. Unless an effect knows better, they are finite differences."""
        setup, spreads = at.problem.setup, self.spreads(at.problem.setup)
        source = at.problem.xp.asarray(at.source.astype(complex))
        field = at.problem.operator @ source

        def slope(step: NDArray) -> Slope:
            if not step.any():
                return Slope()
            moved = at.problem.corrected(self.applied(setup, step.reshape(spreads.shape)))
            return Slope(field=to_host(moved.operator @ source - field) / step.sum())

        return iter(side_by_side(slope, DIFFERENCE_STEP * np.diag(spreads.ravel())))

    def first_guess(self, setup: Setup, patterns: Sequence[RoughPattern]) -> NDArray:
        """From the patterns alone, for an effect that can be too large for a search to start without it."""
        return 0 * self.spreads(setup)

    def unseen_nse(self, at: FittedField, values: NDArray) -> float:
        """What a part of this effect that power cannot show is expected to cost the field."""
        return 0.0

    def could_be_coupling(self, setup: Setup, values: NDArray) -> bool:
        """Whether coupling between the elements could pass for this much of it."""
        return False

    def pattern_fields(self, setup: Setup, values: NDArray) -> dict[str, NDArray]:
        """Its fields in the report's `patterns`, each with one value for each pattern."""
        return {}


def listed(values: NDArray, style: str) -> str:
    words = [format(value, style) for value in values]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
