"""`ringphase retrieve --sweep`: all of a file's frequencies, here or on a service."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise

import typer

from ringphase.internal import batch_size, device_for, devices, is_small, solve_together, usable_cores
from ringphase_api import Client, Job, JobSummary
from ringphase_service.analysis.sweep import Entry, sweep_of
from ringphase_service.cli.outputs import Outputs, check_output, write_output
from ringphase_service.cli.processes import on_helpers
from ringphase_service.cli.terminal import exit_code, progress_bar, show_row, show_table
from ringphase_service.formats.result import Result
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.retrieval import prepare
from ringphase_service.views import summary
from ringphase_service.views.downloads import render_sweep

LEAST_FOR_PROCESSES = 4  # frequencies; fewer are done before further processes would have started
MOST_ON_A_GPU = 4  # processes, since each holds a CUDA context and a batch in its memory


def _solve(jobs: Sequence[Job], uploads: Sequence[Upload], device: devices.Device) -> Iterator[bytes]:
    first = prepare(jobs[0], uploads)

    def result_of(job: Job) -> bytes:
        return (first if job is jobs[0] else prepare(job, uploads)).run(device).to_npz()

    return solve_together([partial(result_of, job) for job in jobs], first.request, device)


def _solve_share(jobs: Sequence[Job], uploads: Sequence[Upload], device: devices.Device, cores: int) -> list[bytes]:
    os.environ["RINGPHASE_CORES"] = str(cores)
    return list(_solve(jobs, uploads, device))


def solve_here(jobs: Sequence[Job], uploads: Sequence[Upload], device: devices.Device) -> Iterator[bytes]:
    """Each core takes batches of its own, unless a GPU does whole solves. The results do not depend on the split."""
    processes, shared = min(usable_cores(), len(jobs)), [replace(upload, parsed={}) for upload in uploads]
    request = prepare(jobs[0], shared).request
    if device == "auto" and is_small(request) and processes > MOST_ON_A_GPU:
        device = "cpu"  # a GPU takes only the fits off a core, which does not make up for idle cores
    if devices.name_of(device_for(request, device, in_batch=True).xp) == "cuda":
        device, processes = "cuda", min(processes, MOST_ON_A_GPU if is_small(request) else 1)
    if processes < 2 or len(jobs) < LEAST_FOR_PROCESSES:
        yield from _solve(jobs, shared, device)
        return
    rounds = math.ceil(len(jobs) / processes / batch_size(request, device))
    ends = [round(len(jobs) * part / (rounds * processes)) for part in range(rounds * processes + 1)]
    shares = [jobs[first:last] for first, last in pairwise(ends) if first < last]
    unparsed = [replace(upload, parsed={}) for upload in uploads]  # each helper parses them once
    work = partial(_solve_share, uploads=unparsed, device=device, cores=usable_cores() // processes)
    with closing(on_helpers(work, shares, processes, lambda share: list(_solve(share, shared, device)))) as answers:
        yield from chain.from_iterable(answers)


def fetch(client: Client, jobs: Sequence[JobSummary]) -> Iterator[bytes]:
    return (client.result(job).to_npz() for job in jobs)


def write_sweep(outputs: Outputs, jobs: Sequence[Job], results: Iterator[bytes]) -> typer.Exit:
    """Each frequency's own result is written beside `--out`, as soon as it is there."""
    out, entries, worst = outputs.out, list[Entry](), 0
    paths = [out.with_name(f"{out.stem}-{(job.frequency_hz or 0) / 1e9:.12g}GHz.npz") for job in jobs]
    for path in paths:
        check_output("--out", path, [".npz"], outputs.inputs)
    with progress_bar() as show:
        for path, data in zip(paths, results, strict=True):
            write_output("--out", path, data)
            entries.append(Entry.of(result := Result.from_npz(data)))
            worst = max(worst, exit_code(result.report))
            if judged := result.report.conformance:
                show_row("unit", f"{judged.decision} in {path.name}: {judged.explanation}")
            show("sweep", len(entries) / len(jobs))
    written = outputs.write_each(partial(render_sweep, sweep := sweep_of(entries)))
    show_table(summary.sweep_rows(sweep))
    if sweep.twin_fits_equally:
        show_row("twin", summary.SWEEP_TWIN)
    show_row("written", f"{written}; and {paths[0]} and so on")
    return typer.Exit(worst)
