"""A design against the measurements: its scale, how far off it is, and so how far to trust it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ringphase.backend.arrays import FAINTEST, TINY, NDArray, abs2, dot, namespace, to_host
from ringphase.fit.priors import FLOOR, KnownAmplitude, NearDesign, Prior
from ringphase.problem.cells import ENVELOPE
from ringphase.problem.problem import Problem

LEAST_SPREAD = 0.01
FAR_OFF = 0.4  # a source this far from its design, as a relative variance, is not a copy of it with errors
SPREAD_PER_MISFIT = 1.8  # power sees only the part of an error that is in phase with the field: about half
SMOOTH_DEGREE = 3  # tilt, defocus, astigmatism and coma
SMOOTH_EVIDENCE = 25.0  # nats; its ten terms gain about ten by chance
FREE_PHASE = 50.0  # a spread that leaves phases free
LEAST_OVERLAP = 1e-3  # squared; keeps the distance of an unrelated source finite
SAME_SOURCE = 1e-4  # a relative variance below which a source is its design
WEAK_PART = 1.5  # times the design's median level, below which its pattern counts as sidelobes
# A design tells the twins apart if one is so many times as far from it as the other, and more for few elements.
TWIN_FACTOR, TWIN_CHANCE = 3, 20


def overlap(source: NDArray, design: NDArray) -> complex:
    """Their normalised inner product."""
    return (
        complex(namespace(source).vdot(source, design)) / float(dot(source, source) * dot(design, design) + TINY) ** 0.5
    )


def distance(source: NDArray, design: NDArray) -> float:
    """The source's relative variance around a design, at their best scale and phase."""
    return max(1 / max(abs(overlap(source, design)) ** 2, LEAST_OVERLAP) - 1, 0.0)


@dataclass(frozen=True)
class AssessedDesign:
    """`expected` is the `given` design, bent by whatever smooth error the fits have shown.

    Both are at the measured power's scale. `spread` is the source's relative variance around it.
    """

    given: NDArray
    expected: NDArray
    amplitude_known: bool
    spread: float

    @classmethod
    def before_any_fit(cls, problem: Problem, design: NDArray, amplitude_known: bool, level: float) -> AssessedDesign:
        design = problem.single(design / abs(design).max() * problem.radiator.support)
        expected, measured = abs(problem.operator @ design), problem.power.clip(0, None) ** 0.5
        # A design that radiates next to nothing into the scan must not be scaled up without bound.
        scale = float(abs2(measured).mean() / (abs2(expected).mean() + FAINTEST)) ** 0.5
        misfit = float(abs2(scale * expected - measured).sum() / abs2(measured).sum())
        return cls(
            design * scale, design * scale, amplitude_known, max(SPREAD_PER_MISFIT * (misfit - level / 2), LEAST_SPREAD)
        )

    @property
    def is_far_off(self) -> bool:
        return self.spread > FAR_OFF

    def bent_towards(self, problem: Problem, source: NDArray) -> AssessedDesign:
        """A design that has drifted is off by a smooth factor, which a prior of independent errors would resist."""
        radiator, design, goal = problem.radiator, to_host(self.expected).ravel(), to_host(source).ravel()
        x, y = ((axis - axis.mean()).ravel() / max(radiator.extent_m) for axis in (radiator.x_m, radiator.y_m))
        terms = np.stack([x**i * y**j for i in range(SMOOTH_DEGREE + 1) for j in range(SMOOTH_DEGREE + 1 - i)], axis=1)
        weight = (abs2(design) + FLOOR * abs2(design).sum() / problem.elements) ** -0.5
        factor = terms @ np.linalg.lstsq(terms * (design * weight)[:, None], goal * weight)[0]
        bent = design * (np.exp(1j * np.angle(factor)) if self.amplitude_known else factor)
        before, after = (
            abs2((goal - each * np.vdot(each, goal) / np.vdot(each, each)) * weight).sum() for each in (design, bent)
        )
        if (
            problem.elements * (1 - after / (before + TINY)) < SMOOTH_EVIDENCE
            or before < SAME_SOURCE * problem.elements
        ):
            return self
        return replace(self, expected=problem.single(bent.reshape(problem.shape)))

    def likeness(self, problem: Problem) -> float:
        """In standard deviations, how well the design foretells the lobes of the pattern's weaker part.

        Another antenna built to the same mask has the same main beam, but not the same sidelobes.
        """
        cells = problem.cells
        expected, measured = abs2(problem.operator @ self.expected), problem.power
        design_level, level = (
            cells.at_samples(cells.average(p, ENVELOPE)).clip(FAINTEST, None) for p in (expected, measured)
        )
        weak = design_level <= max(WEAK_PART * float(problem.xp.median(design_level)), self.spread)
        # Both over the measured level: where the design's lobes are strong against it, they count for more.
        mine, theirs = ((expected - design_level) / level)[weak], (measured / level - 1)[weak]
        mine, theirs = mine - mine.mean(), theirs - theirs.mean()
        lobes = min(len(mine), cells.coverage * cells.size / 2 * len(mine) / problem.samples)
        return float((mine * theirs).sum() / ((mine**2).sum() * (theirs**2).sum() + TINY) ** 0.5) * lobes**0.5

    def prior(self, problem: Problem) -> Prior | None:
        """None if nothing of the design is to be believed."""
        if self.amplitude_known:
            return KnownAmplitude(problem, self.expected, FREE_PHASE if self.is_far_off else self.spread)
        return None if self.is_far_off else NearDesign(problem, self.expected, self.spread)

    def orient(self, problem: Problem, source: NDArray) -> NDArray:
        """The source, or its twin if that fits the data equally, turned to be nearest the design."""
        source = max(problem.structure.equals_of(source), key=lambda choice: abs(overlap(choice, self.given)))
        return source * complex(np.exp(1j * np.angle(overlap(source, self.given))))

    def tells_twins_apart(self, problem: Problem, source: NDArray) -> bool:
        """Only a design that is much nearer the source than its own twin is can choose between them."""
        mine, twins = (distance(each, self.given) for each in problem.structure.equals_of(source))
        return mine < FAR_OFF and twins > mine * (TWIN_FACTOR + TWIN_CHANCE / problem.elements) + SAME_SOURCE
