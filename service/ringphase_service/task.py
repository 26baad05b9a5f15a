"""A job and its files → an engine request → a result. The command line, the server and the worker share this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version

from ringphase import Array, InputError, Progress
from ringphase.api import solve
from ringphase.backend.devices import Device
from ringphase.inputs.request import Request, check_request
from ringphase_api import Job, Report
from ringphase_api.report import InputFile
from ringphase_service.formats.pattern import read_pattern
from ringphase_service.formats.result import FORMAT_VERSION, Result
from ringphase_service.formats.upload import Upload

SAME_FREQUENCY = 1e-3  # relative; files round their frequency


@dataclass(frozen=True)
class Task:
    job: Job  # with its defaults filled in
    request: Request
    inputs: list[InputFile]

    def run(self, device: Device, progress: Callable[[Progress], None] | None = None) -> Result:
        solution = solve(self.request, device, progress)
        report = Report(
            **asdict(solution.report),
            version=version("ringphase"),
            format_version=FORMAT_VERSION,
            job=self.job,
            inputs=self.inputs,
        )
        pattern = self.request.pattern
        arrays = {"field": solution.field, "excitations": solution.excitations, "u": pattern.u, "v": pattern.v}
        return Result(arrays, report)


def _frequency(stated: float | None, in_file: float | None) -> float:
    if stated is None:
        if in_file is None:
            raise InputError("frequency_hz", "is required, since the pattern file does not state it")
        return in_file
    if in_file is not None and abs(in_file - stated) > SAME_FREQUENCY * abs(stated):
        raise InputError("frequency_hz", f"is {stated:g} Hz, but the pattern file says {in_file:g} Hz")
    return stated


def prepare(job: Job, uploads: Sequence[Upload]) -> Task:
    """Raises `InputError` for anything that would keep the job from running."""
    if len(uploads) != 1:
        raise InputError("pattern", f"one pattern file is required, not {len(uploads)}")
    file = read_pattern(uploads[0])
    frequency = _frequency(job.frequency_hz, file.frequency_hz)
    request = check_request(
        file.pattern,
        Array(**job.antenna.model_dump(exclude={"kind"})),
        frequency,
        method=job.method,
        snr_db=job.snr_db,
        model_error_db=job.model_error_db,
        seed=job.seed,
        time_budget_s=job.time_budget_s,
    )
    defaults = {
        "frequency_hz": frequency,
        "model_error_db": request.model_error_db,
        "time_budget_s": request.time_budget_s,
    }
    return Task(job.model_copy(update=defaults), request, [upload.describe() for upload in uploads])
