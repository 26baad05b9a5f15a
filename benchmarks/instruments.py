"""Where a solve's time goes: by stage, and in its FFTs."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numba
import scipy.fft

from ringphase import Progress
from ringphase.backend import strips_cpu
from ringphase.backend.strips_cpu import _along_x, _fft


class Stages:
    """A progress callback."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._last = Progress("resampling", 0, 0, 0)

    def __call__(self, update: Progress) -> None:
        self.seconds[self._last.stage] += update.seconds - self._last.seconds
        self._last = update


@numba.njit(cache=True)
def _transforms_of_reflect(half, columns, work, roots, calls):
    for _ in range(calls):
        for strip in range(len(half)):
            found, other = _along_x(half, strip, columns, work, roots)
            _fft(found, other, roots)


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
        replays[id(half)] = half, columns, work, roots
        calls[id(half)] += 1
        real(half, columns, state, wanted, rule, work, roots)

    def total() -> float:
        for key, arguments in replays.items():
            _transforms_of_reflect(*arguments, 1)
            timed(_transforms_of_reflect)(*arguments, calls.pop(key, 0))
        return seconds[0]

    with ExitStack() as patches:
        patches.enter_context(patch.object(strips_cpu, "reflect", reflect))
        ours, scipys = ("down", "up", "outwards", "inwards"), ("fft", "ifft", "rfft", "irfft", "rfft2", "irfft2")
        for module, names in ((strips_cpu, ours), (scipy.fft, scipys)):
            for name in names:
                patches.enter_context(patch.object(module, name, timed(getattr(module, name))))
        yield total
