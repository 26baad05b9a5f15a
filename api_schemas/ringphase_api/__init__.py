"""The documents of ringphase's HTTP API, as pydantic models. Only the names below are public."""

from ringphase_api.job import ApertureAntenna, ArrayAntenna, ElementsAntenna, Job
from ringphase_api.problem import Problem
from ringphase_api.report import Report
from ringphase_api.status import JobStatus

__all__ = ["ApertureAntenna", "ArrayAntenna", "ElementsAntenna", "Job", "JobStatus", "Problem", "Report"]
