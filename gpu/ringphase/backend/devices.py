"""Choosing between the CPU and a CUDA device."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np

from ringphase.backend.arrays import Namespace
from ringphase.errors import DeviceError, InputError

Device = Literal["auto", "cpu", "cuda"]


def _cupy() -> Namespace:
    try:
        import cupy
    except ImportError as error:
        raise DeviceError(
            "device 'cuda' needs CuPy: install ringphase with its cuda12 or cuda13 extra, or use device 'cpu'"
        ) from error
    if not cupy.cuda.is_available():
        raise DeviceError("device 'cuda' was asked for, but CuPy finds no GPU; use device 'cpu' or 'auto'")
    return cupy


def select(device: Device) -> Namespace:
    """The array namespace for `device`. Only `auto` may fall back to the CPU."""
    if device not in get_args(Device):
        raise InputError("device", f"must be one of {', '.join(get_args(Device))}, not {device!r}")
    if device == "cpu":
        return np
    try:
        return _cupy()
    except DeviceError:
        if device == "cuda":
            raise
        return np


def name_of(xp: Namespace) -> Literal["cpu", "cuda"]:
    return "cpu" if xp is np else "cuda"
