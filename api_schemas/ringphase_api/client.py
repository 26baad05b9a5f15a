"""The HTTP client, for test rigs."""

from __future__ import annotations

import io
import math
import os
import re
import ssl
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, Self, TypeVar

import httpx
import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ValidationError

from ringphase_api import errors
from ringphase_api.analysis import Comparison, PanelSetting, Sweep
from ringphase_api.job import Job
from ringphase_api.lots import GravityModel, Lot, Unit, UnitPage
from ringphase_api.report import Decision
from ringphase_api.result import Result, SynthesisResult, to_npz
from ringphase_api.status import AnyVerdict, Batch, JobPage, JobStatus, JobSummary, State
from ringphase_api.synthesis import SynthesisJob
from ringphase_api.transport import send
from ringphase_api.uploads import Codes, Document, File, Files, Part, bad_input, parts, read_file

GRACE_S = 1.0  # for a reply to arrive once a wait's time is up
LONG_POLL_S = 25.0  # below the 30 s after which some proxies give up

Model = TypeVar("Model", bound=BaseModel)
Page = TypeVar("Page", JobPage, UnitPage)
JobDescription = Job | SynthesisJob | Mapping[str, Any] | str | os.PathLike[str]
JobOrId = JobSummary | str


def _parse(model: type[Model], reply: httpx.Response) -> Model:
    try:
        return model.model_validate_json(reply.content, extra="ignore")  # a later server may add fields
    except ValidationError as error:
        raise errors.ClientError(f"{reply.url} did not answer as this version of ringphase does") from error


def _id(job: JobOrId) -> str:
    job_id = job if isinstance(job, str) else job.id
    if not re.fullmatch(r"[0-9A-Za-z_-]+", job_id):
        raise bad_input("id", f"{job_id!r} is not a job's id")
    return job_id


def _reused(reuse: JobOrId | Sequence[str] | None) -> str | Sequence[str]:
    return reuse.id if isinstance(reuse, JobSummary) else reuse or []


def _pairs(labels: Mapping[str, str] | None) -> list[str]:
    return [f"{name}={value}" for name, value in (labels or {}).items()]


def _retrieval_parts(
    job: JobDescription,
    patterns: Files | None,
    design: File | Result | None,
    elements: File | None,
    element_patterns: Files | None,
    codes: Codes,
    layout: Document | None,
) -> list[Part]:
    return parts(
        job,
        codes,
        layout,
        pattern=patterns,
        design=_as_file(design),
        elements=elements,
        element_pattern=element_patterns,
    )


def _as_file(given: File | Result | None) -> File | None:
    return ("retrieval.npz", given.to_npz()) if isinstance(given, Result) else given


