"""A frequency sweep in one file → a job for each frequency."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ringphase import InputError
from ringphase_api import Job
from ringphase_api.job import PatternOptions
from ringphase_service.formats.patterns.recognise import read_pattern_file
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.antennas import with_role
from ringphase_service.tasks.retrieval import prepare

MAX_BATCH = 256


def sweep_jobs(job: Job, uploads: Sequence[Upload], frequencies_hz: Sequence[float]) -> list[Job]:
    """Checked, with their defaults filled in. Without `frequencies_hz`, all those of the first pattern's file."""
    uploads = [replace(upload, parsed={}) for upload in uploads]
    if job.frequency_hz is not None:
        raise InputError(
            "frequency_hz",
            "does not go with a sweep; leave it out. Over HTTP, frequencies_hz beside the job chooses some",
        )
    if not (files := with_role(uploads, "pattern")):
        raise InputError("pattern", "is required")
    first = read_pattern_file(files[0], job.patterns[0] if job.patterns else PatternOptions())
    held = sorted({dataset.frequency_hz for dataset in first.sets if dataset.frequency_hz})
    if not held:
        raise files[0].error("states no frequency, and so is no sweep; retrieve it as a single job")
    wanted = list(dict.fromkeys(frequencies_hz)) or held
    if len(wanted) > MAX_BATCH:
        raise InputError("frequencies_hz", f"would be {len(wanted)}, past the limit of {MAX_BATCH} for one batch")
    checked = []
    for frequency in wanted:
        try:
            checked.append(prepare(job.model_copy(update={"frequency_hz": frequency}), uploads).job)
        except InputError as error:
            raise InputError(error.field, f"{error.cause} (in the job for {frequency / 1e9:.9g} GHz)") from error
    return checked
