"""In space: what all the elements' patterns lack, in amplitude, phase and polarisation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ringphase.backend.arrays import TINY, NDArray, abs2, to_host
from ringphase.coupling.space import TERMS, correction_slopes
from ringphase.effects.effect import Effect, FittedField, Slope
from ringphase.problem.setup import Setup
from ringphase.problem.structure import Structure

# Of a term's amplitude, its phase, and its cross-polar part. A term that is odd only shifts the element, or squints it.
AMPLITUDE, PHASE, CROSSED, ODD = 0.5, 0.15, 0.2, 0.2


class CommonElement(Effect):
    """The parameters are `[own or crossed polarisation, term, real or imaginary]` of the radiator's `correction`."""

    name = cause = "common_element"
    finding = "The elements radiate otherwise than their stated pattern does."

    def suits(self, structure: Structure) -> bool:
        return structure.is_in_space and structure.has_neighbours and structure.has_common_element

    def spreads(self, setup: Setup) -> NDArray:
        by_term = np.array([ODD if (i + j) % 2 else 1.0 for i, j, _ in TERMS])
        spreads = np.array([[AMPLITUDE, PHASE], [CROSSED, CROSSED]])[:, None] * by_term[:, None]
        spreads[0, 0] = 0  # which is the excitations' own scale
        return spreads[: 1 + setup.radiator.is_vector]

    def applied(self, setup: Setup, values: NDArray) -> Setup:
        return replace(setup, radiator=replace(setup.radiator, correction=values @ [1, 1j]))

    def slopes(self, at: FittedField) -> Iterator[Slope]:
        problem, by_pattern = at.problem, dict[int, NDArray]()
        probes = problem.setup.probes
        for scan in dict.fromkeys(problem.scans):
            sharing = [index for index, each in enumerate(problem.scans) if each is scan]
            driven = np.array([(at.source * problem.drives[index]).ravel() for index in sharing])
            by_pattern |= zip(sharing, correction_slopes(problem.radiator, probes[sharing[0]], driven), strict=True)
        fields = np.concatenate([by_pattern[index] for index in range(len(probes))], axis=-1)
        return (Slope(field=turn * field) for field in fields.reshape(-1, problem.samples) for turn in (1, 1j))

    def unseen_nse(self, at: FittedField, values: NDArray) -> float:
        """Power shows little of the pattern's phase. It is taken to lack as much of that as it did of all else."""
        stated = at.problem.corrected(replace(at.problem.setup, radiator=at.problem.stated.radiator))
        before = to_host(stated.operator @ at.problem.single(at.source))
        return float(1 - abs(np.vdot(before, at.field)) ** 2 / (abs2(before).sum() * at.power.sum() + TINY))

    def describe(self, setup: Setup, values: NDArray) -> str:
        kind = "vector " * setup.radiator.is_vector
        return f"A common {kind}element pattern was fitted with the excitations. Little of its phase can be seen."

    def could_be_coupling(self, setup: Setup, values: NDArray) -> bool:
        return True
