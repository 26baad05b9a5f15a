"""The files that commands write."""

from __future__ import annotations

import tempfile
from collections.abc import Collection, Iterable
from pathlib import Path

from ringphase import InputError
from ringphase_service.formats.files import write_whole


def check_output(flag: str, path: Path, suffixes: Collection[str], inputs: Iterable[Path | None] = ()) -> None:
    """Before the work, so that none of it is lost."""
    if path.suffix.lower() not in suffixes:
        raise InputError(flag, f"{path} must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise InputError(flag, f"{path} is a folder")
    if path.exists() and any(given and given.exists() and path.samefile(given) for given in inputs):
        raise InputError(flag, f"{path} is also an input, and would be overwritten")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(flag, f"cannot write in {path.parent}: {error.strerror}") from error


def write_output(flag: str, path: Path, data: bytes) -> None:
    try:
        write_whole(path, data)
    except OSError as error:
        raise InputError(flag, f"cannot write {path}: {error.strerror}") from error
