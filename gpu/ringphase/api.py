"""The engine's one entry point."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from ringphase.backend import devices
from ringphase.backend.arrays import namespace, on_gpu, to_host
from ringphase.backend.devices import Device
from ringphase.inputs.antennas import Array
from ringphase.inputs.pattern import Pattern
from ringphase.inputs.request import Method, Request, check_request
from ringphase.solution import Report, Solution
from ringphase.solve.budget import Budget, Progress
from ringphase.solve.causes import FINDINGS
from ringphase.solve.schedule import solve_auto, solve_rings
from ringphase.solve.search import Search
from ringphase.solve.verdict import Judge


def retrieve(
    pattern: Pattern,
    antenna: Array,
    frequency_hz: float,
    *,
    method: Method = "auto",
    snr_db: float | None = None,
    model_error_db: float | None = None,
    seed: int = 0,
    time_budget_s: float | None = None,
    device: Device = "auto",
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Retrieve the complex far field and the excitations behind a power pattern.

    The options are the job fields of the same names (docs/jobs.md). The result's arrays are CuPy's if the
    pattern's power is. `progress` is called several times a second; an exception from it ends the solve.

    Raises `InputError` for an input that cannot be used, and `DeviceError` for a device that is not there.
    """
    request = check_request(
        pattern,
        antenna,
        frequency_hz,
        method=method,
        snr_db=snr_db,
        model_error_db=model_error_db,
        seed=seed,
        time_budget_s=time_budget_s,
    )
    solution = solve(request, device, progress)
    if not on_gpu(pattern.power):
        return solution
    xp = namespace(pattern.power)
    return Solution(xp.asarray(solution.field), xp.asarray(solution.excitations), solution.report)


def solve(request: Request, device: Device, progress: Callable[[Progress], None] | None) -> Solution:
    """A checked request → its solution, on the host."""
    xp = devices.select(device)
    budget = Budget(request.time_budget_s, progress)
    budget.enter("resampling")
    # The products are too small to gain from threads, and sums would round differently with their number.
    with threadpool_limits(1, "blas"):
        problem = request.problem(xp)
        search = Search(problem, budget, np.random.default_rng(request.seed))
        judge = Judge(search, request.snr_db, request.model_error_db)
        outcome = (solve_rings if request.method == "rings" else solve_auto)(search, judge)
        source = outcome.source * problem.field_unit
        field = problem.sampling.everywhere(problem.shape).forward(source)
        noise_level = max(judge.noise_level(outcome.residual.level), 1e-30)
    report = Report(
        cause=outcome.cause,
        **FINDINGS[outcome.cause]._asdict(),
        estimated_nse=outcome.estimated_nse,
        estimated_snr_db=10 * math.log10(judge.snr_times_level() / noise_level),
        twin_fits_equally=True,  # a full lattice is point-symmetric, and one pattern never breaks the tie
        noise_kind=outcome.residual.kind,
        residual_db=10 * math.log10(outcome.residual.level),
        model_error_db=request.model_error_db,
        seen_fraction=min(search.seen, 1.0),
        starts=budget.starts,
        agreeing_starts=judge.agreeing(),
        budget_spent=budget.spent(),
        phase_threshold_deg=outcome.phase_threshold_deg,
        method=request.method,
        device=devices.name_of(xp),
        seconds=budget.elapsed(),
    )
    budget.enter("verdict", 1.0)
    return Solution(to_host(field), to_host(source), report)
