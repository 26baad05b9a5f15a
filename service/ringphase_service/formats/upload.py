"""An input file, wherever it came from."""

from __future__ import annotations

import gzip
import hashlib
import io
import zipfile
import zlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ringphase import InputError
from ringphase_api.report import InputFile

MAX_FILE_BYTES = 512 * 2**20
MOST_NOTES, NAMED_ITEMS, QUOTED_LENGTH = 40, 8, 40


T = TypeVar("T")


def as_unicode(text: str) -> str:
    """With a question mark for each half of a UTF-16 pair, such as Python puts for a file name's stray byte."""
    return text.encode(errors="replace").decode()


def quoted(text: str) -> str:
    return repr(text if len(text) <= QUOTED_LENGTH else text[: QUOTED_LENGTH - 1] + "…")


@dataclass(frozen=True, eq=False)
class Upload:
    role: str  # the form field or command-line argument: "pattern", "job", …
    name: str
    data: bytes
    blob: str | None = None  # its name in the storage, if it is there already
    parsed: dict[Hashable, Any] | None = None  # where a reader keeps its work, for a file that several jobs share
    notes: list[str] = field(default_factory=list)  # the readers' account of what they have left out or assumed

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", as_unicode(self.name))

    @classmethod
    def from_path(cls, role: str, path: Path) -> Upload:
        try:
            with path.open("rb") as file:
                too_large = path.stat().st_size > MAX_FILE_BYTES
                data = b"" if too_large else file.read(-1 if path.is_file() else MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(role, f"cannot read {path}: {error.strerror}") from error
        if too_large or len(data) > MAX_FILE_BYTES:
            raise InputError(role, f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
        return cls(role, path.name, data)

    def unpacked(self) -> Upload:
        """Without its gzip layer, if it has one."""
        if not self.data.startswith(b"\x1f\x8b"):
            return self
        try:
            with gzip.open(io.BytesIO(self.data)) as file:
                size = 0  # counted first, so that a bomb is refused without ever being held
                while size <= MAX_FILE_BYTES and (piece := file.read(2**22)):
                    size += len(piece)
            if size > MAX_FILE_BYTES:
                raise self.error(f"unpacks past the limit of {MAX_FILE_BYTES >> 20} MB")
            return replace(self, data=gzip.decompress(self.data))
        except (OSError, EOFError, zlib.error) as error:
            raise self.error(f"is a broken or truncated gzip file: {error}") from error

    @property
    def unpacked_bytes(self) -> int:
        """As a gzip file or a zip archive states it. This tells how long reading may take, and is no limit."""
        stated = 0
        if self.data.startswith(b"\x1f\x8b"):
            stated = int.from_bytes(self.data[-4:], "little")
        elif self.data.startswith(b"PK"):
            with suppress(zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
                stated = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(self.data)).infolist())
        return max(stated, len(self.data))

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def describe(self) -> InputFile:
        return InputFile(
            role=self.role, name=self.name, size_bytes=len(self.data), sha256=self.sha256, notes=list(self.notes)
        )

    def note(self, sentence: str) -> None:
        if sentence not in self.notes and len(self.notes) < MOST_NOTES:
            self.notes.append(sentence if len(self.notes) < MOST_NOTES - 1 else "There are more notes than are shown.")

    def note_all(self, what: str, items: Sequence[str]) -> None:
        """The first few and the last, and a count of those between."""
        if len(items) > NAMED_ITEMS:
            items = [*items[: NAMED_ITEMS - 2], f"{len(items) - NAMED_ITEMS + 1:,} more", items[-1]]
        if items:
            self.note(f"{what}: {', '.join(items)}.")

    def error(self, cause: str) -> InputError:
        return InputError(self.role, f"{self.name!r} {cause}")


def each_that_reads(upload: Upload, sheets: Mapping[str, Callable[[], list[T]]]) -> list[T]:
    """A sheet that cannot be read is left out with a note, unless none can."""
    found, refusals = list[T](), dict[str, InputError]()
    for name, read in sheets.items():
        try:
            found += read()
        except InputError as error:
            refusals[name] = error
    if not found:
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        upload.note(f"Sheet {quoted(name)} is not used: {refusal.cause}.")
    return found
