"""A request's fields and files → accepted jobs."""

from __future__ import annotations

import hashlib
import json
import logging
import re
from collections.abc import Sequence
from typing import Any

from ringphase import InputError
from ringphase_api import SynthesisJob
from ringphase_api.job import JobBase
from ringphase_service.formats.job import layout_options, validate_job, validate_synthesis_job, with_layout
from ringphase_service.formats.upload import Upload
from ringphase_service.http.body import MAX_FIELDS, SYNTHESIS_ROLES, Body
from ringphase_service.jobs import callbacks, intake
from ringphase_service.jobs.keys import Caller
from ringphase_service.jobs.store import Store, StoredJob
from ringphase_service.tasks.retrieval import prepare
from ringphase_service.tasks.sweep import sweep_jobs
from ringphase_service.tasks.synthesis import prepare_synthesis

log = logging.getLogger(__name__)

SYNTHESIS_FIELDS = ("job", "reuse")
JOB_FIELDS = (*SYNTHESIS_FIELDS, "layout")
BATCH_FIELDS = (*JOB_FIELDS, "frequencies_hz")


def _role_of_result(body: Body) -> str:
    return "retrieval" if body.roles == SYNTHESIS_ROLES else "design"


def _reused(store: Store, caller: Caller, body: Body) -> tuple[list[tuple[StoredJob, int]], list[StoredJob]]:
    """The inputs and the results that the body takes from earlier jobs.

    `ID` stands for that job's files in each role that is not given otherwise, `ID/N` for its N-th file, and
    `ID/result` for a retrieval's result, as a synthesis's `retrieval` or as a golden unit's `design`.
    """
    results: list[StoredJob] = []
    named: list[tuple[StoredJob, int]] = []
    others: list[tuple[StoredJob, int]] = []
    if len(body.fields["reuse"]) > MAX_FIELDS:
        raise InputError("reuse", f"is given more often than the limit of {MAX_FIELDS} times")
    for text in body.fields["reuse"]:
        if not (parts := isinstance(text, str) and re.fullmatch(r"([0-9a-f]{32})(?:/([0-9]{1,4}|result))?", text)):
            raise InputError("reuse", "must be a job's id, ID/N for its N-th input, or ID/result")
        job = next((job for job in store.read([parts[1]]) if caller.sees(job.status.owner)), None)
        if job is None:
            raise InputError("reuse", f"there is no job {parts[1]}")
        if parts[2] is None:
            others += [(job, at) for at in range(len(job.input_blobs))]
        elif parts[2] == "result":
            if job.result is None:
                raise InputError("reuse", f"job {parts[1]} has no result: its state is {job.status.state}")
            results.append(job)
        elif int(parts[2]) < len(job.input_blobs):
            named.append((job, int(parts[2])))
        else:
            raise InputError("reuse", f"job {parts[1]} has the inputs 0 to {len(job.input_blobs) - 1}")
    given = {upload.role for upload in body.uploads} | {job.status.inputs[at].role for job, at in named}
    given |= {_role_of_result(body)} if results else set()
    if foreign := given - set(body.roles):
        raise InputError("reuse", f"names a file of role {min(foreign)}, which this kind of job does not take")
    named += [(job, at) for job, at in others if job.status.inputs[at].role in set(body.roles) - given]
    return named, results


def bytes_to_read(store: Store, caller: Caller, body: Body) -> int:
    """A small body may be packed, or may name large files of earlier jobs."""
    stored = sum(job.status.inputs[at].size_bytes for job, at in _reused(store, caller, body)[0])
    return stored + sum(upload.unpacked_bytes for upload in body.uploads)


def with_reused(store: Store, caller: Caller, body: Body) -> list[Upload]:
    named, results = _reused(store, caller, body)
    size = sum(job.status.inputs[at].size_bytes for job, at in named) + sum(len(upload.data) for upload in body.uploads)
    if size > store.settings.max_upload_mb * 2**20:
        raise InputError("reuse", f"takes the job's files past the limit of {store.settings.max_upload_mb:g} MB")
    try:
        uploads = (
            [store.upload(job, at) for job, at in named]
            + [store.result(job, _role_of_result(body)) for job in results]
            + body.uploads
        )
    except FileNotFoundError as error:
        raise InputError("reuse", "names a job whose files are no longer stored") from error
    return sorted(uploads, key=lambda upload: body.roles.index(upload.role))


def _frequencies(given: list[Any]) -> list[float]:
    """A form's field is a list with commas."""
    try:
        return [float(part) for value in given for part in (value.split(",") if isinstance(value, str) else [value])]
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError("frequencies_hz", "must be numbers, such as 9.5e9,10e9") from error


def _request_hash(job: JobBase, body: Body) -> str:
    """Of what the request means, since a form's boundary differs each time that it is sent."""
    files = [(upload.role, upload.name, upload.sha256) for upload in body.uploads]
    meaning = body.fields | {"job": job.model_dump(mode="json", exclude_defaults=True), "files": files}
    if meaning.pop("layout", None):
        meaning["layout"] = body.document("layout")
    meaning |= {"kind": job.kind} if isinstance(job, SynthesisJob) else {}
    return hashlib.sha256(json.dumps(meaning, sort_keys=True, default=repr).encode()).hexdigest()


def submit(store: Store, caller: Caller, body: Body, idempotency_key: str | None) -> tuple[list[StoredJob], bool]:
    """The jobs, and whether an earlier request with this key made them. A batch's body has `BATCH_FIELDS`."""
    if (document := body.document("job")) is None:
        raise InputError("job", "is required")
    job = validate_synthesis_job(document) if body.roles == SYNTHESIS_ROLES else validate_job(document)
    batch = "frequencies_hz" in body.fields
    ticket = intake.Ticket(caller.name, idempotency_key, idempotency_key and _request_hash(job, body))
    if earlier := intake.earlier_jobs(store, ticket):
        return earlier, True
    longest = store.settings.max_time_budget_s
    if (job.time_budget_s or 0) > longest:
        raise InputError("time_budget_s", f"is past this service's limit of {longest:g} s")
    if job.callback_url:
        callbacks.allowed_host(job.callback_url, store.settings)
    with store.database.engine.connect() as connection:
        intake.check_room(store, connection, 1)  # before the files are parsed
    uploads = with_reused(store, caller, body)
    if not isinstance(job, SynthesisJob) and (layout := body.document("layout")) is not None:
        job = with_layout(job, layout_options(layout), sum(upload.role == "pattern" for upload in uploads))
    checked: Sequence[JobBase]
    if isinstance(job, SynthesisJob):
        checked = [prepare_synthesis(job, uploads).job]
    elif batch:
        checked = sweep_jobs(job, uploads, _frequencies(body.fields["frequencies_hz"]))
    else:
        checked = [prepare(job, uploads).job]
    checked = [each.model_copy(update={"time_budget_s": min(each.time_budget_s or 0, longest)}) for each in checked]
    accepted = intake.accept(store, ticket, checked, uploads, batch)
    for stored in accepted:
        log.info("accepted", extra={"job_id": stored.status.id, "owner": caller.name, "title": stored.status.title})
    return accepted, False
