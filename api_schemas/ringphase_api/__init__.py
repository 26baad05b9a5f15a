"""ringphase's HTTP client, and the API's documents as pydantic models. Only the names below are public."""

from typing import TYPE_CHECKING

from ringphase_api.errors import (
    BadInput,
    ClientError,
    Conflict,
    JobCancelled,
    JobFailed,
    NotAllowed,
    NotFound,
    Refused,
    Unavailable,
    WaitTimeout,
)
from ringphase_api.job import ApertureAntenna, ArrayAntenna, ElementsAntenna, EnclosureAntenna, Job
from ringphase_api.problem import Problem
from ringphase_api.report import Report
from ringphase_api.result import Result, SynthesisResult
from ringphase_api.status import Batch, JobStatus, JobSummary
from ringphase_api.synthesis import SynthesisJob, SynthesisReport

if TYPE_CHECKING:
    from ringphase_api.client import Client
else:

    def __getattr__(name: str) -> type:
        """The client's HTTP library is slow to import, and a local solve does not need it."""
        if name != "Client":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ringphase_api.client import Client

        return Client


__all__ = [
    "ApertureAntenna",
    "ArrayAntenna",
    "BadInput",
    "Batch",
    "Client",
    "ClientError",
    "Conflict",
    "ElementsAntenna",
    "EnclosureAntenna",
    "Job",
    "JobCancelled",
    "JobFailed",
    "JobStatus",
    "JobSummary",
    "NotAllowed",
    "NotFound",
    "Problem",
    "Refused",
    "Report",
    "Result",
    "SynthesisJob",
    "SynthesisReport",
    "SynthesisResult",
    "Unavailable",
    "WaitTimeout",
]
