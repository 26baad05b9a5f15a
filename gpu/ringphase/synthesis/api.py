"""The entry point of synthesis, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ringphase.backend.arrays import NDArray
from ringphase.backend.cpu.compiling import why_not_compiled
from ringphase.backend.threads import one_thread
from ringphase.coupling.couple import radiate
from ringphase.fit.clock import Clock, Progress
from ringphase.inputs.antennas import Antenna
from ringphase.synthesis import figures
from ringphase.synthesis.bounds import NEPER_DB, TOLERANCE_DB
from ringphase.synthesis.lagrangian import Objective
from ringphase.synthesis.local import dynamic_range_db
from ringphase.synthesis.masks import ElementFields, Mask, Regions
from ringphase.synthesis.request import SynthesisRequest, check_synthesis
from ringphase.synthesis.row import EvenRow
from ringphase.synthesis.schedule import DRIVES_DB, Method, Outcome, Ran, Synthesiser
from ringphase.synthesis.setting import Target
from ringphase.synthesis.sources import spread

Verdict = Literal["met", "infeasible", "not_met"]

EASIER = "Allow more ripple, higher sidelobes or a wider transition, or use a larger antenna."


@dataclass(frozen=True)
class SynthesisReport:
    """See docs/synthesis.md."""

    verdict: Verdict
    explanation: str
    advice: str | None
    margin_db: float | None  # inside the mask, at the best common scale; None with a target
    best_margin_db: float | None  # proved: no excitations have more
    target_db: float | None
    best_target_db: float | None  # proved likewise
    single_component_db: float | None  # the target's level, if only its best component is focused
    optimal: bool  # proved, for the objective
    ripple_db: float | None
    peak_sidelobe_db: float | None
    dynamic_range_db: float
    directivity_db: float | None
    drive_db: float
    equivalent_sets: int | None
    off: list[int]
    points: int
    points_left_out: int
    transition: float | None
    starts: int
    budget_spent: bool
    method: Ran
    seconds: float


@dataclass(frozen=True, eq=False)
class Synthesis:
    """`excitations` are the commands, in the antenna's shape; with `gains`, the elements radiate their product.

    `field`, `lower_db` and `upper_db` have the mask's shape and scale, and `coordinates` its directions. A vector
    field has its components last.
    """

    excitations: NDArray
    field: NDArray
    lower_db: NDArray
    upper_db: NDArray
    coordinates: dict[str, NDArray]
    candidates: NDArray | None  # `[rank, …]`: an even row's commands with the same power, by rising dynamic range
    report: SynthesisReport


def synthesize(
    mask: Mask | Regions,
    antenna: Antenna | ElementFields,
    frequency_hz: float | None = None,
    *,
    target: Target | None = None,
    objective: Objective = "mask",
    off: Sequence[int] = (),
    gains: NDArray | None = None,
    method: Method = "auto",
    seed: int = 0,
    time_budget_s: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Synthesis:
    """Excitations whose power pattern lies within a mask, or whose field at `target` is the strongest under it.

    `target` is a direction (u, v), or with `ElementFields` a point's index. `off` counts the flattened excitations.
    `gains` are each element's complex factor, and zero for a dead one. The other options are the job fields of the
    same names (docs/synthesis.md). Raises `InputError` for an input that cannot be used.
    """
    request = check_synthesis(
        mask,
        antenna,
        frequency_hz,
        target=target,
        objective=objective,
        off=off,
        gains=gains,
        method=method,
        seed=seed,
        time_budget_s=time_budget_s,
    )
    return run(request, progress)


def _verdict(request: SynthesisRequest, outcome: Outcome, drive_db: float) -> tuple[Verdict, str, str | None]:
    excess = outcome.best.excess_db
    if request.free_level or outcome.best.met:
        proved = ", and no excitations do better" * outcome.optimal
        words = "The target's field is the strongest found under the mask" if request.free_level else "The mask is met"
        supergain = f"This takes {drive_db:.0f} dB more drive power than a plain beam, and will be sensitive to errors."
        return "met", f"{words}{proved}.", f"{supergain} {EASIER}" if drive_db > DRIVES_DB[0] + 1 else None
    easier = EASIER + " Or loosen the limits on the repair's cost, which count as part of the mask." * bool(
        request.setting.mask_alone
    )
    nearest = f"The nearest pattern found is {excess:.2f} dB outside it."
    if outcome.proven_db > TOLERANCE_DB:
        proof = f"every pattern of this antenna is proved to leave it by {outcome.proven_db:.2f} dB or more"
        return "infeasible", f"The mask cannot be met: {proof}. {nearest}", easier
    doubt = "No pattern was found within the mask, nor a proof that there is none."
    return "not_met", f"{doubt} {nearest}", f"{easier} Another seed, or a longer time budget, may also help."


def _report(request: SynthesisRequest, outcome: Outcome, source: NDArray, clock: Clock) -> SynthesisReport:
    setting, free, found = request.setting, request.free_level, outcome.best
    bounds, radiator = setting.mask_alone or setting.bounds, setting.radiator
    amplitude, drive_db = bounds.amplitude(source[setting.working]), bounds.drive_db(found.excitations)
    proven = outcome.proven_db if np.isfinite(outcome.proven_db) else None

    def at_target(excess_db: float | None) -> float | None:
        return setting.unit_db - excess_db if free and excess_db is not None else None

    peak = amplitude[bounds.beam].max()
    present = radiator.support if radiator else np.ones(len(source), bool)
    return SynthesisReport(
        *_verdict(request, outcome, drive_db),
        margin_db=None if free else -found.excess_db,
        best_margin_db=None if free or proven is None else -proven,
        target_db=at_target(found.excess_db),
        best_target_db=at_target(proven),
        single_component_db=at_target(outcome.single_component_db),
        optimal=bool(outcome.optimal),
        ripple_db=figures.ripple_db(bounds, amplitude),
        peak_sidelobe_db=figures.peak_sidelobe_db(
            bounds, amplitude, (amplitude if free else bounds.lower)[bounds.beam]
        ),
        dynamic_range_db=float(dynamic_range_db(found.excitations / setting.gains)),
        directivity_db=figures.directivity_db(radiator, source, peak, setting.one_sided) if radiator else None,
        drive_db=drive_db,
        equivalent_sets=outcome.equivalents.count if outcome.equivalents else None,
        off=np.flatnonzero(present & ~setting.working).tolist(),
        points=len(amplitude),
        points_left_out=setting.left_out,
        transition=setting.transition,
        starts=max(clock.starts, 1),
        budget_spent=clock.spent(),
        method=outcome.method,
        seconds=clock.elapsed(),
    )


def run(request: SynthesisRequest, progress: Callable[[Progress], None] | None) -> Synthesis:
    setting = request.setting
    bounds, shown, working = setting.bounds, setting.shown, setting.working
    if EvenRow.of(bounds):
        why_not_compiled()  # loading the kernels is not the solve's time
    with one_thread():
        clock = Clock(request.time_budget_s, progress)
        clock.enter("convex")
        synthesiser = Synthesiser(bounds, setting.gains, request.objective, request.seed, clock)
        outcome = synthesiser.run(request.method, request.free_level)
        excitations = outcome.best.excitations
        # Against the upper bounds with a target, and otherwise midway between the two.
        over, under = (each.max() for each in bounds.misses(excitations))
        scale = np.exp(-over if request.free_level else (under - over) / 2)
        report = _report(request, outcome, spread(excitations * scale, working), clock)
        scale *= np.exp(setting.unit_db / NEPER_DB)
        source = spread(excitations * scale, working)
        if setting.radiator and shown.directions:
            field = radiate(setting.radiator, source, shown.directions)
        else:
            assert setting.fields is not None
            field = np.tensordot(source, setting.fields, 1).reshape(*shown.upper_db.shape, -1)
    clock.enter("verdict", 1.0)
    listed = outcome.equivalents
    others = spread(listed.excitations * scale / setting.gains, working) if listed else None
    commands = spread(excitations * scale / setting.gains, working)
    return Synthesis(commands, field, shown.lower_db, shown.upper_db, shown.coordinates, others, report)
