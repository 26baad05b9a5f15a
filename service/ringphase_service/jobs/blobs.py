"""Uploads and results. The database holds only small JSON."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import fsspec

from ringphase_service.formats.files import sync_folder, write_whole
from ringphase_service.settings import Settings

RESULT = "result.npz"


def input_name(position: int) -> str:
    """Users' file names never become paths."""
    return f"input-{position}"


class Blobs:
    def __init__(self, settings: Settings) -> None:
        self._files = fsspec.filesystem("file")
        self._root = (settings.data_dir.resolve() / "blobs").as_posix()

    def write(self, job_id: str, name: str, data: bytes) -> None:
        """Durable when it returns, and never seen in part."""
        folder = Path(self._root, job_id)
        folder.mkdir(parents=True, exist_ok=True)
        sync_folder(folder.parent)
        write_whole(folder / name, data)

    def read(self, job_id: str, name: str) -> bytes:
        return self._files.cat_file(f"{self._root}/{job_id}/{name}")

    def remove(self, job_id: str) -> None:
        with suppress(FileNotFoundError):
            self._files.rm(f"{self._root}/{job_id}", recursive=True)
