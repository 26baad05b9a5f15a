"""A file that a server or worker touches while it is well, for a container's health check."""

from __future__ import annotations

import os
import time
from contextlib import suppress
from pathlib import Path

VARIABLE = "RINGPHASE_PULSE_FILE"
STALE_S = 30


def touch() -> None:
    if path := os.environ.get(VARIABLE):
        with suppress(OSError):  # the check then fails, as it should
            Path(path).touch()


def fault() -> str | None:
    if not (path := os.environ.get(VARIABLE)):
        return f"{VARIABLE} is not set; set it for the server or worker, and for this check"
    try:
        age = time.time() - Path(path).stat().st_mtime
    except OSError:
        return "no server or worker has started"
    return f"the last sign of life was {age:.0f} s ago" if age > STALE_S else None
