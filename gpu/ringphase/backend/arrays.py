"""Array helpers that work alike on NumPy and CuPy. The namespace always comes from an array."""

from __future__ import annotations

import operator
import sys
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from ringphase.backend.lazy import cached_property

NDArray: TypeAlias = np.ndarray[Any, np.dtype[Any]]  # or a CuPy array, which has the same interface
Namespace: TypeAlias = Any  # the module numpy or cupy

TINY = 1e-30  # keeps a quotient finite in single precision without changing any other value
FAINTEST = 1e-6  # of a mean power: what is weaker counts as this much, wherever a quotient would otherwise explode
MOST_JOINED = 8  # arrays at a time; for more, CuPy sends their addresses from the host, which no graph can replay


def on_gpu(array: object) -> bool:
    if type(array) is np.ndarray:
        return False
    cupy = sys.modules.get("cupy")
    return cupy is not None and isinstance(array, cupy.ndarray)


def namespace(array: NDArray) -> Namespace:
    return sys.modules["cupy"] if on_gpu(array) else np


def to_host(array: Any) -> NDArray:
    return array.get() if on_gpu(array) else np.asarray(array)


def like(host: NDArray, model: NDArray) -> NDArray:
    """A host array, on the device and in the precision of `model`."""
    real = model.real.dtype
    dtype = np.result_type(real, np.complex64) if np.iscomplexobj(host) else real
    return namespace(model).asarray(host, dtype=dtype)


def abs2(array: NDArray) -> NDArray:
    return abs(array) ** 2


def total(arrays: Iterable[NDArray]) -> NDArray:
    """Of one or more."""
    return reduce(operator.add, arrays)


def end_to_end(arrays: Sequence[NDArray]) -> NDArray:
    """Along their last axis."""
    while on_gpu(arrays[0]) and len(arrays) > MOST_JOINED:
        arrays = [end_to_end(arrays[first : first + MOST_JOINED]) for first in range(0, len(arrays), MOST_JOINED)]
    return namespace(arrays[0]).concatenate(arrays, axis=-1) if len(arrays) > 1 else arrays[0]


def dot(a: NDArray, b: NDArray) -> NDArray:
    """Re⟨a, b⟩, left on the device."""
    return namespace(a).vdot(a, b).real


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray:
    """Unit-variance complex noise. Drawn on the host, because CuPy's generators differ from NumPy's."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * 0.5**0.5


class Table:
    """A constant made on the host, sent to the device once for each precision it is used in."""

    def __init__(self, values: NDArray) -> None:
        self.values = values
        self._copies: dict[tuple[bool, int], NDArray] = {}

    @cached_property
    def conjugate(self) -> Table:
        return Table(self.values.conj())

    def like(self, model: NDArray) -> NDArray:
        key = on_gpu(model), model.real.dtype.itemsize
        if key not in self._copies:
            self._copies[key] = like(np.ascontiguousarray(self.values), model)
        return self._copies[key]
