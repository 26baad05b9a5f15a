"""The projections' inner loop over whole periods, fused with its FFTs: in strips on the CPU, as a graph on a GPU.

The iterate is the field `state` + size·(the field of the last source), where size = 1 + feedback − memory.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import TINY, NDArray, namespace, on_gpu, to_host
from ringphase.backend.cpu import strips
from ringphase.backend.cpu.compiling import why_not_compiled
from ringphase.backend.cpu.memory import checked, in_strips, zero_lanes
from ringphase.backend.padded_fft import PaddedFFT, StripPlan
from ringphase.backend.replay import Replay

GRAPH_STEPS = 10
GPU_REPLICAS = 4
GPU_BATCH_BYTES = 2**28  # for all the fields of a batch; more replicas than fit wait for the next one

Shrink = Callable[[NDArray], NDArray] | None


class Rule(NamedTuple):
    """Off the source, the iterate becomes memory·iterate − feedback·(the iterate with the measured amplitude).

    A memory of one is Fienup's rule; feedback = 2·memory − 1 is relaxed Douglas-Rachford.
    """

    feedback: float
    memory: float
    unmeasured: float = 0.9  # damps the field where nothing was measured; tuned on half-wave arrays

    @property
    def size(self) -> float:
        return 1 + self.feedback - self.memory


class Loop(Protocol):
    def __call__(self, sources: NDArray, steps: int, rule: Rule, shrink: Shrink) -> tuple[NDArray, NDArray]:
        """From the last sources `[replica, …]` → the new last ones, and the sums of all on the way."""


class Periods(NamedTuple):
    """Pattern p's field is the zero-padded transform of source·factors[p]. The way back ends with `inverse`."""

    factors: NDArray  # on the host, like `known`
    amplitudes: NDArray
    known: NDArray
    inverse: NDArray


def _wanted(periods: Periods) -> NDArray:
    """The amplitudes, and an imaginary part of 1 where none was measured. On the host."""
    return to_host(periods.amplitudes) * periods.known + 1j * ~periods.known


class _Compiled:
    most_replicas = 1

    def __init__(self, periods: Periods) -> None:
        factors, lengths = np.ascontiguousarray(periods.factors, np.complex64), periods.amplitudes.shape[1:]
        if len(factors) != len(periods.amplitudes) or (np.array(lengths) < factors.shape[1:]).any():
            raise ValueError("the periods do not match their factors in shape")
        self._plan, self._wanted = StripPlan(factors, lengths, lengths[0]), in_strips(_wanted(periods))
        self._inverse = checked(periods.inverse, factors.shape[1:])

    def _run(self, state: NDArray, source: NDArray, steps: int, rule: Rule, shrink: Shrink) -> NDArray:
        sources = np.zeros((3, *self._inverse.shape), np.complex64)
        sources[0], total, arguments = source, 0, (sources, self._inverse, state, self._wanted, *rule)
        if not shrink:
            strips.project(self._plan.address, steps, *arguments)
            return sources[:2]
        for _ in range(steps):
            strips.project(self._plan.address, 1, *arguments)
            sources[0] = shrink(sources[0])
            total = total + sources[0]
        return np.stack([sources[0], total])

    def loop(self, replicas: int) -> Loop:
        states = [zero_lanes(*self._wanted.shape[:-1]) for _ in range(replicas)]

        def run(sources: NDArray, steps: int, rule: Rule, shrink: Shrink) -> tuple[NDArray, NDArray]:
            found = np.stack([self._run(*each, steps, rule, shrink) for each in zip(states, sources, strict=True)])
            return found[:, 0], found[:, 1]

        return run


