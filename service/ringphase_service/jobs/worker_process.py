"""A supervisor's child: `python -m ringphase_service.jobs.worker_process ID`, with its settings in the environment.

The supervisor's words come on standard input. Its end means to drain, so that a worker does not outlive a
supervisor that was killed.
"""

from __future__ import annotations

import logging
import os
import signal
import sys
import threading

from ringphase import DeviceError, InputError
from ringphase_service import logs
from ringphase_service.jobs.supervisor import DRAIN, HURRY
from ringphase_service.jobs.worker import Worker
from ringphase_service.settings import load_settings

log = logging.getLogger("ringphase_service.jobs.worker")


def _take_standard_input() -> int:
    """On Windows, loading a library hangs while another thread waits on standard input (NumPy issue 24290).

    So the pipe moves to a descriptor of its own, and standard input becomes the null device.
    """
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe


def main(worker_id: str) -> None:
    pipe = _take_standard_input()
    settings = load_settings()
    logs.configure(settings)
    worker = Worker(settings, worker_id)

    def follow_supervisor() -> None:
        while said := os.read(pipe, 4096):
            if HURRY in said or DRAIN in said:
                worker.leave(0 if HURRY in said else settings.drain_s)
            worker.wake()
        worker.leave(settings.drain_s)

    signal.signal(signal.SIGINT, lambda *_: worker.leave(0))
    signal.signal(signal.SIGTERM, lambda *_: worker.leave(settings.drain_s))
    threading.Thread(target=follow_supervisor, daemon=True).start()
    worker.run()


if __name__ == "__main__":
    code = 1
    try:
        main(sys.argv[1])
        code = 0
    except (InputError, DeviceError) as error:
        log.error("the worker cannot start: %s", error)
    except Exception:
        log.exception("the worker crashed")
    finally:
        os._exit(code)  # DBOS's threads, and a solve under way, cannot be joined
