"""What the client raises."""

from __future__ import annotations

from ringphase_api.problem import Problem
from ringphase_api.status import JobStatus


class ClientError(Exception):
    """The base of them all."""


class Refused(ClientError):
    """The service answered with a problem document."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem, self.status, self.field = problem, problem.status, problem.field

    def __str__(self) -> str:
        return self.problem.detail


class BadInput(Refused):
    """The job or a file cannot be used; `field` names it."""


class NotAllowed(Refused):
    """The key is missing or wrong, or does not allow this."""


class NotFound(Refused):
    """There is no such job, or it is another key's."""


class Conflict(Refused):
    """The job's state does not allow this."""


class Unavailable(ClientError):
    """The service was away, busy or full for as long as the client kept trying.

    A submission may have arrived all the same: send it again with this `idempotency_key` to be sure of one job.
    """

    def __init__(self, message: str, problem: Problem | None = None, idempotency_key: str | None = None) -> None:
        super().__init__(message)
        self.problem, self.idempotency_key = problem, idempotency_key


class _AboutJob(ClientError):
    def __init__(self, job: JobStatus) -> None:
        super().__init__(job)
        self.job = job


class JobFailed(_AboutJob):
    """The job ended without a result."""

    def __str__(self) -> str:
        return f"job {self.job.id} failed: {self.job.error}"


class JobCancelled(JobFailed):
    def __str__(self) -> str:
        return f"job {self.job.id} was cancelled"


class WaitTimeout(_AboutJob):
    """The job goes on."""

    def __str__(self) -> str:
        return f"job {self.job.id} is still {self.job.state}"


def refusal(problem: Problem) -> Refused:
    kinds = dict.fromkeys((400, 413, 415, 422), BadInput) | {401: NotAllowed, 403: NotAllowed}
    return (kinds | {404: NotFound, 409: Conflict, 410: NotFound}).get(problem.status, Refused)(problem)
