"""An input file, wherever it came from."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

from ringphase import InputError
from ringphase_api.report import InputFile

MAX_FILE_BYTES = 512 * 2**20


@dataclass(frozen=True)
class Upload:
    role: str  # the form field or command-line argument: "pattern", "job", …
    name: str
    data: bytes

    @classmethod
    def from_path(cls, role: str, path: Path) -> Upload:
        try:
            with path.open("rb") as file:
                too_large = path.stat().st_size > MAX_FILE_BYTES
                data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(role, f"cannot read {path}: {error.strerror}") from error
        if too_large or len(data) > MAX_FILE_BYTES:
            raise InputError(role, f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
        return cls(role, path.name, data)

    def describe(self) -> InputFile:
        digest = hashlib.sha256(self.data).hexdigest()
        return InputFile(role=self.role, name=self.name, size_bytes=len(self.data), sha256=digest)

    def error(self, cause: str) -> InputError:
        return InputError(self.role, f"{self.name!r} {cause}")
