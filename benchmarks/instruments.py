"""Where a solve's time goes: by stage, and in its FFTs."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numba
import numpy as np
import scipy.fft

from ringphase import Progress
from ringphase.backend import strips_cpu
from ringphase.backend.strips_cpu import _along_x, _fft, down, up


class Stages:
    """A progress callback."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._last = Progress("resampling", 0, 0, 0)

    def __call__(self, update: Progress) -> None:
        self.seconds[self._last.stage] += update.seconds - self._last.seconds
        self._last = update


@numba.njit
def _transforms(calls, whole_steps, source, plan):
    factor, half, _, work, roots_y, roots_x = plan
    for _call in range(calls):
        if whole_steps:
            down(source, factor, half, work, roots_y)
        for strip in range(len(half)):
            found, other = _along_x(half, strip, source.shape[1], work, roots_x)
            _fft(found, other, roots_x)
        if whole_steps:
            up(half, factor, np.empty_like(source), work, roots_y)


@contextmanager
def timed_ffts() -> Iterator[Callable[[], float]]:
    """Yields what gives the seconds afterwards. The transforms inside the fused step are replayed without it."""
    seconds, replays, calls = [0.0], {}, Counter()

    def timed(function):
        def call(*arguments, **options):
            began = time.perf_counter()
            found = function(*arguments, **options)
            seconds[0] += time.perf_counter() - began
            return found

        return call

    def reflect(half, columns, state, wanted, rule, work, roots, real=strips_cpu.reflect):
        blank = np.zeros((1, columns), np.complex64)
        replays[id(half), False] = blank, (blank, half, wanted, work, roots, roots)
        calls[id(half), False] += 1
        real(half, columns, state, wanted, rule, work, roots)

    def repeat(steps, sources, inverse, state, rule, plan, real=strips_cpu.repeat):
        replays[id(plan[1]), True] = sources[0], plan
        calls[id(plan[1]), True] += steps
        real(steps, sources, inverse, state, rule, plan)

    def total() -> float:
        for key, arguments in replays.items():
            _transforms(1, key[1], *arguments)
            timed(_transforms)(calls.pop(key, 0), key[1], *arguments)
        return seconds[0]

    with ExitStack() as patches:
        patches.enter_context(patch.multiple(strips_cpu, reflect=reflect, repeat=repeat))
        ours, scipys = ("down", "up", "outwards", "inwards"), ("fft", "ifft", "rfft", "irfft", "rfft2", "irfft2")
        for module, names in ((strips_cpu, ours), (scipy.fft, scipys)):
            for name in names:
                patches.enter_context(patch.object(module, name, timed(getattr(module, name))))
        yield total
