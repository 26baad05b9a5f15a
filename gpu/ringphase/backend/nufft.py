"""Non-uniform FFTs: FINUFFT on the host, and cuFINUFFT, which has the same interface, on a device."""

from __future__ import annotations

import threading
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray, namespace, to_host
from ringphase.backend.device_fft import refuse_capture

ACCURACY = {np.dtype(np.complex64): 1e-6, np.dtype(np.complex128): 1e-11}  # by the caller's precision
# Single precision places a point on a grid of n modes only to n·6e-8. Most GPUs are far slower in double precision.
MOST_SINGLE_MODES = 256


@cache
def why_no_cufinufft(cupy: Namespace) -> str | None:
    """Its wheel needs CUDA 12's runtime and cuFFT, and does not look for them where pip puts them."""
    with suppress(ImportError, OSError, RuntimeError):
        for name in ("cudart", "cufft"):
            import_module("cuda.pathfinder").load_nvidia_dynamic_lib(name)
    try:
        import_module("cufinufft")
    except (ImportError, OSError) as error:
        return str(error)
    return None


class _Plan(NamedTuple):
    library_plan: Any
    xp: Namespace
    dtype: type


class Transform:
    """One transform between fixed points, planned once for each device and precision it meets.

    Where cuFINUFFT does not load, or has no room for its plan, the host does a device's transforms.
    """

    def __init__(self, kind: int, modes: tuple[int, ...] | int, sign: int, points: dict[str, NDArray]) -> None:
        self._kind, self._modes, self._sign, self._points = kind, modes, sign, points
        self._plans: dict[object, _Plan] = {}
        self._lock = threading.Lock()  # a plan has scratch space of its own

    def _plan(self, library: str, xp: Namespace, given: Any, dtype: type, **options: object) -> _Plan:
        precision = np.dtype(dtype)
        plan = import_module(library).Plan(
            self._kind, self._modes, eps=ACCURACY[given], isign=self._sign, dtype=precision.name, **options
        )
        real = np.finfo(precision).dtype
        plan.setpts(**{name: xp.asarray(np.ascontiguousarray(axis, real)) for name, axis in self._points.items()})
        return _Plan(plan, xp, dtype)

    def _best_plan(self, xp: Namespace, given: Any, place: dict[str, int]) -> _Plan:
        if xp is not np and why_no_cufinufft(xp) is None:
            is_coarse = isinstance(self._modes, tuple) and max(self._modes) <= MOST_SINGLE_MODES
            with suppress(RuntimeError):  # which says only "Error creating plan.", also when the memory is full
                return self._plan("cufinufft", xp, given, given.type if is_coarse else np.complex128, **place)
        # With more threads, FINUFFT adds in an order that differs from run to run.
        return self._plan("finufft", np, given, np.complex128, nthreads=1, upsampfac=2.0)

    def __call__(self, array: NDArray) -> NDArray:
        refuse_capture(xp := namespace(array))
        place = {}
        if xp is not np:
            place = {"gpu_device_id": xp.cuda.runtime.getDevice(), "gpu_stream": xp.cuda.get_current_stream().ptr}
        with self._lock:
            if (key := (array.dtype, *place.values())) not in self._plans:
                self._plans[key] = self._best_plan(xp, array.dtype, place)
            plan = self._plans[key]
            given = plan.xp.ascontiguousarray(array if plan.xp is xp else to_host(array), dtype=plan.dtype)
            return xp.asarray(plan.library_plan.execute(given), dtype=array.dtype)
