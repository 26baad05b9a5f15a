"""The likelihood's terms in one pass over the samples, in single precision."""

from __future__ import annotations

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import NDArray, namespace, on_gpu


def cost_and_gradient(
    field: NDArray, amplitude: NDArray, normaliser: NDArray, variance: float, pedestal: float
) -> tuple[NDArray, NDArray]:
    """The samples' whole cost, and its gradient by `field`, which may be overwritten. All three are flat."""
    xp = namespace(field)
    field = xp.ascontiguousarray(field, dtype=np.complex64)
    amplitude, normaliser = (xp.ascontiguousarray(each, dtype=np.float32) for each in (amplitude, normaliser))
    if not field.shape == amplitude.shape == normaliser.shape == (field.size,):
        raise ValueError("the field and the samples differ in shape")
    numbers = float(1 / variance), float(pedestal)
    if on_gpu(field):
        costs = xp.empty(field.shape, np.float32)
        cuda.launch(xp, "rician.cu", "rician", field.size, field, amplitude, normaliser, costs, *numbers)
        return costs.sum(dtype=np.float64), field
    from ringphase.backend.rician_cpu import rician  # Numba takes a while to import

    return np.float64(rician(field, amplitude, normaliser, *numbers)), field