class Client:
    """`key` is RINGPHASE_KEY by default. `ca_file` is the certificate to trust, for a private one.

    A request that meets a dropped connection, a restarting server or a full queue is sent again, for
    `retry_for_s`. A submission keeps one idempotency key through that, and so makes one job.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        key: str | None = None,
        *,
        retry_for_s: float = 120,
        timeout_s: float = 300,
        ca_file: str | os.PathLike[str] | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        key = (key or os.environ.get("RINGPHASE_KEY", "")).strip()
        if not (key.isascii() and key.isprintable()):
            raise bad_input("key", "holds characters that no key has")
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL as error:
            raise bad_input("url", str(error)) from error
        if address.scheme not in ("http", "https") or not address.host:
            raise bad_input("url", f"must start with http:// or https://, which {url!r} does not")
        self._retry_for_s, self._timeout_s = retry_for_s, timeout_s
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(timeout_s, connect=min(timeout_s, 10)),
            verify=ssl.create_default_context(cafile=os.fspath(ca_file)) if ca_file else True,
            transport=transport,
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),  # this machine is behind no proxy
        )

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        return send(self._http, self._retry_for_s, method, f"v1/{path}", **options)

    def _post(self, path: str, files: list[Part], key: str | None, **fields: Any) -> httpx.Response:
        # httpx sends bytes as one piece, which it copies after every partial write. A file goes in small pieces.
        streams = [(role, (name, io.BytesIO(data))) for role, (name, data) in files]
        return self._send(
            "POST", path, files=streams, data=fields, headers={"Idempotency-Key": key or uuid.uuid4().hex}
        )

    def submit(
        self,
        patterns: Files | None,
        job: JobDescription,
        *,
        design: File | Result | None = None,
        elements: File | None = None,
        element_patterns: Files | None = None,
        codes: Codes = (),
        layout: Document | None = None,
        reuse: JobOrId | Sequence[str] | None = None,
        idempotency_key: str | None = None,
    ) -> JobStatus:
        """Queue a job. A file is a path, or named arrays. `reuse` takes the others from an earlier job.

        `codes` has one entry for each pattern: its code's file, or None. `layout` says how to read their tables.
        """
        files = _retrieval_parts(job, patterns, design, elements, element_patterns, codes, layout)
        return _parse(JobStatus, self._post("jobs", files, idempotency_key, reuse=_reused(reuse)))

    def submit_synthesis(
        self,
        mask: File | None,
        job: JobDescription,
        *,
        elements: File | None = None,
        element_patterns: Files | None = None,
        retrieval: File | Result | None = None,
        reuse: JobOrId | Sequence[str] | None = None,
        idempotency_key: str | None = None,
    ) -> JobStatus:
        """Queue a synthesis. `mask` is None if the job has regions. `retrieval` gives dead elements and gains."""
        files = parts(
            job, mask=mask, elements=elements, element_pattern=element_patterns, retrieval=_as_file(retrieval)
        )
        return _parse(JobStatus, self._post("syntheses", files, idempotency_key, reuse=_reused(reuse)))

    def submit_sweep(
        self,
        patterns: Files,
        job: JobDescription,
        *,
        frequencies_hz: Sequence[float] = (),
        design: File | Result | None = None,
        elements: File | None = None,
        element_patterns: Files | None = None,
        codes: Codes = (),
        layout: Document | None = None,
        idempotency_key: str | None = None,
    ) -> Batch:
        """Queue a job for each of these frequencies, or for each in the first pattern's file."""
        files = _retrieval_parts(job, patterns, design, elements, element_patterns, codes, layout)
        wanted = ",".join(str(float(frequency)) for frequency in frequencies_hz)
        return _parse(Batch, self._post("batches", files, idempotency_key, frequencies_hz=wanted))

    def status(self, job: JobOrId) -> JobStatus:
        return _parse(JobStatus, self._send("GET", f"jobs/{_id(job)}"))

    def wait(
        self, job: JobOrId, progress: Callable[[JobStatus], object] | None = None, timeout_s: float | None = None
    ) -> JobStatus:
        """Until the job has ended, in whatever way. `progress` is called at every change.

        Within a second after `timeout_s` it raises `WaitTimeout`, or `Unavailable` if the service has not answered.
        """
        until, seen = time.monotonic() + (math.inf if timeout_s is None else timeout_s), {"If-None-Match": '""'}
        while True:
            wait = max(min(until - time.monotonic(), LONG_POLL_S, self._timeout_s / 2), 0)
            query, last = {"wait": f"{wait:.3f}"}, max(until, time.monotonic()) + GRACE_S
            reply = self._send("GET", f"jobs/{_id(job)}", until=last, params=query, headers=seen if progress else {})
            if reply.is_success:
                status, seen = _parse(JobStatus, reply), {"If-None-Match": reply.headers.get("etag", '""')}
                if progress:
                    progress(status)
            if status.ended:
                return status
            if time.monotonic() >= until:
                raise errors.WaitTimeout(status)

    def download(self, job: JobOrId | Batch, format: str = "npz", *, phi_deg: Sequence[float] = ()) -> bytes:
        """A result in any format of docs/results.md, or a sweep as csv, json, html, png, pdf or svg.

        With `phi_deg`, a result's table or picture is of the cuts along θ there, and its report shows them.
        """
        path = f"batches/{_id(job.id)}" if isinstance(job, Batch) else f"jobs/{_id(job)}/result"
        return self._send("GET", path, params={"format": format, "phi": [*map(float, phi_deg)]}).content

    def sweep(self, batch: Batch | str, timeout_s: float | None = None) -> Sweep:
        """Waits for all its jobs, and gives their figures across frequency."""
        batch_id, began = _id(batch if isinstance(batch, str) else batch.id), time.monotonic()
        for job in list(self.jobs(batch=batch_id)):
            self.wait(job, timeout_s=None if timeout_s is None else timeout_s - (time.monotonic() - began))
        return _parse(Sweep, self._send("GET", f"batches/{batch_id}"))

    def compare(self, before: JobOrId, after: JobOrId) -> Comparison:
        """What changed between two finished retrievals by more than their uncertainty."""
        return _parse(Comparison, self._send("GET", f"jobs/{_id(after)}/comparison", params={"before": _id(before)}))

    def radiate(self, job: JobOrId, **at: ArrayLike) -> dict[str, NDArray[Any]]:
        """A finished retrieval's field: over the axes `theta_deg` and `phi_deg`, or at `position_m[…, 3]`."""
        reply = self._post(f"jobs/{_id(job)}/radiate", [("at", ("at.npz", to_npz(at)))], None)
        with np.load(io.BytesIO(reply.content), allow_pickle=False) as archive:
            return dict(archive)

    def panels(self, job: JobOrId, rings: Sequence[Sequence[float]]) -> PanelSetting:
        """The moves of a dish's panels. A ring is (inner radius, outer radius, count), with the first edge's angle
        after them if it is not 0.
        """
        texts = [":".join(f"{number:.12g}" for number in ring) for ring in rings]
        return _parse(PanelSetting, self._send("GET", f"jobs/{_id(job)}/panels", params={"ring": texts}))

    def result(
        self, job: JobOrId, progress: Callable[[JobStatus], object] | None = None, timeout_s: float | None = None
    ) -> Result | SynthesisResult:
        """Waits for it. Any verdict is a result: look at `solved`, or at `met`."""
        status = self._succeeded(job, progress, timeout_s)
        kind = SynthesisResult if isinstance(status.job, SynthesisJob) else Result
        return kind.from_npz(self.download(status), status.id)

    def _succeeded(
        self, job: JobOrId, progress: Callable[[JobStatus], object] | None, timeout_s: float | None
    ) -> JobStatus:
        status = self.wait(job, progress, timeout_s)
        if status.state != "succeeded":
            raise (errors.JobCancelled if status.state == "cancelled" else errors.JobFailed)(status)
        return status

    def retrieve(
        self,
        patterns: Files,
        job: JobDescription,
        *,
        design: File | Result | None = None,
        elements: File | None = None,
        element_patterns: Files | None = None,
        codes: Codes = (),
        layout: Document | None = None,
        progress: Callable[[JobStatus], object] | None = None,
        timeout_s: float | None = None,
        idempotency_key: str | None = None,
    ) -> Result:
        """`submit`, and then `result`."""
        queued = self.submit(
            patterns,
            job,
            design=design,
            elements=elements,
            element_patterns=element_patterns,
            codes=codes,
            layout=layout,
            idempotency_key=idempotency_key,
        )
        return Result.from_npz(self.download(self._succeeded(queued, progress, timeout_s)), queued.id)

    def synthesize(
        self,
        mask: File | None,
        job: JobDescription,
        *,
        elements: File | None = None,
        element_patterns: Files | None = None,
        retrieval: File | Result | None = None,
        progress: Callable[[JobStatus], object] | None = None,
        timeout_s: float | None = None,
        idempotency_key: str | None = None,
    ) -> SynthesisResult:
        """`submit_synthesis`, and then `result`."""
        queued = self.submit_synthesis(
            mask,
            job,
            elements=elements,
            element_patterns=element_patterns,
            retrieval=retrieval,
            idempotency_key=idempotency_key,
        )
        return SynthesisResult.from_npz(self.download(self._succeeded(queued, progress, timeout_s)), queued.id)

    def cancel(self, job: JobOrId) -> JobStatus:
        return _parse(JobStatus, self._send("POST", f"jobs/{_id(job)}/cancel"))

    def delete(self, job: JobOrId) -> None:
        self.status(job)  # raises for a wrong id
        with suppress(errors.NotFound):  # the first try arrived, and its reply was lost
            self._send("DELETE", f"jobs/{_id(job)}")

    def _pages(self, path: str, model: type[Page], query: dict[str, Any]) -> Iterator[Page]:
        query = {name: value for name, value in query.items() if value} | {"limit": 200}
        while True:
            yield (page := _parse(model, self._send("GET", path, params=query)))
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def lot(self, labels: Mapping[str, str], figure: str | None = None) -> Lot:
        """The yield of the finished retrievals with these labels, one figure's trend, and their elements' spread."""
        query = {"label": _pairs(labels)} | ({"figure": figure} if figure else {})
        return _parse(Lot, self._send("GET", "lots", params=query))

    def lot_table(self, labels: Mapping[str, str]) -> bytes:
        """As CSV, with a row for each unit."""
        return self._send("GET", "lots", params={"label": _pairs(labels), "format": "csv"}).content

    def units(self, labels: Mapping[str, str], decision: Decision | None = None) -> Iterator[Unit]:
        """Of a lot, newest first."""
        for page in self._pages("lots/units", UnitPage, {"label": _pairs(labels), "decision": decision}):
            yield from page.units

    def gravity(
        self,
        labels: Mapping[str, str],
        actuators: File | None = None,
        elevations_deg: Sequence[float] = (),
        accept_unsolved: bool = False,
    ) -> GravityModel:
        """A telescope's surface against elevation; and the moves of `actuators`, a file of their x and y."""
        query = {
            "label": _pairs(labels),
            "elevation_deg": [*map(float, elevations_deg)],
            "accept_unsolved": accept_unsolved,
        }
        if actuators is None:
            return _parse(GravityModel, self._send("GET", "lots/gravity", params=query))
        files = [("actuators", read_file("actuators", actuators))]
        return _parse(GravityModel, self._send("POST", "lots/gravity", params=query, files=files))

    def jobs(
        self,
        *,
        state: State | None = None,
        verdict: AnyVerdict | None = None,
        decision: Decision | None = None,
        labels: Mapping[str, str] | None = None,
        batch: str | None = None,
        created_after: datetime | None = None,
        created_before: datetime | None = None,
    ) -> Iterator[JobSummary]:
        """Newest first, fetched a page at a time. A time without a zone is local, as in Python."""
        query: dict[str, Any] = {
            "state": state,
            "verdict": verdict,
            "decision": decision,
            "label": _pairs(labels),
            "batch": batch,
            "created_after": created_after and created_after.astimezone().isoformat(),
            "created_before": created_before and created_before.astimezone().isoformat(),
        }
        for page in self._pages("jobs", JobPage, query):
            yield from page.jobs
