"""A request's body, as a form or as one JSON document → its fields and its files."""

from __future__ import annotations

import json
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple

from fastapi import HTTPException, Request
from starlette.datastructures import FormData, UploadFile
from starlette.types import Message

from ringphase import InputError
from ringphase_service.formats.json_text import parse_object
from ringphase_service.formats.upload import Upload

ROLES = ("pattern", "design", "elements", "element_pattern", "code")
SYNTHESIS_ROLES = ("mask", "elements", "element_pattern", "retrieval")
NAME_LENGTH = 200
MAX_FIELD_BYTES = 4 * 2**20  # a job with the largest mask
MAX_FIELDS, MAX_FILES = 32, 1000
IN_MEMORY_BYTES = 2**20


@dataclass(frozen=True)
class Body:
    fields: dict[str, list[Any]]  # a form's as text, and a JSON document's as they are
    uploads: list[Upload]
    roles: Sequence[str] = ROLES  # that the route takes, in their order

    def document(self, name: str) -> Any:
        """A field that holds one JSON object; None if it is not there."""
        given = self.fields.get(name, [])
        if len(given) > 1:
            raise InputError(name, "is given more than once")
        return next((parse_object(name, value) if isinstance(value, str | bytes) else value for value in given), None)


class Received(NamedTuple):
    """A body that has arrived. Loading it belongs in a thread."""

    load: Callable[[], Body]
    size_bytes: int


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


def _check_names(names: Iterable[str], fields: Collection[str], roles: Sequence[str]) -> None:
    for name in names:
        if name not in fields and name not in roles:
            raise InputError(name[:60], f"is not a known part of the request; these are {', '.join([*fields, *roles])}")


def _field(name: str, part: str | UploadFile) -> str | bytes:
    if isinstance(part, str):
        return part
    if (part.size or 0) > MAX_FIELD_BYTES:
        raise InputError(name, f"is larger than the limit of {MAX_FIELD_BYTES >> 20} MB")
    return part.file.read()


def _from_form(form: FormData, fields: Collection[str], roles: Sequence[str]) -> Body:
    _check_names(form.keys(), fields, roles)
    uploads = []
    for role in roles:
        for part in form.getlist(role):
            if not isinstance(part, str):
                if part.filename or part.size:  # a browser sends an empty file input as a file with neither
                    uploads.append(Upload(role, (part.filename or role)[:NAME_LENGTH], part.file.read()))
            elif part:
                raise InputError(role, f"must be a file, not a text field; with curl, write -F {role}=@FILE")
    return Body(
        {name: [_field(name, part) for part in form.getlist(name) if part != ""] for name in fields}, uploads, roles
    )


def _from_json(text: bytes, fields: Collection[str], roles: Sequence[str]) -> Body:
    document = parse_object("body", text)
    _check_names(document, fields, roles)
    parts = {
        name: value if isinstance(value, list) else [value] for name, value in document.items() if value is not None
    }
    uploads = []
    for role in roles:
        if len(parts.get(role, [])) > MAX_FILES:
            raise InputError(role, f"is given more often than the limit of {MAX_FILES} times")
        for part in parts.get(role, []):
            if not isinstance(part, dict):
                raise InputError(role, "must be an object of named arrays, or a list of such objects")
            uploads.append(Upload(role, f"{role}.json", json.dumps(part, separators=(",", ":")).encode()))
    for name in fields:
        if len(json.dumps(parts.get(name), separators=(",", ":"))) > MAX_FIELD_BYTES:
            raise InputError(name, f"is larger than the limit of {MAX_FIELD_BYTES >> 20} MB")
    return Body({name: parts.get(name, []) for name in fields}, uploads, roles)


@asynccontextmanager
async def spooled(
    request: Request, limit_mb: float, fields: Collection[str], roles: Sequence[str] = ROLES
) -> AsyncIterator[Received]:
    """Receives the body into temporary files."""
    request = _limited(request, limit_mb)
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type in ("multipart/form-data", "application/x-www-form-urlencoded"):
        async with request.form(max_files=MAX_FILES, max_fields=MAX_FIELDS, max_part_size=MAX_FIELD_BYTES) as form:
            size = sum(len(part) if isinstance(part, str) else part.size or 0 for _, part in form.multi_items())
            yield Received(lambda: _from_form(form, fields, roles), size)
    elif media_type == "application/json":
        with SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
            async for piece in request.stream():
                file.write(piece)
            size = file.tell()
            file.seek(0)
            yield Received(lambda: _from_json(file.read(), fields, roles), size)
    else:
        raise HTTPException(415, "Send the job as multipart/form-data or as application/json.")
