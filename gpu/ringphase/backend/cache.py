"""What is kept between runs, in the user's cache folder. All of it can be made anew."""

from __future__ import annotations

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

CHECKSUM_BYTES = 32


def folder() -> Path:
    return Path(os.environ.get("RINGPHASE_CACHE_DIR") or user_cache_path("ringphase", appauthor=False))


def recall(name: str) -> bytes | None:
    """None if it is not there, or damaged."""
    try:
        stored = (folder() / name).read_bytes()
    except OSError:
        return None
    checksum, data = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
    return data if checksum == hashlib.sha256(data).digest() else None


def keep(name: str, data: bytes) -> bool:
    """False if the folder refuses, as in an account without a home."""
    # Not tempfile: on Windows up to Python 3.12, it tries 2³¹ names in a folder that refuses them all.
    draft = folder() / f".{uuid.uuid4().hex}.partial"
    try:
        folder().mkdir(0o700, parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(data).digest() + data)
        draft.replace(folder() / name)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True
