"""The worker processes that `ringphase serve` keeps running."""

from __future__ import annotations

import logging
import os
import subprocess
import sys
import threading
import uuid

from ringphase_service.jobs.heartbeats import Heartbeats
from ringphase_service.settings import Settings

log = logging.getLogger(__name__)

RESTART_PAUSE_S = 0.5
STOP_WAIT_S = 10


class Supervisor:
    """One worker, restarted whenever it dies."""

    def __init__(self, settings: Settings, heartbeats: Heartbeats) -> None:
        self._settings, self._heartbeats = settings, heartbeats
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def _run_one(self, worker_id: str) -> int:
        # The worker ends when its standard input closes, so that it does not outlive a killed server.
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "ringphase_service", "worker", "--id", worker_id, "--supervised"],
            stdin=subprocess.PIPE,
            env=os.environ | self._settings.as_environment(),
        ) as process:
            while process.poll() is None and not self._stop.wait(0.1):
                pass
            try:
                process.communicate(timeout=STOP_WAIT_S)
            except subprocess.TimeoutExpired:
                process.kill()
        return process.returncode

    def _watch(self) -> None:
        while True:
            worker_id = uuid.uuid4().hex
            code = self._run_one(worker_id)
            self._heartbeats.declare_dead(worker_id)
            if self._stop.wait(RESTART_PAUSE_S):
                return
            log.warning("worker %s ended with code %s; starting another", worker_id, code)

    def stop(self) -> None:
        self._stop.set()
        self._thread.join()
