"""Sums of values by group. CuPy's `bincount` waits for the device twice, and adds in an order that varies."""

from __future__ import annotations

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import Namespace, NDArray


class GroupSums:
    def __init__(self, groups: NDArray, count: int, xp: Namespace) -> None:
        """`groups` has each value's group, on the host."""
        self._groups, self._count, self._xp = groups, count, xp
        if xp is not np:
            tables = np.argsort(groups, kind="stable"), np.bincount(groups, minlength=count).cumsum()
            self._tables = [xp.asarray(each, dtype=np.int32) for each in tables]

    def __call__(self, values: NDArray) -> NDArray:
        """In single precision."""
        if (xp := self._xp) is np:
            return np.bincount(self._groups, values, self._count).astype(np.float32)
        if values.shape != self._groups.shape:
            raise ValueError("the values and their groups differ in shape")
        values, sums = xp.ascontiguousarray(values, dtype=np.float32), xp.empty(self._count, np.float32)
        cuda.launch(xp, "sums.cu", "group_sums", self._count, values, *self._tables, sums)
        return sums
