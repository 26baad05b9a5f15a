"""The CPU twin of rician.cu."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.compiling import kernel, part
from ringphase.backend.lanes import LANES, exponent, first, mantissa, power, read, read_reals, sqrt, total, write

LN_2 = math.log(2)


@part
def _log(x: Any) -> Any:
    """To 3e-8, by the series of 2·atanh."""
    m = mantissa(x)
    s = (m - 1) / (m + 1)
    t = s * s
    return exponent(x) * LN_2 + s * (2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7))))


@kernel
def rician(field: NDArray, amplitude: NDArray, normaliser: NDArray, precision: float, pedestal: float) -> float:
    """The samples' whole cost. `field` becomes the gradient."""
    cost = 0.0
    fields, amplitudes, normalisers = (
        np.intp(field.ctypes.data),
        np.intp(amplitude.ctypes.data),
        np.intp(normaliser.ctypes.data),
    )
    for at in range(0, len(field), LANES):
        left = len(field) - at
        z, measured = read(fields + 8 * at, left), read_reals(amplitudes + 4 * at, left)
        modulus, gain = sqrt(power(z) + pedestal), measured * (2 * precision)
        x, miss = gain * modulus, modulus - measured
        root = sqrt(x * x + 2.25)
        terms = miss * miss * precision - 2.25 / (root + x)
        root = root + 0.5
        cost += total(first(terms + _log(root * read_reals(normalisers + 4 * at, left)) * 0.5, left))
        write(fields + 8 * at, left, z * ((1 - gain * measured / root) * (2 * precision)))
    return cost
