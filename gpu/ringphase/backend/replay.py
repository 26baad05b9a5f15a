"""A step that is repeated many times. On a GPU it is recorded once as a CUDA graph, and then costs one launch."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ringphase.backend.arrays import Namespace
from ringphase.backend.device_fft import held_plans


class Replay:
    """`step` must do the same operations each time, read nothing back, and write into arrays that outlive it."""

    def __init__(self, xp: Namespace, step: Callable[[], None], steps_per_graph: int = 1) -> None:
        self._xp, self._step, self._length = xp, step, steps_per_graph
        self._has_run, self._can_record = False, xp is not np
        self._graph: Any = None

    def _record(self) -> None:
        cuda = self._xp.cuda
        self._pool = cuda.MemoryPool()  # so that the step's temporary arrays are never given to anything else
        with cuda.Stream(non_blocking=True) as stream, cuda.using_allocator(self._pool.malloc):
            stream.begin_capture()
            try:
                for _ in range(self._length):
                    self._step()
            except NotImplementedError:
                self._can_record = False
            finally:
                graph = stream.end_capture()
        self._plans = list(held_plans().values())  # which the graph needs, even once others have taken their place
        self._graph = graph if self._can_record else None

    def __call__(self, steps: int) -> None:
        while steps > 0:
            # The first step runs directly, since it compiles kernels, makes plans and sends tables.
            if self._can_record and self._has_run and self._graph is None and steps >= self._length:
                self._record()
            if self._graph is not None and steps >= self._length:
                self._graph.launch()
                steps -= self._length
            else:
                self._step()
                self._has_run, steps = True, steps - 1
