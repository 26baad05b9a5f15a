"""Work on helper processes that may die at any moment, and that never outlive the command.

`ProcessPoolExecutor` waits for ever on a child that dies before it has read large arguments, and its children wait for
ever on a parent that was killed.
"""

from __future__ import annotations

import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

LOST_HELPER = "note: a helper process has failed, perhaps out of memory; its work is done here instead"


def _serve(parent: Connection) -> None:
    """Takes the work, and then one piece after the other. The parent repeats a piece that fails, and so reports it."""

    def end_with_parent() -> None:
        process = multiprocessing.parent_process()
        assert process
        process.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    with suppress(Exception):
        work = parent.recv()
        while True:
            parent.send(work(parent.recv()))


class _Helper:
    def __init__(self, work: Callable[[Any], Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._unsent, self._process = [work], context.Process(target=_serve, args=(far_end,), daemon=True)
        with far_end:  # once only the child holds it, its death ends every read and write here
            self._process.start()

    def answer(self, piece: object) -> Any:
        while self._unsent:
            self._pipe.send(self._unsent.pop())
        self._pipe.send(piece)
        return self._pipe.recv()

    def end(self) -> None:
        self._process.kill()
        self._process.join()


def on_helpers(
    work: Callable[[Piece], Answer], pieces: Sequence[Piece], count: int, here: Callable[[Piece], Answer]
) -> Generator[Answer]:
    """Each piece's answer, in their order. `here` does in this process what a helper has failed to do."""
    helpers, idle, threads = list[_Helper](), queue.SimpleQueue[_Helper](), ThreadPoolExecutor(count)

    def on_any(piece: Piece) -> list[Answer]:
        """Empty if the helper has died. All the pieces that it is handed after that come back at once."""
        helper = idle.get()
        try:
            return [helper.answer(piece)]
        except (EOFError, OSError):
            return []
        finally:
            idle.put(helper)

    try:
        for _ in range(count):
            helpers.append(_Helper(work))
            idle.put(helpers[-1])
        unsaid = [LOST_HELPER]
        for piece, answers in zip(pieces, threads.map(on_any, pieces), strict=True):
            if not answers and unsaid:
                print(unsaid.pop(), file=sys.stderr)
            yield answers[0] if answers else here(piece)
    finally:
        for helper in helpers:
            helper.end()
        threads.shutdown(cancel_futures=True)
