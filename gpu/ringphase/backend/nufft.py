"""Non-uniform FFTs: FINUFFT on the host, and cuFINUFFT, which has the same interface, on a device."""

from __future__ import annotations

import threading
from importlib import import_module
from typing import Any

import numpy as np

from ringphase.backend.arrays import NDArray, namespace, on_gpu
from ringphase.errors import DeviceError

# By the caller's precision. Transforms always run in double: single cannot place points well on a large grid.
ACCURACY = {np.dtype(np.complex64): 1e-6, np.dtype(np.complex128): 1e-11}


class Transform:
    """One transform between fixed points, planned once for each device and precision it meets."""

    def __init__(self, kind: int, modes: tuple[int, ...] | int, sign: int, points: dict[str, NDArray]) -> None:
        self._kind, self._modes, self._sign, self._points = kind, modes, sign, points
        self._plans: dict[tuple[bool, Any], Any] = {}
        self._lock = threading.Lock()  # a plan has scratch space of its own

    def _plan(self, model: NDArray) -> Any:
        try:
            library = import_module("cufinufft" if on_gpu(model) else "finufft")
        except (ImportError, OSError) as error:
            raise DeviceError(
                f"directions that are not on a u-v grid need cufinufft on a GPU, and it did not load ({error}); "
                "install it, or use device 'cpu'"
            ) from error
        # With more threads, FINUFFT adds in an order that differs from run to run.
        options = {} if on_gpu(model) else {"nthreads": 1, "upsampfac": 2.0}
        plan = library.Plan(
            self._kind, self._modes, eps=ACCURACY[model.dtype], isign=self._sign, dtype="complex128", **options
        )
        plan.setpts(
            **{name: namespace(model).asarray(np.ascontiguousarray(axis, float)) for name, axis in self._points.items()}
        )
        return plan

    def __call__(self, array: NDArray) -> NDArray:
        key = on_gpu(array), array.dtype
        with self._lock:
            if key not in self._plans:
                self._plans[key] = self._plan(array)
            found = self._plans[key].execute(namespace(array).ascontiguousarray(array, dtype=np.complex128))
        return found.astype(array.dtype)
