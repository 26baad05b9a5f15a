"""FFTs on a GPU, by plans that are made outside any capture and then held.

CuPy keeps its own plans by stream from 14.3 on, so it would make them anew within each capture, where cuFFT may crash.
"""

from __future__ import annotations

import math
import threading
from collections import OrderedDict
from typing import Any

import numpy as np

from ringphase.backend.arrays import Namespace, NDArray, namespace

MOST_PLANS = 32  # each has a work area, which may be as large as its data
FORWARD, INVERSE = -1, 1  # cuFFT's directions; neither is scaled


class _Held(threading.local):
    def __init__(self) -> None:
        self.plans = OrderedDict[object, Any]()


_held = _Held()


def held_plans() -> OrderedDict[object, Any]:
    """This thread's, with the last used at the end."""
    return _held.plans


def refuse_capture(xp: Namespace) -> None:
    """For work that cannot be recorded. CuPy raises the same error for cuBLAS."""
    if xp is not np and xp.cuda.get_current_stream().is_capturing():
        raise NotImplementedError("this cannot be part of a CUDA graph")


def _plan(batch: NDArray) -> Any:
    from cupyx.scipy.fft import get_fft_plan

    xp, plans = namespace(batch), held_plans()
    if (key := (batch.shape, batch.dtype, xp.cuda.runtime.getDevice())) not in plans:
        refuse_capture(xp)
        plans[key] = get_fft_plan(batch, axes=tuple(range(1 - batch.ndim, 0)))
        if len(plans) > MOST_PLANS:
            plans.popitem(last=False)
    plans.move_to_end(key)
    return plans[key]


def _transform(array: NDArray, lengths: tuple[int, ...], direction: int, norm: str) -> NDArray:
    """Over the last axes, which are cut or padded to these lengths."""
    xp, dtype = namespace(array), np.result_type(array.dtype, np.complex64)
    shape = (*array.shape[: -len(lengths)], *lengths)
    if shape == array.shape:
        given, found = xp.ascontiguousarray(array, dtype=dtype), xp.empty(shape, dtype)
    else:
        given = found = xp.zeros(shape, dtype)
        common = tuple(slice(min(pair)) for pair in zip(shape, array.shape, strict=True))
        given[common] = array[common]
    batch = given.reshape(-1, *lengths)
    _plan(batch).fft(batch, found.reshape(batch.shape), direction)
    return found / math.prod(lengths) if (norm == "forward") == (direction == FORWARD) else found


def fft(array: NDArray, n: int | None = None, axis: int = -1, norm: str = "backward") -> NDArray:
    return _transform(array.swapaxes(axis, -1), (n or array.shape[axis],), FORWARD, norm).swapaxes(axis, -1)


def ifft(array: NDArray, n: int | None = None, axis: int = -1, norm: str = "backward") -> NDArray:
    return _transform(array.swapaxes(axis, -1), (n or array.shape[axis],), INVERSE, norm).swapaxes(axis, -1)


def fft2(array: NDArray, s: tuple[int, int], norm: str = "backward") -> NDArray:
    return _transform(array, tuple(s), FORWARD, norm)


def ifft2(array: NDArray, s: tuple[int, int], norm: str = "backward") -> NDArray:
    return _transform(array, tuple(s), INVERSE, norm)
