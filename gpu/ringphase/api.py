"""The entry point of retrieval."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ringphase.backend.arrays import Namespace, namespace, on_gpu
from ringphase.backend.cpu.compiling import why_not_compiled
from ringphase.backend.devices import Device
from ringphase.backend.lockstep import in_lockstep, keeping_batches, present_lane
from ringphase.backend.threads import Result, using_cores
from ringphase.batching import batch_size, cores_for, device_for, is_small
from ringphase.companion import notebook
from ringphase.effects.registry import EffectName
from ringphase.fit.clock import Clock, Progress
from ringphase.inputs.antennas import Antenna, Design
from ringphase.inputs.known import KnownExcitation, KnownField
from ringphase.inputs.methods import Method
from ringphase.inputs.options import ZERNIKE_ORDER, Options
from ringphase.inputs.pattern import Pattern
from ringphase.inputs.probes import Probe
from ringphase.inputs.random_job import random_job
from ringphase.inputs.request import Request, check_request
from ringphase.methods.registry import METHODS, MULTI_START
from ringphase.problem.problem import Problem
from ringphase.reporting import assemble
from ringphase.search.model import Model
from ringphase.solution import Solution

VERDICT_RESERVE = 0.15  # of the time budget: kept from the search, to estimate the error and to diagnose
HEAP_BYTES = 2**24
WARM_UP_SIDE = 6

FilePath = str | os.PathLike[str]


def load(path: FilePath, frequency_hz: float | None = None, **options: Any) -> Pattern:
    """A pattern from a file in any known format. The options are those of a job's `patterns` (docs/jobs.md)."""
    return notebook().load(path, frequency_hz, options)


def _with_files_read(patterns: Any, antenna: Antenna, frequency_hz: float) -> tuple[list[Pattern], list[EffectName]]:
    """The patterns, and the effects that their files need to have fitted."""
    given: list[Any] = [patterns] if isinstance(patterns, str) or not isinstance(patterns, Iterable) else list(patterns)
    if not (paths := [each for each in given if isinstance(each, str | os.PathLike)]):
        return given, []
    component = next((each.component for each in given if isinstance(each, Pattern)), None)
    by_file, needed = notebook().load_several(paths, frequency_hz, antenna, component)
    read = iter(by_file)
    return [one for each in given for one in (next(read) if isinstance(each, str | os.PathLike) else [each])], needed


def retrieve(
    patterns: Pattern | FilePath | Sequence[Pattern | FilePath],
    antenna: Antenna,
    frequency_hz: float,
    *,
    design: Design | None = None,
    known_field: Sequence[KnownField] = (),
    known_excitations: Sequence[KnownExcitation] = (),
    real_positive: bool = False,
    smooth_illumination: bool = False,
    fit: Collection[EffectName] = (),
    self_calibrate: bool = True,
    probe: Probe | None = None,
    method: Method = "auto",
    snr_db: float | None = None,
    model_error_db: float | None = None,
    zernike_order: int = ZERNIKE_ORDER,
    seed: int = 0,
    time_budget_s: float | None = None,
    device: Device = "auto",
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Retrieve the complex far field and the source behind one or more power patterns.

    A pattern may be a file's path. The options are the job fields of the same names (docs/jobs.md). The result's
    arrays are CuPy's if the first pattern's power is.

    `progress` is called several times a second; an exception from it ends the solve.

    Raises `InputError` for an input that cannot be used, and `DeviceError` for a device that is not there.
    """
    loaded, needed = _with_files_read(patterns, antenna, frequency_hz)
    options = Options(
        design=design,
        known_field=known_field,
        known_excitations=known_excitations,
        real_positive=real_positive,
        smooth_illumination=smooth_illumination,
        fit=fit,
        self_calibrate=self_calibrate,
        probe=probe,
        method=method,
        snr_db=snr_db,
        model_error_db=model_error_db,
        zernike_order=zernike_order,
        seed=seed,
        time_budget_s=time_budget_s,
    )
    request = check_request(loaded, antenna, frequency_hz, options.also_fitting(needed))
    power = loaded[0].power
    solution = solve(request, "cuda" if device == "auto" and on_gpu(power) else device, progress)
    solution = replace(solution, _measured=(request, loaded))
    if not on_gpu(power):
        return solution
    send = namespace(power).asarray
    names = (
        "field",
        "fitted_power",
        "excitations",
        "x_m",
        "y_m",
        "candidates",
        "crossword_excitations",
        "crossword_field",
    )
    arrays = {name: send(array) for name in names if (array := getattr(solution, name)) is not None}
    return replace(solution, **arrays, maps={name: send(image) for name, image in solution.maps.items()})


def solve_on(
    xp: Namespace, request: Request, progress: Callable[[Progress], None] | None = None, only_fits: bool = False
) -> Solution:
    """With `only_fits`, a GPU does those and the host all else."""
    options, gpu = request.options, xp if only_fits and xp is not np else None
    assert options.time_budget_s
    clock = Clock(options.time_budget_s, progress, VERDICT_RESERVE * (options.method in MULTI_START))
    with using_cores(cores_for(request, xp)), keeping_batches() if gpu else nullcontext(), closing(clock):
        clock.enter("resampling")
        problem = Problem(request.setup, np if gpu else xp, request.known, options.real_positive, gpu)
        model = Model.before_any_fit(problem, np.random.default_rng(options.seed), request.guide, options)
        solution = assemble(request, METHODS[options.method](model, clock), clock)
    clock.enter("verdict", 1.0)
    return solution


@cache
def load_kernels(xp: Namespace) -> None:
    """Ahead of a solve, whose time budget is not for compiling. After the first time, they come from disk."""
    why_not_compiled()
    # Once glibc has freed a block this large, it reuses smaller ones instead of mapping each anew (mallopt(3)).
    np.empty(HEAP_BYTES, np.uint8)
    if xp is not np:  # CuPy compiles a kernel for each operation and type that it meets, so only a job meets them all
        job = random_job((WARM_UP_SIDE, WARM_UP_SIDE), np.random.default_rng(0))
        for only_fits in (False, True):
            solve_on(xp, check_request(job.pattern, job.antenna, job.frequency_hz), only_fits=only_fits)


def solve(request: Request, device: Device, progress: Callable[[Progress], None] | None) -> Solution:
    """A checked request → its solution, on the host."""
    xp, note = device_for(request, device, in_batch=present_lane() is not None)
    load_kernels(xp)
    solution = solve_on(xp, request, progress, only_fits=is_small(request))
    return replace(solution, report=replace(solution.report, device_note=note))


def solve_together(works: Sequence[Callable[[], Result]], like: Request, device: Device) -> Iterator[Result]:
    """The results of works that each `solve` a job `like` this one, such as the frequencies of a sweep."""
    if len(works) < 2 or (lanes := batch_size(like, device)) < 2:
        return (work() for work in works)
    load_kernels(device_for(like, device, in_batch=True).xp)
    return in_lockstep(works, lanes)
