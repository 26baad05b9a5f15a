"""The effects that a job can fit, and their fitted values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from ringphase.backend.arrays import NDArray
from ringphase.effects.background import Background
from ringphase.effects.common_element import CommonElement
from ringphase.effects.defocus import Defocus
from ringphase.effects.drift import Drift
from ringphase.effects.effect import Effect
from ringphase.effects.element_pattern import ElementPattern
from ringphase.effects.gain import Gain, Imbalance
from ringphase.effects.pose import Placement, PlaneDistance, PlaneOffset, Pointing
from ringphase.effects.scale import Scale
from ringphase.problem.setup import Setup

# In the order in which they are guessed and applied. A floor comes first, since it hides a pattern's gain and centre.
EFFECTS: dict[str, Effect] = {
    each.name: each
    for each in (
        Background(),
        Gain(),
        Drift(),
        Pointing(),
        Defocus(),
        ElementPattern(),
        Scale(),
        PlaneOffset(),
        PlaneDistance(),
        Imbalance(),
        Placement(),
        CommonElement(),
    )
}

# The same names, for type checkers. A test holds the two together.
EffectName = Literal[
    "background",
    "gain",
    "drift",
    "pointing",
    "defocus",
    "element_pattern",
    "scale",
    "plane_offset",
    "plane_distance",
    "imbalance",
    "pose",
    "common_element",
]

EffectValues = Mapping[str, NDArray]  # of the effects that are fitted, by name


def with_effects(stated: Setup, values: EffectValues) -> Setup:
    for name, effect in EFFECTS.items():
        if name in values and values[name].any():
            stated = effect.applied(stated, values[name])
    return stated
