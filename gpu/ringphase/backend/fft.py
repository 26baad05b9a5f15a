"""Which FFTs an array takes. All keep single precision, and have SciPy's arguments."""

from __future__ import annotations

import scipy.fft

from ringphase.backend import device_fft
from ringphase.backend.arrays import Namespace, NDArray, namespace, on_gpu


def fft_module(array: NDArray) -> Namespace:
    """For work that is done once. On a GPU, these cannot be part of a graph."""
    device_fft.refuse_capture(xp := namespace(array))
    return xp.fft if on_gpu(array) else scipy.fft


def planned_fft(array: NDArray) -> Namespace:
    """The complex transforms, for a step that may be recorded as a graph."""
    return device_fft if on_gpu(array) else scipy.fft
