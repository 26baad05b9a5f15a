"""Keeps worker processes running. A job that kills its worker thus costs nothing but that attempt."""

from __future__ import annotations

import logging
import os
import subprocess
import sys
import threading
import uuid
from contextlib import suppress

from ringphase_service.jobs.database import OUTAGES
from ringphase_service.jobs.store import Store

log = logging.getLogger(__name__)

WAKE, DRAIN, HURRY = b".", b"-", b"!"
RESTART_PAUSE_S = 0.2
FAILED_START_PAUSE_S = 3.0
EXIT_S = 10  # on top of the time to drain


class Supervisor:
    """One worker, restarted whenever it ends."""

    def __init__(self, store: Store, cores: int) -> None:
        self._store, self._cores = store, cores
        self._stop = threading.Event()
        self._hurry = False
        self._process: subprocess.Popen[bytes] | None = None
        self._pipe = threading.RLock()  # a signal handler may interrupt its holder
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def _say(self, word: bytes) -> None:
        with self._pipe, suppress(OSError):  # it has died, or has much to read already
            if self._process and self._process.stdin and not self._process.stdin.closed:
                self._process.stdin.write(word)

    def wake(self) -> None:
        self._say(WAKE)

    def _run_one(self, worker_id: str) -> int:
        settings = self._store.settings.model_copy(update={"cores": self._cores})
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "ringphase_service.jobs.worker_process", worker_id],
            stdin=subprocess.PIPE,
            bufsize=0,
            env=os.environ | settings.as_environment(),
        )
        assert process.stdin is not None
        if os.name == "posix":
            os.set_blocking(process.stdin.fileno(), False)
        self._process = process
        try:
            while process.poll() is None and not self._stop.wait(0.1):
                pass
            self._say(HURRY if self._hurry else DRAIN)
            return process.wait(settings.drain_s + EXIT_S)
        except subprocess.TimeoutExpired:
            process.kill()
            return process.wait()
        finally:
            with self._pipe:
                process.stdin.close()

    def _watch(self) -> None:
        while not self._stop.is_set():
            worker_id, code = uuid.uuid4().hex, 1
            try:
                code = self._run_one(worker_id)
            except OSError as error:
                log.error("cannot start a worker: %s", error)
            with suppress(*OUTAGES):  # then the timeout does it
                self._store.heartbeats.declare_dead(worker_id)
            if not self._stop.wait(FAILED_START_PAUSE_S if code == 1 else RESTART_PAUSE_S):
                log.warning("a worker ended; starting another", extra={"worker": worker_id, "code": code})

    def stop(self, hurry: bool = False) -> None:
        """The worker finishes its job if it can within the time to drain; in a hurry, it hands the job back."""
        if hurry:
            self._hurry = True
            self._say(HURRY)
        self._stop.set()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def join(self) -> None:
        self._thread.join()
