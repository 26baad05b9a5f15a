"""`cached_property` without a lock.

Up to Python 3.11, the standard one holds a single lock for all instances of a class. Solves on different threads would
wait for each other, and for ever if one of them pauses inside such a property, as a lane does (lockstep.py).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class cached_property(Generic[Value]):
    def __init__(self, make: Callable[[Any], Value]) -> None:
        self._make, self.__doc__ = make, make.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        return instance.__dict__.setdefault(self._make.__name__, self._make(instance))
