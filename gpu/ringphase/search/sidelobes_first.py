"""A start for a beam with no design, from the sidelobes that the elements' random errors make.

A beam's top has nearly all the power and hardly any detail, so a smooth phase of the wrong shape fits it too. Its
sidelobes are speckle, which locks. Their source is the errors, and an element's error grows with its amplitude. So
they show where the antenna is bright, and a top that may be no brighter anywhere has only one phase left.

Both stages take relaxed reflect-reflect steps. Their numbers were tuned on one flat-topped beam of 60 × 60 elements.
"""

from __future__ import annotations

import numpy as np
import scipy

from ringphase.backend.arrays import TINY, NDArray, abs2, to_host
from ringphase.fit.clock import Clock
from ringphase.search.model import Model
from ringphase.search.projections import misfit_of

LOBE = 1.0  # cells of blur, which fill the nulls
TOP = 6.0  # times the median power, from which a cell belongs to the beam's top
GUARD = 0.1  # the level at which the top's blur is cut; the sidelobes within it are not held
ENVELOPE = 1.2  # elements of blur
ROUND = 5  # steps between two looks at the clock, from which the envelope is learned anew
MEAN_ROUNDS = 20  # the last ones of a stage, whose mean is its result

SIDELOBE_ROUNDS, SIDELOBE_RELAXATION = 900, 0.4
FREE_CAP = 2.0  # times the sidelobes' amplitude, for a cell that is left free: the errors radiate no more there
FAINT = 0.3, 0.12  # of the mean amplitude, at which an element counts half; in the first round and in the last

TOP_ROUNDS = 500
CEILING, LEAST_ENVELOPE = 3.0, 0.05  # times an element's expected power; and of the mean power, which is added to that
HOLD, FOLLOW = 10.0, 2e-3  # how hard the sidelobes keep their phase, and how far a step moves what they are held to


class SidelobesFirst:
    """For one pattern of a lattice, on its cells."""

    top_share: float
    """Of the measured power."""

    def __init__(self, model: Model) -> None:
        problem, cells = model.problem, model.problem.cells
        self._problem, self._frame, self._rng = problem, model.frame, model.rng
        level = to_host(cells.blur(abs(model.image), LOBE))
        top = (level > TOP * np.median(level[cells.occupied])) & cells.occupied
        self.top_share = float(level[top].sum() / (level[cells.occupied].sum() + TINY))
        self._measured, self._low = (problem.single(each.ravel()) for each in (cells.occupied, cells.occupied & ~top))
        self._held = self._low * (cells.blur(problem.single(top), LOBE).reshape(-1) < GUARD)
        self._cap = FREE_CAP * (abs2(self._frame.amplitude * self._low).sum() / self._low.sum()) ** 0.5
        self._support = problem.single(problem.radiator.support)
        self._blurs = [problem.single(scipy.ndimage.gaussian_filter1d(np.eye(n), ENVELOPE)) for n in problem.shape]

    def source(self, clock: Clock) -> NDArray:
        """Each call starts from other random phases."""
        source = self._with_top(*self._sidelobes(clock), clock)
        clock.record(misfit_of(self._frame, source))
        return source

    def _at_amplitude(self, field: NDArray, used: NDArray) -> NDArray:
        size = abs(field) + TINY**0.5
        return field * (self._problem.xp.where(used, self._frame.amplitude, size.clip(None, self._cap)) / size)

    def _sidelobes(self, clock: Clock) -> tuple[NDArray, NDArray]:
        """Their field, and the envelope of its source's power, which serves as a soft support on the way."""
        frame, support, used = self._frame, self._support, self._low > 0
        state = frame.amplitude * used * self._problem.single(np.exp(2j * np.pi * self._rng.random(len(used))))
        mean = state.copy()
        for index, faint in enumerate(np.geomspace(*FAINT, SIDELOBE_ROUNDS).tolist()):
            power = 0 * support
            for _ in range(ROUND):
                field = frame.field(source := support * frame.nearest(state))
                fitting = self._at_amplitude(2 * field - state, used)
                state += SIDELOBE_RELAXATION * (fitting - field)
                power += abs2(source)
            mean += (fitting - mean) / max(index + 1 + MEAN_ROUNDS - SIDELOBE_ROUNDS, 1)
            envelope = self._blurs[0].T @ power @ self._blurs[1] * self._support
            amplitude = envelope**0.5
            support = amplitude / (amplitude + faint * amplitude.sum() / self._problem.elements + TINY)
            support /= support.max() + TINY
            if clock.spent():
                break
        return mean, envelope

    def _with_top(self, sidelobes: NDArray, envelope: NDArray, clock: Clock) -> NDArray:
        """The whole source, of which no element may be much brighter than the envelope says."""
        frame, held, used = self._frame, HOLD * self._held, self._measured > 0
        expected = envelope + (LEAST_ENVELOPE * envelope.sum() / self._problem.elements + TINY)
        radiated = abs2(frame.field(expected**0.5 * self._support + 0j)).sum()
        ceiling = (expected * (CEILING * frame.energy / radiated)) ** 0.5
        state, anchor, mean = (sidelobes.copy() for _ in range(3))
        for index in range(TOP_ROUNDS):
            for _ in range(ROUND):
                source = frame.nearest(state)
                field = frame.field(source / (abs(source) / ceiling).clip(1, None))
                fitting = self._at_amplitude(2 * field - state + held * anchor, used)
                state += fitting - field
                anchor += FOLLOW * (fitting - anchor)
            mean += (fitting - mean) / max(index + 1 + MEAN_ROUNDS - TOP_ROUNDS, 1)
            if clock.spent():
                break
        return frame.nearest(mean)
