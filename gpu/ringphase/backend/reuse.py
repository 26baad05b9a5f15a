"""Tables that depend on a job's geometry alone, kept for the next job, since the units of a lot share theirs."""

from __future__ import annotations

import dataclasses
import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from ringphase.backend.arrays import NDArray

REMEMBERED_KEYS = 4096


def digest_of(value: Any) -> bytes | None:
    """Of arrays, numbers and texts, tuples and dataclasses of them, and what has a `digest`. None for all else."""
    if hasattr(value, "digest"):
        return value.digest
    if isinstance(value, np.ndarray):
        hashed = hashlib.sha256(f"{value.dtype}{value.shape}".encode())
        hashed.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        return hashed.digest()
    if value is None or isinstance(value, str | int | float | complex | np.generic):
        return hashlib.sha256(repr(value).encode()).digest()
    if dataclasses.is_dataclass(value):
        value = type(value).__name__, *(getattr(value, field.name) for field in dataclasses.fields(value))
    if not isinstance(value, tuple | list) or None in (parts := [*map(digest_of, value)]):
        return None
    return hashlib.sha256(b"".join(filter(None, parts))).digest()


class Kept:
    """A table is kept once it is asked for again, so that those of one unit's fitted pose push out no others."""

    def __init__(self) -> None:
        self.most_bytes = 0
        self._tables, self._seen = OrderedDict[bytes, NDArray](), OrderedDict[bytes, None]()
        self._lock = threading.Lock()

    @property
    def size_bytes(self) -> int:
        return sum(table.nbytes for table in self._tables.values())

    def __call__(self, make: Callable[..., NDArray], *arguments: Any) -> NDArray:
        """`make(*arguments)`, which must depend on nothing else. The caller must not change it."""
        if not self.most_bytes or (key := digest_of((make.__qualname__, arguments))) is None:
            return make(*arguments)
        with self._lock:
            if key in self._tables:
                self._tables.move_to_end(key)
                return self._tables[key]
        table = make(*arguments)
        with self._lock:
            if key in self._seen and table.nbytes <= self.most_bytes:
                self._tables[key] = table
            self._seen[key] = None
            while len(self._seen) > REMEMBERED_KEYS:
                self._seen.popitem(last=False)
            while self.size_bytes > self.most_bytes:
                self._tables.popitem(last=False)
        return table


kept = Kept()  # nothing, until a worker gives it room
