"""The record that a verdict follows from. It holds numbers, and None for what is not measured or does not apply."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from ringphase.verdict.error_budget import ErrorBudget


class Compared(NamedTuple):
    """A measured value, and the limit that its own experiment sets for it."""

    value: float
    limit: float


class Confirmation(NamedTuple):
    """How many independent starts vouch for the field, and how many must."""

    basis: Literal["confirmed", "confirmed_by_design", "enumerated"]
    starts: int
    needed: int


class UnfittedEffect(NamedTuple):
    """The most evident effect of the range that the job does not let be fitted."""

    name: str
    explained: float  # its share of the part of the residual that is not noise
    could_be_coupling: bool = False


@dataclass(frozen=True)
class Evidence:
    # How well the best field fits. Levels are against the mean power.
    residual: float
    allowance: float  # for model error
    noise_ceiling: float  # the highest residual that the noise explains; infinite if nothing tells
    measured_noise: float | None = None  # beyond the band of a much larger antenna
    measured_ceiling: float | None = None
    stated_ceiling: float | None = None  # from the job's SNR
    fine_detail: float | None = None  # what lies beyond the band of the stated antenna, noise included
    hot_spot: float | None = None  # standard deviations by which the residual's worst patch stands out
    unfitted_effect: UnfittedEffect | None = None

    # Whether what the job states is true: the nats that the fit gains without it.
    without_amplitude: Compared | None = None
    without_known_values: Compared | None = None

    # Whether the data can fix the field at all.
    dimensions: int | None = None
    surfaces: int | None = None
    samples_per_unknown: float | None = None
    separable_misfit: Compared | None = None
    factor_margin: Compared | None = None

    # How sure the field is. Each distance is an NSE to the farthest field of its kind that fits as well as the best.
    budget: ErrorBudget | None = None
    confirmation: Confirmation | None = None
    rival_start: float | None = None
    shifted_source: float | None = None
    twin: float | None = None
    other_polarisation: float | None = None
    rival_patch: float | None = None
    rival_rim: float | None = None

    # What a method that is no multi-start search has found.
    other_zeros: float | None = None  # the NSE to the farthest other source of a row that is not ruled out
    side_misfit: Compared | None = None  # the nats of a row's best source, under its known values
    is_assumed: bool = False  # whether the field rests on a smooth illumination that the job does not state
    procedure: Literal["rings_only", "crossword_only"] | None = None  # a paper's method, as the cause of any misfit

    # How far the search has come.
    starts: int = 0
    agreeing_starts: int = 0
    idle_starts: int = 0  # since the best fit last improved
    start_scatter: float | None = None  # the logarithm of the median start's residual over the best one's
    run: frozenset[str] = frozenset()  # the fields whose experiments have run, if only to say that they do not apply

    def having(self, **found: Any) -> Evidence:
        """With the results of some experiments."""
        return replace(self, **found, run=self.run | found.keys())
