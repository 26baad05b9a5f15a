"""Choosing between the CPU and a CUDA device."""

from __future__ import annotations

import gc
import hashlib
import os
import platform
import sys
from functools import cache
from importlib.util import find_spec
from typing import Literal, NamedTuple, get_args

import numpy as np

from ringphase.backend import cache as disk
from ringphase.backend.arrays import Namespace, to_host
from ringphase.backend.cpu import processor
from ringphase.backend.device_fft import held_plans
from ringphase.backend.sums import GroupSums
from ringphase.errors import DeviceError, InputError

Device = Literal["auto", "cpu", "cuda"]

# Until `ringphase doctor` has measured it. Python's dispatch alone outlasts the CPU's whole solve at 3,600 elements.
GPU_FROM_ELEMENTS = 10_000
# A home folder may be shared by machines with other GPUs, so what is measured is kept under each machine's own name.
MACHINE = hashlib.sha256(f"{platform.node()} {processor.NAME}".encode()).hexdigest()[:16]
MEASURED_SIZE = f"gpu-from-elements-{MACHINE}-1"  # the cache's file, whose name ends in the version of its format
MEASURED_BATCH = (
    f"gpu-for-batches-{MACHINE}-1"  # another, which holds 1 if the GPU was quicker for a batch of small jobs
)


@cache
def _fault_of(cupy: Namespace) -> str | None:
    """CuPy loads each of CUDA's libraries only when it is first used, so a count of the devices shows too little."""
    step = "counting the GPUs"
    try:
        if not cupy.cuda.is_available():
            return "CuPy finds no GPU"
        step = "a kernel"
        values = GroupSums(np.array([0, 1, 1]), 2, cupy)(cupy.ones(3))
        step = "an FFT"
        values = cupy.fft.fft(values)
        step = "a matrix product"
        found = to_host(cupy.stack([values, values]) @ cupy.stack([values, values]))
    except Exception as error:  # each of CUDA's libraries has errors of its own
        return f"{step} failed on the GPU ({type(error).__name__}: {error}); reinstall the cuda12 or cuda13 extra"
    return None if np.allclose(found, [6, -2]) else "the GPU gave a wrong result in a short test"


def why_no_gpu() -> str | None:
    try:
        import cupy
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            return "CuPy is not installed; install ringphase with its cuda12 or cuda13 extra"
        return f"CuPy does not load ({' '.join(str(error).split())})"
    return _fault_of(cupy)


def select(device: Device) -> Namespace:
    """The array namespace for `device`. Only `auto` may fall back to the CPU."""
    if device not in get_args(Device):
        raise InputError("device", f"must be one of {', '.join(get_args(Device))}, not {device!r}")
    if device == "cpu" or ((reason := why_no_gpu()) and device == "auto"):
        return np
    if reason:
        raise DeviceError(f"device 'cuda' was asked for, but {reason}. Device 'cpu' or 'auto' works without it")
    return sys.modules["cupy"]


def _stated_or_measured(variable: str, file: str) -> str:
    return os.environ.get(variable) or (disk.recall(file) or b"").decode()


def gpu_from_elements() -> int:
    """The size from which `auto` takes a GPU: as stated, or as `ringphase doctor` measured it, or the default."""
    stated = _stated_or_measured("RINGPHASE_GPU_FROM_ELEMENTS", MEASURED_SIZE)
    return int(stated) if stated.isdecimal() else GPU_FROM_ELEMENTS


class Choice(NamedTuple):
    xp: Namespace
    note: str | None = None  # why `auto` has left an installed CuPy unused


def gpu_for_batches() -> bool:
    """Whether `auto` takes a GPU for a sweep of a small antenna: as stated, or as `ringphase doctor` measured it."""
    return _stated_or_measured("RINGPHASE_GPU_FOR_SWEEPS", MEASURED_BATCH) == "1"


def choose(device: Device, elements: int, in_batch: bool = False) -> Choice:
    """For one job. CuPy is slow to import, and so is left alone unless the job is large enough to gain from it."""
    if device != "auto":
        return Choice(select(device))
    if not (sys.modules["cupy"] if "cupy" in sys.modules else find_spec("cupy")):
        return Choice(np)
    if elements < (least := gpu_from_elements()) and not (in_batch and gpu_for_batches()):
        alone = f"by default, a GPU is used only from {least:,} elements on"
        return Choice(np, "ringphase doctor has not found the GPU quicker for a sweep" if in_batch else alone)
    return Choice(select(device), why_no_gpu())


def name_of(xp: Namespace) -> Literal["cpu", "cuda"]:
    return "cpu" if xp is np else "cuda"


def is_out_of_memory(error: BaseException) -> bool:
    """CuPy's allocator raises a `MemoryError`; its libraries have codes of their own."""
    codes = ("ALLOC_FAILED", "cudaErrorMemoryAllocation", "CUDA_ERROR_OUT_OF_MEMORY")
    return isinstance(error, MemoryError) or any(code in str(error) for code in codes)


def is_from_gpu(error: BaseException) -> bool:
    return type(error).__module__.startswith("cupy") or not isinstance(error, MemoryError)


def reset(xp: Namespace, drop_plans: bool = False) -> bool:
    """Gives a GPU's memory back. False if the GPU no longer works for this process: some CUDA errors stick.

    cuFFT's plans are slow to make, and so stay for the next job unless the memory has run out.
    """
    if xp is np:
        return True
    try:
        gc.collect()
        if drop_plans:
            xp.fft.config.get_plan_cache().clear()
            held_plans().clear()
        xp.get_default_memory_pool().free_all_blocks()
        return float(xp.ones(2).sum()) == 2
    except (RuntimeError, MemoryError):
        return False


def describe(xp: Namespace) -> str:
    if xp is np:
        return f"CPU, {platform.machine()} {processor.NAME}"
    runtime = xp.cuda.runtime
    card = runtime.getDeviceProperties(runtime.getDevice())
    return (
        f"{card['name'].decode()}, {card['totalGlobalMem'] / 2**30:.0f} GB, compute {card['major']}.{card['minor']}; "
        f"CuPy {xp.__version__}, CUDA runtime {runtime.runtimeGetVersion()}"
    )