class _ByLibrary:
    """For a CPU on which the kernels cannot be compiled."""

    most_replicas = 1

    def __init__(self, periods: Periods) -> None:
        lengths, self._inverse = periods.amplitudes.shape[1:], periods.inverse.astype(np.float32)
        self._transform = PaddedFFT(periods.factors, lengths, np.ones((lengths[0], 1)), np.ones(lengths[1]))
        self._amplitudes, self._unmeasured = (periods.amplitudes * periods.known).astype(np.float32), ~periods.known

    def loop(self, replicas: int) -> Loop:
        field = np.zeros((replicas, *self._amplitudes.shape), np.complex64)

        def run(sources: NDArray, steps: int, rule: Rule, shrink: Shrink) -> tuple[NDArray, NDArray]:
            nonlocal field
            total, damping = 0 * sources, self._unmeasured * np.float32(rule.unmeasured)
            for _ in range(steps):
                field += self._transform.forward(rule.size * sources)
                gain = self._amplitudes / (abs(field) + TINY**0.5) + damping
                back = self._transform.adjoint(field * ((1 + rule.feedback) * gain - rule.memory))
                field *= rule.memory - rule.feedback * gain
                sources = back * (self._inverse / rule.size)
                sources = shrink(sources) if shrink else sources
                total = total + sources
            return sources, total

        return run


class _DeviceSteps:
    """Five launches a step for all replicas and patterns, and one graph for ten steps. Its plan and graphs are kept."""

    def __init__(self, factors: NDArray, wanted: NDArray, inverse: NDArray, replicas: int) -> None:
        from cupyx.scipy.fft import get_fft_plan

        self._xp = xp = namespace(wanted)
        self._factors, self._wanted, self._inverse = factors, wanted, inverse
        self._sizes, shape = (*factors.shape, *wanted.shape[1:]), (replicas * len(wanted), *wanted.shape[1:])
        self._field, self.state = (xp.zeros(shape, np.complex64) for _ in range(2))
        self._source, self._total = (xp.zeros((replicas, *inverse.shape), np.complex64) for _ in range(2))
        self._plan = get_fft_plan(self._field, axes=(-2, -1))
        self._replays: dict[Rule, tuple[Shrink, Replay]] = {}

    def _step(self, rule: Rule, shrink: Shrink) -> None:
        xp, field, source, file = self._xp, self._field, self._source, "projection.cu"
        cuda.launch(xp, file, "embed", field.size, source, self._factors, field, *self._sizes)
        self._plan.fft(field, field, 1)  # CUFFT_INVERSE: exp(+j…), not scaled
        numbers = *map(float, rule), self._wanted.size
        cuda.launch(xp, file, "reflect", field.size, field, self.state, self._wanted, *numbers)
        self._plan.fft(field, field, -1)
        results = source, self._total, 0.0 if shrink else 1.0
        cuda.launch(xp, file, "collect", source.size, field, self._factors, self._inverse, *results, *self._sizes)
        if shrink:
            source[...] = shrink(source)
            self._total += source

    def run(self, state: NDArray, sources: NDArray, steps: int, rule: Rule, shrink: Shrink) -> tuple[NDArray, NDArray]:
        if rule not in self._replays or self._replays[rule][0] != shrink:
            self._replays[rule] = shrink, Replay(self._xp, partial(self._step, rule, shrink), GRAPH_STEPS)
        self.state[...], self._source[...], self._total[...] = state, sources, 0
        self._replays[rule][1](steps)
        state[...] = self.state
        return self._source.copy(), self._total.copy()


class _OnDevice:
    def __init__(self, periods: Periods) -> None:
        xp = namespace(periods.amplitudes)
        wanted = _wanted(periods)
        self._factors, self._wanted = (
            xp.asarray(np.ascontiguousarray(a, np.complex64)) for a in (periods.factors, wanted)
        )
        self._inverse = xp.ascontiguousarray(periods.inverse, dtype=np.float32)
        self._steps: dict[int, _DeviceSteps] = {}
        # A field, the state and its copy, and cuFFT's work area.
        self.most_replicas = max(1, min(GPU_REPLICAS, GPU_BATCH_BYTES // (4 * 8 * wanted.size)))

    def loop(self, replicas: int) -> Loop:
        if (steps := self._steps.get(replicas)) is None:
            steps = self._steps[replicas] = _DeviceSteps(self._factors, self._wanted, self._inverse, replicas)
        return partial(steps.run, namespace(steps.state).zeros_like(steps.state))


def fused(periods: Periods) -> _Compiled | _ByLibrary | _OnDevice:
    if on_gpu(periods.amplitudes):
        return _OnDevice(periods)
    return _ByLibrary(periods) if why_not_compiled() else _Compiled(periods)
