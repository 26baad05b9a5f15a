"""Local files: written so that they appear whole or not at all, and closed to other users."""

from __future__ import annotations

import os
import stat
import uuid
from contextlib import suppress
from pathlib import Path


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def make_private(path: Path) -> None:
    """A group that may write has been let in on purpose, and stays. Another user's file is left as it is."""
    with suppress(OSError):
        mode = path.stat().st_mode
        path.chmod(mode & ~(stat.S_IRWXO if mode & stat.S_IWGRP else stat.S_IRWXO | stat.S_IRWXG))


def _partial_in(folder: Path) -> Path:
    """Not by tempfile: on Windows up to Python 3.12, that tries 2³¹ names in a folder that refuses them all."""
    return folder / f".{uuid.uuid4().hex}.partial"


def check_writable(folder: Path) -> None:
    """Raises `OSError` if it is not."""
    (probe := _partial_in(folder)).touch(exist_ok=False)
    probe.unlink()


def write_whole(path: Path, data: bytes) -> None:
    partial = _partial_in(path.parent)
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync_folder(path.parent)
