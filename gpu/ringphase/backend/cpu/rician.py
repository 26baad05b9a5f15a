"""The CPU twin of rician.cu."""

from __future__ import annotations

import math

from ringphase.backend.cpu.compiling import Kernel
from ringphase.backend.cpu.control import Variable, loop
from ringphase.backend.cpu.lanes import (
    ITEM,
    Int,
    Reals,
    choose,
    constant,
    frexp,
    read,
    read_reals,
    sqrt,
    store_reals,
    write,
)
from ringphase.backend.cpu.processor import LANES

SUMMED = 16  # samples whose costs are added in single precision


def _log(x: Reals) -> Reals:
    """To 3e-8, by the series of 2·atanh."""
    mantissa, octaves = frexp(x)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    return octaves * math.log(2) + s * (2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7))))


@Kernel
def rician(
    field: Int, amplitude: Int, normaliser: Int, weights: Int, costs: Int, precision: Reals, pedestal: Reals, count: Int
) -> None:
    """`field` becomes the gradient. `costs` gets one vector for every `SUMMED` vectors of samples."""
    for block in loop(0, count, SUMMED * LANES):
        total, end = Variable(constant(0)), block + SUMMED * LANES
        for at in loop(block, choose(end < count, end, count), LANES):
            z = read(field + at * ITEM, left := count - at)
            measured, norm, weight = (read_reals(each + 4 * at, left) for each in (amplitude, normaliser, weights))
            modulus, gain = sqrt(z.power() + pedestal), measured * precision * 2
            x, miss = gain * modulus, modulus - measured
            root = sqrt(x * x + 2.25)
            cost = miss * miss * precision - constant(2.25) / (root + x) + _log((root + 0.5) * norm) * 0.5
            total.set(total.get() + cost * weight)
            write(
                field + at * ITEM, left, z * ((constant(1) - gain * measured / (root + 0.5)) * weight * precision * 2)
            )
        store_reals(costs + block // SUMMED * 4, total.get())
