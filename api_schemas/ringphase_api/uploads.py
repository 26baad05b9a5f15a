"""The client's arguments → the parts of a submission."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from ringphase_api.errors import BadInput
from ringphase_api.problem import Problem
from ringphase_api.result import to_npz

# A path; named arrays, such as {"power": …, "u": …, "v": …}; or a file's name and its bytes.
File = str | os.PathLike[str] | Mapping[str, Any] | tuple[str, bytes]
Files = File | Sequence[File]
Codes = Sequence[File | None]
Document = str | os.PathLike[str] | Mapping[str, Any]  # JSON, by its path or as it is
Part = tuple[str, tuple[str, bytes]]


def bad_input(field: str, cause: str) -> BadInput:
    return BadInput(Problem(title="Unprocessable Content", status=422, detail=f"{field}: {cause}", field=field))


def _array(field: str, value: Any) -> Any:
    if np.ma.isMaskedArray(value):
        return (value * 1.0).filled(np.nan)
    try:
        array = np.asarray(value.get() if hasattr(value, "__cuda_array_interface__") else value)
        return array.astype(float) if array.dtype.hasobject else array  # None becomes NaN
    except (TypeError, ValueError) as error:
        raise bad_input(field, "must be a rectangular array of numbers") from error


def _is_one(file: Any) -> bool:
    named = isinstance(file, tuple) and len(file) == 2 and isinstance(file[1], bytes)
    return named or isinstance(file, str | os.PathLike | Mapping)


def read_file(role: str, file: Any) -> tuple[str, bytes]:
    if not _is_one(file):
        raise bad_input(role, 'must be a path, or named arrays such as {"power": …, "u": …, "v": …}')
    if isinstance(file, tuple):
        return file
    if isinstance(file, Mapping):
        arrays = {name: _array(f"{role}.{name}", value) for name, value in file.items() if value is not None}
        return f"{role}.npz", to_npz(arrays)
    try:
        return Path(file).name, Path(file).read_bytes()
    except OSError as error:
        raise bad_input(role, f"cannot read {file}: {error.strerror}") from error


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_defaults=True)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise bad_input("job", f"holds a {type(value).__name__}, which JSON cannot")


def _with_codes(described: bytes, codes: Codes) -> tuple[bytes, list[Part]]:
    """The job with each pattern's code named in it, and the codes' files."""
    if _is_one(codes):
        raise bad_input("codes", "must be a list with one entry for each pattern, and None where it has no code")
    files = {at: read_file("code", file) for at, file in enumerate(codes) if file is not None}
    is_unique = len({name for name, _ in files.values()}) == len(set(files.values()))
    files = {at: (name if is_unique else f"{at}-{name}", data) for at, (name, data) in files.items()}
    try:
        job = json.loads(described)
        listed = zip(job.get("patterns") or [{}] * len(codes), codes, strict=True)
        job["patterns"] = [own | ({"code": files[at][0]} if at in files else {}) for at, (own, _) in enumerate(listed)]
    except (AttributeError, TypeError, ValueError) as error:
        raise bad_input(
            "codes", "need a job that is a JSON object, with as many patterns as there are codes"
        ) from error
    return json.dumps(job).encode(), [("code", file) for file in files.values()]


def _document(role: str, given: Any) -> tuple[str, bytes]:
    if isinstance(given, str | os.PathLike):
        return read_file(role, given)
    return f"{role}.json", json.dumps(given, default=_plain).encode()


def parts(job: Any, codes: Codes = (), layout: Document | None = None, /, **roles: Files | None) -> list[Part]:
    """Read once, so that every retry sends the same bytes."""
    described = _document("job", job)
    text, code_files = _with_codes(described[1], codes) if codes else (described[1], [])
    found = [("job", (described[0], text)), *code_files]
    found += [] if layout is None else [("layout", _document("layout", layout))]
    for role, given in roles.items():
        files = given if isinstance(given, list | tuple) and not _is_one(given) else [] if given is None else [given]
        found += [(role, read_file(role, file)) for file in files]
    return found
