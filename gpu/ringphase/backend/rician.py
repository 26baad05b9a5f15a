"""The likelihood's terms in one pass over the samples, in single precision."""

from __future__ import annotations

import numpy as np

from ringphase.backend import cuda
from ringphase.backend.arrays import NDArray, namespace, on_gpu
from ringphase.backend.cpu.compiling import can_run_on
from ringphase.backend.cpu.memory import vectors_for
from ringphase.backend.cpu.processor import LANES
from ringphase.backend.cpu.rician import SUMMED, rician


def has_kernel_for(field: NDArray) -> bool:
    return can_run_on(field) or (on_gpu(field) and field.dtype == np.complex64)


def costs_and_slopes(
    field: NDArray, samples: tuple[NDArray, NDArray, NDArray], variance: float, pedestal: float
) -> tuple[NDArray, NDArray]:
    """Costs that add up to the samples' whole cost, and its gradient by `field`, which may be overwritten.

    `samples` are the amplitudes, the normalisers and the weights. All arrays are flat. A GPU gives one cost for
    each sample.
    """
    xp = namespace(field)
    field = xp.ascontiguousarray(field, dtype=np.complex64)
    arrays = [xp.ascontiguousarray(each, dtype=np.float32) for each in samples]
    if any(each.shape != (field.size,) for each in (field, *arrays)):
        raise ValueError("the field and the samples differ in shape")
    numbers = float(1 / variance), float(pedestal)
    if on_gpu(field):
        costs = xp.empty(field.shape, np.float32)
        cuda.launch(xp, "rician.cu", "rician", field.size, field, *arrays, costs, *numbers)
    else:
        costs = np.empty(vectors_for(-(-field.size // SUMMED)) * LANES, np.float32)
        rician(field, *arrays, costs, *numbers, field.size)
    return costs, field


def row_costs_and_slopes(fields: NDArray, samples: NDArray, noise: NDArray) -> tuple[NDArray, NDArray]:
    """The same for a batch on a GPU, in the layout that rician.cu gives."""
    costs = (xp := namespace(fields)).empty(fields.shape, np.float32)
    cuda.launch(xp, "rician.cu", "rician_rows", fields.size, fields, samples, noise, costs, fields.shape[1])
    return costs, fields
