"""Values that are worked out once: `cached_property` without a lock, and a method's last answer.

Up to Python 3.11, the standard one holds a single lock for all instances of a class. Solves on different threads would
wait for each other, and for ever if one of them pauses inside such a property, as a lane does (lockstep.py).
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import wraps
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class cached_property(Generic[Value]):
    def __init__(self, make: Callable[[Any], Value]) -> None:
        self._make, self.__doc__ = make, make.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        return instance.__dict__.setdefault(self._make.__name__, self._make(instance))


def remembering_last(method: Callable[..., Value]) -> Callable[..., Value]:
    """For a method of an unchanging object, that is asked again and again with the very same arguments."""

    @wraps(method)
    def remembering(self: object, *arguments: object) -> Value:
        last = vars(self).get(key := f"{method.__name__} of {len(arguments)}")
        if last is None or not all(map(operator.is_, last[0], arguments)):
            last = vars(self)[key] = arguments, method(self, *arguments)
        return last[1]

    return remembering
