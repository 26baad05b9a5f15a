"""A kernel's loops, branches and variables.

Python runs the body of such a loop once, to write it. A plain Python loop in a kernel is therefore unrolled.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any, Generic, TypeVar, cast

from ringphase.backend.cpu.doubles import Double
from ringphase.backend.cpu.lanes import Complexes, Int, Reals, code_of, writing

Value = TypeVar("Value", Int, Double, Reals, Complexes)


def _codes(value: Int | Double | Reals | Complexes) -> list[Any]:
    return [each.code for each in value] if isinstance(value, Complexes) else [value.code]


class Variable(Generic[Value]):
    """A value that a loop or a branch may change. LLVM keeps it in registers."""

    def __init__(self, value: Value) -> None:
        builder = writing.get()
        with builder.goto_entry_block():
            self._places = [builder.alloca(each.type) for each in _codes(value)]
        self._kind: type = type(value)
        self.set(value)

    def get(self) -> Value:
        codes = [writing.get().load(each) for each in self._places]
        return cast(Value, Complexes(*map(Reals, codes)) if self._kind is Complexes else self._kind(*codes))

    def set(self, value: Value) -> None:
        for code, place in zip(_codes(value), self._places, strict=True):
            writing.get().store(code, place)


def counter(start: Int | int) -> Variable[Int]:
    return Variable(Int(code_of(start)))


def when(condition: Any) -> AbstractContextManager[object]:
    return writing.get().if_then(condition)


def either(condition: Any) -> AbstractContextManager[Any]:
    """It gives two branches to enter in turn: for true, and for false."""
    return writing.get().if_else(condition)


def as_long_as(condition: Callable[[], Any]) -> Iterator[None]:
    builder = writing.get()
    test, body, end = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch(condition(), body, end)
    builder.position_at_end(body)
    yield
    builder.branch(test)
    builder.position_at_end(end)


def loop(start: Int | int, stop: Int | int, step: Int | int = 1) -> Iterator[Int]:
    """Like `range`, for a positive step."""
    at = counter(start)
    for _ in as_long_as(lambda: at.get() < stop):
        yield (now := at.get())
        at.set(now + step)
