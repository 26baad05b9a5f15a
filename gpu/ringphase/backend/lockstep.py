"""Several solves as one batch: each goes its own way in a lane, and their inner loops meet and run together.

A lane is a thread, but only one of them runs at a time, and in a fixed order. It runs until it leaves an order with
a batch. The batches advance while all lanes wait, and a lane goes on as soon as its own order is done.
"""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import lru_cache
from typing import Any, Protocol

from ringphase.backend.threads import Result, one_thread

KEPT_BATCHES = 16  # of different sizes; a GPU's batch keeps its graph for the next order


class Order:
    """Work that a solve leaves with a batch, which writes the results into it."""


class Batch(Protocol):
    def add(self, order: Any) -> None: ...

    def advance(self) -> list[Order]:
        """A few steps for all the orders. It returns those that are done."""


class CalledOff(BaseException):
    """Unwinds a lane whose result is no longer wanted."""


def _new_batch(kind: Callable[..., Batch], *sizes: Hashable) -> Batch:
    return kind(*sizes)


_batch_for = ContextVar[Callable[..., Batch]]("batch_for", default=_new_batch)


class Lane:
    def __init__(self, work: Callable[[], Any], batch_for: Callable[..., Batch]) -> None:
        self.future, self.spent_s, self._resumed_at = Future[Any](), 0.0, 0.0
        self.waits_for: tuple[Batch, Order] | None = None
        self._error: BaseException | None = None
        self._turn, self._pause = threading.Semaphore(0), threading.Semaphore(0)
        arguments = self._run, work, batch_for
        threading.Thread(target=copy_context().run, args=arguments, name="ringphase lane", daemon=True).start()

    def seconds(self) -> float:
        """A clock that runs only while this lane does, and for its share of the batches' time."""
        return self.spent_s + (time.perf_counter() - self._resumed_at if self._resumed_at else 0.0)

    def _run(self, work: Callable[[], Any], batch_for: Callable[..., Batch]) -> None:
        _lane.set(self)
        _batch_for.set(batch_for)
        try:
            self._await_turn()
            self.future.set_result(work())
        except BaseException as error:
            self.future.set_exception(error)
        self._pause.release()

    def _await_turn(self) -> None:
        self._turn.acquire()
        if self._error:
            raise self._error

    def wait_for(self, batch: Batch, order: Order) -> None:
        self.waits_for = batch, order
        self._pause.release()
        self._await_turn()

    def resume(self, error: BaseException | None = None) -> None:
        """Until it waits again, or has ended. The error is raised where it had waited."""
        self.waits_for, self._error, self._resumed_at = None, error, time.perf_counter()
        self._turn.release()
        self._pause.acquire()
        self.spent_s, self._resumed_at = self.seconds(), 0.0

    def call_off(self) -> None:
        if self.waits_for:
            self.resume(CalledOff())
        else:  # an interrupt may have caught it running, and then it ends at its next order
            self._error = CalledOff()
            self._turn.release()


_lane = ContextVar[Lane | None]("lane", default=None)


def present_lane() -> Lane | None:
    return _lane.get()


def have_done(order: Order, kind: Callable[..., Batch], *sizes: Hashable) -> None:
    """By the batch `kind(*sizes)`, which all lanes share. Outside a lane, the order has the batch to itself."""
    (batch := _batch_for.get()(kind, *sizes)).add(order)
    if lane := present_lane():
        return lane.wait_for(batch, order)
    while not batch.advance():
        pass


@contextmanager
def keeping_batches() -> Iterator[None]:
    """From one order to the next, as lanes do anyway. This is only for work on one thread."""
    outer = _batch_for.set(_batch_for.get() if present_lane() else lru_cache(KEPT_BATCHES)(_new_batch))
    try:
        yield
    finally:
        _batch_for.reset(outer)


def _advance(lanes: Iterable[Lane], forget_batches: Callable[[], None]) -> None:
    """Each batch once. If one fails, its error goes to all the lanes that had waited for it."""
    waiting: dict[Batch, dict[Order, Lane]] = {}
    for lane in lanes:
        if lane.waits_for:
            waiting.setdefault(lane.waits_for[0], {})[lane.waits_for[1]] = lane
    ready: list[tuple[Lane, Exception | None]] = []
    for batch, own in waiting.items():
        began, failure = time.perf_counter(), None
        try:
            done = batch.advance()
        except Exception as error:
            forget_batches()
            done, failure = list(own), error
        share_s = (time.perf_counter() - began) / len(own)
        for lane in own.values():
            lane.spent_s += share_s
        ready += [(own[order], failure) for order in done]
    for lane, failure in ready:  # only now, since each may leave its next order with any of the batches
        lane.resume(failure)


def in_lockstep(works: Iterable[Callable[[], Result]], most_lanes: int) -> Iterator[Result]:
    """Their results in their order, each as soon as it is there. When one of them ends, the next takes its lane."""
    batch_for, coming, begun = lru_cache(KEPT_BATCHES)(_new_batch), deque(works), deque[Lane]()
    with one_thread():
        try:
            while begun or coming:
                if begun and begun[0].future.done():
                    yield begun.popleft().future.result()
                elif coming and sum(lane.waits_for is not None for lane in begun) < most_lanes:
                    begun.append(lane := Lane(coming.popleft(), batch_for))
                    lane.resume()
                else:
                    _advance(begun, batch_for.cache_clear)
        finally:
            for lane in begun:
                lane.call_off()
