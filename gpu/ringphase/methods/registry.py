"""The retrieval methods. Each takes a model that no fit has changed yet, and a clock, and returns an outcome."""

from __future__ import annotations

from collections.abc import Callable

from ringphase.fit.clock import Clock
from ringphase.methods.auto import auto
from ringphase.methods.crosswords.concentric import concentric
from ringphase.methods.crosswords.methods import lines
from ringphase.methods.outcome import Outcome
from ringphase.methods.rings.methods import rings, tree
from ringphase.methods.rows.methods import flipping, inflation
from ringphase.search.model import Model

METHODS: dict[str, Callable[[Model, Clock], Outcome]] = {
    method.__name__: method for method in (auto, rings, tree, lines, concentric, flipping, inflation)
}
MULTI_START = "auto", "rings", "lines", "concentric"  # those that search until their time is spent, if need be
