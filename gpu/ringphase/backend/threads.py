"""The processor's cores: work that is shared with the free ones, and the threads of the linear algebra library."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache, partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

MOST_HELPERS = 3  # no step of a solve has pieces for more
WAIT_S = 0.05  # between two signs of life from a thread that waits for a helper
QUOTA_FILE = Path("/sys/fs/cgroup/cpu.max")  # a container's share of the processor, as a time and its period


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()  # it searches the loaded libraries, which is slow


_limit, _limiting, _limited = ExitStack(), threading.Lock(), list[object]()


@contextmanager
def one_thread() -> Iterator[None]:
    """The products are too small to gain from threads, and sums would round differently with their number.

    The limit is the whole process's, so the first of overlapping calls sets it, and the last one lifts it.
    """
    with _limiting:
        if not _limited:
            _limit.enter_context(_pools().limit(limits=1, user_api="blas"))
        _limited.append(None)
    try:
        yield
    finally:
        with _limiting:
            _limited.pop()
            if not _limited:
                _limit.close()


def usable_cores() -> int:
    """RINGPHASE_CORES, or else all that this process may run on."""
    if (stated := os.environ.get("RINGPHASE_CORES", "")).isdecimal():
        return max(int(stated), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, QUOTA_FILE.read_bytes().split())
        cores = min(cores, max(round(quota / period), 1))
    return cores


class Task(Generic[Result]):
    """Work that runs once, on whichever thread gets to it first."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self._work, self._context, self._claim = work, copy_context(), threading.Lock()
        self.future: Future[Result] = Future()

    def run(self) -> bool:
        """False if another thread has it, or if it is withdrawn."""
        if not self.withdraw():
            return False
        try:
            self.future.set_result(self._context.run(self._work))
        except BaseException as error:
            self.future.set_exception(error)
        return True

    def result(self, meanwhile: Callable[[], object]) -> Result:
        """Runs it, or else waits for the thread that does, and calls `meanwhile` several times a second."""
        self.run()
        while not wait([self.future], WAIT_S).done:
            meanwhile()
        return self.future.result()

    def withdraw(self) -> bool:
        return self._claim.acquire(blocking=False)


class Helpers:
    """Threads that take the tasks which their owner has not come to yet.

    A task must depend on nothing that changes after it is made. Its result is then the same on any number of cores.
    """

    def __init__(self, cores: int = 1) -> None:
        self._pool = ThreadPoolExecutor(min(cores - 1, MOST_HELPERS), "ringphase") if cores > 1 else None

    def offer(self, work: Callable[[], Result]) -> Task[Result]:
        task = Task(work)
        if self._pool:
            with suppress(RuntimeError):  # it is shut down, and so the caller will run this itself
                self._pool.submit(task.run)
        return task

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


_helpers = ContextVar[Helpers | None]("helpers", default=None)


def present_helpers() -> Helpers:
    return _helpers.get() or Helpers()


@contextmanager
def using_cores(cores: int) -> Iterator[None]:
    outer = _helpers.set(helpers := Helpers(cores))
    try:
        with one_thread():
            yield
    finally:
        _helpers.reset(outer)
        helpers.close()


def side_by_side(work: Callable[..., Result], *series: Iterable[Any]) -> list[Result]:
    """Like `map`, for pieces of work that do not depend on each other. Free cores take them from the far end."""
    pieces = [partial(work, *each) for each in zip(*series, strict=True)]
    tasks = [*map(Task, pieces[:1]), *[*map(present_helpers().offer, pieces[:0:-1])][::-1]]
    try:
        for task in tasks:
            if task.run():
                task.future.result()
    finally:
        for task in tasks:
            task.withdraw()
    return [task.future.result() for task in tasks]
