"""The CPU twin of rician.cu."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.compiling import kernel, part
from ringphase.backend.lanes import LANES, exponent, first, mantissa, power, read, read_reals, sqrt, total, write, zero

LN_2 = math.log(2)
BLOCK = 16 * LANES  # samples that are summed in single precision


@part
def _log(m: Any) -> Any:
    """Of a mantissa. To 3e-8, by the series of 2·atanh."""
    s = (m - 1) / (m + 1)
    t = s * s
    return s * (2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7))))


@kernel
def rician(field: NDArray, amplitude: NDArray, normaliser: NDArray, precision: float, pedestal: float) -> float:
    """The samples' whole cost. `field` becomes the gradient."""
    cost = 0.0
    fields, amplitudes, norms = (
        np.intp(field.ctypes.data),
        np.intp(amplitude.ctypes.data),
        np.intp(normaliser.ctypes.data),
    )
    for block in range(0, len(field), BLOCK):
        # The logarithms are summed as one product, whose octaves are taken out as it goes.
        terms = octaves = power(zero())
        product = terms + 1
        for at in range(block, min(block + BLOCK, len(field)), LANES):
            left = len(field) - at
            z, measured = read(fields + 8 * at, left), read_reals(amplitudes + 4 * at, left)
            modulus, gain = sqrt(power(z) + pedestal), measured * (2 * precision)
            x, miss = gain * modulus, modulus - measured
            root = sqrt(x * x + 2.25)
            term, ratio = miss * miss * precision - 2.25 / (root + x), (root + 0.5) * read_reals(norms + 4 * at, left)
            if left < LANES:
                one = power(zero()) + 1
                term, ratio = first(term, left), ratio + (one - first(one, left))
            terms, product = terms + term, product * ratio
            octaves, product = octaves + exponent(product), mantissa(product)
            write(fields + 8 * at, left, z * ((1 - gain * measured / (root + 0.5)) * (2 * precision)))
        cost += total(terms + (octaves * LN_2 + _log(product)) * 0.5)
    return cost
