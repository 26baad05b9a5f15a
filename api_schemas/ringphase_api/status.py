"""The state of jobs and workers, as the service reports it."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Tag

from ringphase_api.job import Job
from ringphase_api.report import Decision, Document, InputFile, Report, Verdict
from ringphase_api.synthesis import SynthesisJob, SynthesisReport, SynthesisVerdict

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
AnyVerdict = Literal[Verdict, SynthesisVerdict]


def _kind(value: Any) -> str:
    """Of a job, or of a report by its job."""
    if not isinstance(value, dict):
        return "synthesis" if isinstance(value, SynthesisJob | SynthesisReport) else "retrieval"
    return _kind(value["job"]) if "job" in value else value.get("kind", "retrieval")


AnyJob = Annotated[Annotated[Job, Tag("retrieval")] | Annotated[SynthesisJob, Tag("synthesis")], Discriminator(_kind)]
AnyReport = Annotated[
    Annotated[Report, Tag("retrieval")] | Annotated[SynthesisReport, Tag("synthesis")], Discriminator(_kind)
]


class Glimpse(Document):
    """Every so many rows and columns of a complex array, from the first. A list is one row, and a hole is null."""

    steps: tuple[int, int]
    level_db: list[list[int | None]]
    """Against the peak."""
    phase_deg: list[list[int | None]]


class Preview(Document):
    """The best field so far. It has no verdict yet, and may be wrong."""

    residual_db: float
    field: Glimpse
    """Of the first pattern."""
    source: Glimpse | None


class Progress(Document):
    stage: str
    fraction: float
    """From 0 to 1. A guess, since the number of starts is not known beforehand."""
    seconds: float = 0
    starts: int = 0
    steps: int = 0
    """How often the search has looked at its misfit."""
    misfit_db: float | None = None
    """At the last such look: of the amplitudes, relative to the mean power."""
    note: str | None = None
    """What the job is waiting for, if something has failed."""
    best: Preview | None = None
    """Once a search has run for a second."""


QUEUED = Progress(stage="queued", fraction=0)


class JobSummary(Document):
    id: str
    title: str
    """The first pattern's or the mask's file, the antenna and the frequency."""
    state: State
    """Any verdict is `succeeded`."""
    verdict: AnyVerdict | None
    decision: Decision | None = None
    """On the unit, if the job has a `spec`."""
    estimated_nse: float | None
    error: str | None
    """Why the job failed."""
    progress: Progress
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    owner: str
    """The name of the key that submitted it; empty if there were no keys."""
    batch: str | None
    priority: int
    labels: dict[str, str]
    attempts: int
    """How many workers have begun it, not counting one that handed it back."""

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")


class JobStatus(JobSummary):
    job: AnyJob
    inputs: list[InputFile]
    report: AnyReport | None


class JobPage(Document):
    jobs: list[JobSummary]
    """Newest first."""
    next_cursor: str | None
    """For the next page, if there is one."""


class Batch(Document):
    id: str
    jobs: list[JobSummary]
    """One for each frequency, in order."""


class WorkerStatus(Document):
    id: str
    device: str
    busy: bool


class Readiness(Document):
    workers: list[WorkerStatus]
    """Those that are alive."""
