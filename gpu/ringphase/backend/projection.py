"""The projections' inner loop over whole periods, fused with its FFTs: in strips on the CPU, as a graph on a GPU.

The iterate is the field `state` + size·(the field of the last source), where size = 1 + feedback − memory.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import NDArray, namespace, on_gpu, to_host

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


class _OnHost:
    most_replicas = 1

    def __init__(self, periods: Periods) -> None:
        from ringphase.backend.strips import StripReflector  # Numba takes a while to import

        self._patterns = [StripReflector(*each) for each in zip(*periods[:3], strict=True)]
        self._inverse = periods.inverse.astype(np.complex64)

    def _run(self, states: Sequence[NDArray], source: NDArray, steps: int, rule: Rule, shrink: Shrink) -> NDArray:
        (first, state), *others = zip(self._patterns, states, strict=True)
        numbers = float(rule.feedback), float(rule.memory), float(rule.unmeasured)
        if not (others or shrink):
            return first.repeat(steps, source, self._inverse, state, numbers)
        total = np.zeros_like(source)
        for _ in range(steps):
            back = first.step(source, state, numbers)
            for pattern, own in others:
                back += pattern.step(source, own, numbers)
            back *= self._inverse
            source = shrink(back) if shrink else back
            total += source
        return np.stack([source, total])

    def loop(self, replicas: int) -> Loop:
        states = [[pattern.new_state() for pattern in self._patterns] for _ in range(replicas)]

        def run(sources: NDArray, steps: int, rule: Rule, shrink: Shrink) -> tuple[NDArray, NDArray]:
            found = np.stack([self._run(*each, steps, rule, shrink) for each in zip(states, sources, strict=True)])
            return found[:, 0], found[:, 1]

        return run


class _GraphLoop:
    """Five launches a step for all replicas and patterns, and without a design one graph for ten steps."""

    def __init__(self, factors: NDArray, wanted: NDArray, inverse: NDArray, replicas: int) -> None:
        from cupyx.scipy.fft import get_fft_plan

        self._xp = xp = namespace(wanted)
        self._factors, self._wanted, self._inverse = factors, wanted, inverse
        self._sizes = (*factors.shape, *wanted.shape[1:])
        self._field, self._state = (
            xp.zeros((replicas * len(wanted), *wanted.shape[1:]), np.complex64) for _ in range(2)
        )
        self._source, self._total = (xp.zeros((replicas, *inverse.shape), np.complex64) for _ in range(2))
        self._plan = get_fft_plan(self._field, axes=(-2, -1))
        self._graphs: dict[Rule, Any] = {}

    def _step(self, rule: Rule, weight: float) -> None:
        """Allocates nothing and reads nothing back, so that it can be captured."""
        xp, field, source, file = self._xp, self._field, self._source, "projection.cu"
        cuda.launch(xp, file, "embed", field.size, source, self._factors, field, *self._sizes)
        self._plan.fft(field, field, 1)  # CUFFT_INVERSE: exp(+j…), not scaled
        cuda.launch(
            xp, file, "reflect", field.size, field, self._state, self._wanted, *map(float, rule), self._wanted.size
        )
        self._plan.fft(field, field, -1)
        results = source, self._total, weight
        cuda.launch(xp, file, "collect", source.size, field, self._factors, self._inverse, *results, *self._sizes)

    def _graph(self, rule: Rule) -> Any:
        if rule not in self._graphs:
            with self._xp.cuda.Stream(non_blocking=True) as stream:
                stream.begin_capture()
                for _ in range(GRAPH_STEPS):
                    self._step(rule, 1.0)
                self._graphs[rule] = stream.end_capture()
        return self._graphs[rule]

    def __call__(self, sources: NDArray, steps: int, rule: Rule, shrink: Shrink) -> tuple[NDArray, NDArray]:
        self._source[...], self._total[...] = sources, 0
        # The first steps go directly, so that no kernel is loaded during a capture.
        graphs = 0 if shrink else (steps - (not self._graphs)) // GRAPH_STEPS
        for _ in range(steps - graphs * GRAPH_STEPS):
            self._step(rule, 0.0 if shrink else 1.0)
            if shrink:
                self._source[...] = shrink(self._source)
                self._total += self._source
        for _ in range(graphs):
            self._graph(rule).launch()
        return self._source.copy(), self._total.copy()


class _OnDevice:
    def __init__(self, periods: Periods) -> None:
        xp = namespace(periods.amplitudes)
        wanted = to_host(periods.amplitudes) * periods.known + 1j * ~periods.known
        self._factors, self._wanted = (
            xp.asarray(np.ascontiguousarray(a, np.complex64)) for a in (periods.factors, wanted)
        )
        self._inverse = xp.ascontiguousarray(periods.inverse, dtype=np.float32)
        # A field, the state, and cuFFT's work area.
        self.most_replicas = max(1, min(GPU_REPLICAS, GPU_BATCH_BYTES // (3 * 8 * wanted.size)))

    def loop(self, replicas: int) -> Loop:
        return _GraphLoop(self._factors, self._wanted, self._inverse, replicas)


def fused(periods: Periods) -> _OnHost | _OnDevice:
    return _OnDevice(periods) if on_gpu(periods.amplitudes) else _OnHost(periods)
