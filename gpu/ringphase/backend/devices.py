"""Choosing between the CPU and a CUDA device."""

from __future__ import annotations

import gc
import platform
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


def is_out_of_memory(error: BaseException) -> bool:
    """CuPy's allocator raises a `MemoryError`; its libraries have codes of their own."""
    codes = ("ALLOC_FAILED", "cudaErrorMemoryAllocation", "CUDA_ERROR_OUT_OF_MEMORY")
    return isinstance(error, MemoryError) or any(code in str(error) for code in codes)


def reset(xp: Namespace) -> bool:
    """Gives a GPU's memory back. False if the GPU no longer works for this process: some CUDA errors stick."""
    if xp is np:
        return True
    try:
        gc.collect()
        xp.fft.config.get_plan_cache().clear()
        xp.get_default_memory_pool().free_all_blocks()
        return float(xp.ones(2).sum()) == 2
    except (RuntimeError, MemoryError):
        return False


def why_no_gpu() -> str | None:
    try:
        _cupy()
    except DeviceError as error:
        return "CuPy is not installed; add the cuda12 or cuda13 extra" if error.__cause__ else "CuPy finds none"
    return None


def describe(xp: Namespace) -> str:
    if xp is np:
        from llvmlite import binding

        return f"CPU, {platform.machine()} {binding.get_host_cpu_name()}"
    runtime = xp.cuda.runtime
    card = runtime.getDeviceProperties(runtime.getDevice())
    return (
        f"{card['name'].decode()}, {card['totalGlobalMem'] / 2**30:.0f} GB, compute {card['major']}.{card['minor']}; "
        f"CuPy {xp.__version__}, CUDA runtime {runtime.runtimeGetVersion()}"
    )
