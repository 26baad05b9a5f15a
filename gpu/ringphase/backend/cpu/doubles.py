"""A kernel's single numbers in double precision, for the little that single precision is too coarse for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from ringphase.backend.cpu.lanes import FLOAT, I32, ITEM, Int, Reals, pointer, spread, writing
from ringphase.backend.cpu.processor import LANES

DOUBLE = ir.DoubleType()


def _code(value: Double | float) -> Any:
    return value.code if isinstance(value, Double) else DOUBLE(float(value))


def _operation(name: str) -> Callable[[Any, Double | float], Double]:
    return lambda a, b: Double(getattr(writing.get(), name)(a.code, _code(b)))


@dataclass(frozen=True)
class Double:
    code: Any
    __add__, __sub__, __mul__, __truediv__ = map(_operation, ("fadd", "fsub", "fmul", "fdiv"))

    def __gt__(self, other: Double | float) -> Any:
        return writing.get().fcmp_ordered(">", self.code, _code(other))

    def at_least(self, other: Double | float) -> Double:
        return Double(writing.get().select(self > other, self.code, _code(other)))

    def in_all_lanes(self) -> Reals:
        return Reals(spread(writing.get().fptrunc(self.code, FLOAT)))


NOUGHT = Double(DOUBLE(0.0))


def sum_of_lanes(x: Reals) -> Double:
    builder = writing.get()
    return sum((Double(builder.fpext(builder.extract_element(x.code, I32(i)), DOUBLE)) for i in range(LANES)), NOUGHT)


@dataclass(frozen=True)
class Doubles:
    """NumPy's float64, from this address on."""

    address: Int

    def __getitem__(self, index: Int | int) -> Double:
        return Double(writing.get().load(pointer(self.address + index * ITEM, DOUBLE), typ=DOUBLE))

    def __setitem__(self, index: Int | int, value: Double | float) -> None:
        writing.get().store(_code(value), pointer(self.address + index * ITEM, DOUBLE))
