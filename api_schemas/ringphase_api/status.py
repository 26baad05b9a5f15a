"""A job's state, as the service reports it."""

from __future__ import annotations

from datetime import datetime
from typing import Literal

from ringphase_api.job import Job
from ringphase_api.report import Document, InputFile, Report

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Progress(Document):
    stage: str
    fraction: float
    """From 0 to 1. A guess, since the number of starts is not known beforehand."""
    seconds: float = 0
    starts: int = 0


class JobStatus(Document):
    id: str
    state: State
    """Any verdict is `succeeded`."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    progress: Progress
    job: Job
    inputs: list[InputFile]
    report: Report | None
    error: str | None
    """Why the job failed."""
