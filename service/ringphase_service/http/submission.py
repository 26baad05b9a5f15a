"""A request's body → a job and its files."""

from __future__ import annotations

import json
from collections.abc import Collection

from fastapi import HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.types import Message

from ringphase import InputError
from ringphase_api import Job
from ringphase_service.formats.job import validate_job
from ringphase_service.formats.json_text import parse_object
from ringphase_service.formats.upload import Upload

ROLES = ("pattern", "design", "elements", "element_pattern")
NAME_LENGTH = 200


def _limited(request: Request, limit_mb: float) -> Request:
    """The same request, refused as soon as its body passes the limit."""
    too_large = HTTPException(413, f"The request body is larger than the limit of {limit_mb:g} MB.")
    room = limit_mb * 2**20
    stated = request.headers.get("content-length", "")
    if stated.isdecimal() and float(stated) > room:
        raise too_large

    async def receive() -> Message:
        nonlocal room
        message = await request.receive()
        room -= len(message.get("body", b""))
        if room < 0:
            raise too_large
        return message

    return Request(request.scope, receive)


def _check_names(names: Collection[str]) -> None:
    for name in names:
        if name != "job" and name not in ROLES:
            raise InputError(name[:60], f"is not a known part of the request; these are job, {', '.join(ROLES)}")
    if "job" not in names:
        raise InputError("job", "is required")


async def _multipart(request: Request) -> tuple[Job, list[Upload]]:
    async with request.form() as form:
        _check_names(form.keys())
        job, *more = form.getlist("job")
        if more:
            raise InputError("job", "is given more than once")
        document = parse_object("job", job if isinstance(job, str) else await job.read())
        uploads = []
        for role in ROLES:
            for part in form.getlist(role):
                if isinstance(part, str):
                    if not part:  # how browsers and the API page send a file input that was left empty
                        continue
                    raise InputError(role, f"must be a file, not a text field; with curl, write -F {role}=@FILE")
                uploads.append(Upload(role, (part.filename or role)[:NAME_LENGTH], await part.read()))
    return validate_job(document), uploads


def _inline(body: bytes) -> tuple[Job, list[Upload]]:
    document = parse_object("body", body)
    _check_names(document)
    uploads = []
    for role in ROLES:
        given = document.get(role) or []
        for part in given if isinstance(given, list) else [given]:
            if not isinstance(part, dict):
                raise InputError(role, "must be an object of named arrays, or a list of such objects")
            uploads.append(Upload(role, f"{role}.json", json.dumps(part, separators=(",", ":")).encode()))
    return validate_job(document["job"]), uploads


async def read_submission(request: Request, limit_mb: float) -> tuple[Job, list[Upload]]:
    request = _limited(request, limit_mb)
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type == "application/x-www-form-urlencoded":
        raise InputError("pattern", "is required, as a file in a multipart/form-data body")
    if media_type == "multipart/form-data":
        return await _multipart(request)
    if media_type == "application/json":
        return await run_in_threadpool(_inline, await request.body())
    raise HTTPException(415, "Send the job as multipart/form-data or as application/json.")
