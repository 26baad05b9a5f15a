"""What a problem's power shows before any fit."""

from __future__ import annotations

from functools import partial

from ringphase.backend.arrays import FAINTEST, NDArray
from ringphase.backend.lazy import cached_property
from ringphase.backend.threads import side_by_side
from ringphase.fit.denoising import Denoised, denoise
from ringphase.fit.priors import Prior, QuietBeyondRim
from ringphase.fit.smooth_amplitude import Roughness
from ringphase.problem.problem import Problem
from ringphase.problem.rays import Rays
from ringphase.search.frames import BlockFrame, Frame, ModeFrame, SampleFrame, choose_frame

QUIET_RIM = 0.3  # of the mean power
RIM_WIDTH, RIM_EDGE = 2.0, 0.05  # cells of blur around what is not measured, and the level at which it is cut
OUTLINE = 2.0  # cells, over which the power is averaged for a random start
QUIETEST_RIM = 1e-4  # of the mean power


class Maps:
    """One problem's power, denoised and on its cells. Each part is made when it is first needed."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def denoised(self) -> list[Denoised]:
        problem = self._problem
        powers = [problem.power[part] for part in problem.operator.parts]
        return side_by_side(partial(denoise, lattice=problem.structure.band), problem.scans, powers)

    @cached_property
    def frame(self) -> Frame:
        if not self._problem.structure.has_elements:
            return ModeFrame(self._problem) if self._problem.is_small else BlockFrame(self._problem)
        if not self._problem.structure.has_band:
            return SampleFrame(self._problem, [self._problem.power])
        return choose_frame(self._problem, self.denoised)

    @cached_property
    def roughness(self) -> Roughness:
        return Roughness(self._problem)

    @cached_property
    def rays(self) -> Rays:
        return Rays(self._problem)

    @cached_property
    def plain_prior(self) -> Prior:
        """Without a design."""
        is_quiet = self._problem.structure.is_periodic and self.rim_power < QUIET_RIM
        return QuietBeyondRim(self._problem, self.rim_power) if is_quiet else Prior(self._problem)

    @cached_property
    def outline(self) -> NDArray:
        """The amplitude without its lobes, and zero where it is unknown."""
        problem, cells = self._problem, self._problem.cells
        power = cells.average(abs(problem.power), OUTLINE) * cells.blur(problem.single(cells.occupied), OUTLINE)
        return power.clip(0, None) ** 0.5

    @cached_property
    def beyond_rim(self) -> NDArray:
        """The cells outside the scan, and those just inside."""
        return self._problem.cells.blur(self._problem.single(~self._problem.cells.occupied), RIM_WIDTH) > RIM_EDGE

    @cached_property
    def rim_power(self) -> float:
        """The mean power along the scan's rim; one if it has no rim."""
        if not self._problem.structure.has_band:
            return 1.0
        rim = self._problem.cells.at_samples(self.beyond_rim) + FAINTEST**2
        return max(float((abs(self._problem.power) * rim).sum() / rim.sum()), QUIETEST_RIM)
