"""Reading files and drawing are the service package's work. This is the engine's only way there, taken on first use."""

from __future__ import annotations

from importlib import import_module
from typing import Any


def notebook() -> Any:
    return import_module("ringphase_service.notebook")
