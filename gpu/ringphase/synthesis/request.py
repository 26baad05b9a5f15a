"""Everything one synthesis needs, checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.errors import InputError
from ringphase.inputs import units, values
from ringphase.inputs.antennas import Antenna
from ringphase.inputs.options import BUDGET_S
from ringphase.synthesis import conic
from ringphase.synthesis.bounds import Bounds
from ringphase.synthesis.control_points import MOST_ENUMERATED, control_points
from ringphase.synthesis.lagrangian import Objective
from ringphase.synthesis.masks import ElementFields, Mask, Regions
from ringphase.synthesis.schedule import Method
from ringphase.synthesis.setting import Setting, Target, at_points, in_directions


@dataclass(frozen=True)
class SynthesisRequest:
    setting: Setting
    free_level: bool  # whether the beam is a target, to be made as strong as may be
    objective: Objective
    method: Method
    seed: int
    time_budget_s: float


def _check_target(mask: Mask | Regions, target: Target | None) -> None:
    lower = mask.lower_db if isinstance(mask, Mask) else 0.0
    has_beam = lower is not None and np.isfinite(values.real_array("mask.lower_db", lower)).any()
    if has_beam and target is not None:
        raise InputError("target", "goes with upper bounds alone, but this mask has lower ones too")
    if not has_beam and target is None:
        raise InputError("mask.lower_db", "has no bound, so nothing says where the beam is; give one, or a target")


def _check_method(bounds: Bounds, method: Method, objective: Objective, free_level: bool) -> None:
    if free_level and (method, objective) != ("auto", "mask"):
        name = "objective" if method == "auto" else "method"
        raise InputError(name, "does not go with a target, whose field is made as strong as the mask allows")
    if method in ("enumeration", "global"):
        if bounds.source.places is None or bounds.source.elements > conic.MOST_ELEMENTS:
            raise InputError(
                "method", f"{method!r} takes far fields of up to {conic.MOST_ELEMENTS} elements; use 'auto'"
            )
        if method == "enumeration" and (count := len(control_points(bounds))) > MOST_ENUMERATED:
            raise InputError(
                "method",
                f"'enumeration' takes {MOST_ENUMERATED} control points, and this beam has {count}; use 'global'",
            )


def check_synthesis(
    mask: Mask | Regions,
    antenna: Antenna | ElementFields,
    frequency_hz: float | None,
    *,
    target: Target | None = None,
    objective: Objective = "mask",
    off: Sequence[int] = (),
    gains: NDArray | None = None,
    method: Method = "auto",
    seed: int = 0,
    time_budget_s: float | None = None,
) -> SynthesisRequest:
    """Raises `InputError`, or returns the inputs with their defaults filled in."""
    values.choice("objective", objective, get_args(Objective))
    values.choice("method", method, get_args(Method))
    values.count("seed", seed, 0, 2**63 - 1)
    values.positive("time_budget_s", time_budget_s := BUDGET_S if time_budget_s is None else time_budget_s)
    if not isinstance(mask, Mask | Regions):
        raise InputError("mask", f"must be a Mask or Regions, not {type(mask).__name__}")
    _check_target(mask, target)
    if isinstance(antenna, ElementFields):
        setting = at_points(mask, antenna, target, off, gains)
    elif frequency_hz is None:
        raise InputError("frequency_hz", "is required")
    else:
        setting = in_directions(mask, antenna, units.wavelength_m(frequency_hz), target, off, gains)
    _check_method(setting.bounds, method, objective, target is not None)
    return SynthesisRequest(setting, target is not None, objective, method, seed, float(time_budget_s))
