"""Reading files and drawing are the service package's work. It offers them as an entry point, loaded on first use."""

from __future__ import annotations

from functools import cache
from importlib.metadata import entry_points
from typing import Any


@cache
def notebook() -> Any:
    for offered in entry_points(group="ringphase", name="notebook"):
        return offered.load()
    raise ImportError("ringphase finds neither its file readers nor its plots; install it again with pip")
