"""Where uploads and results lie: a folder, or any URL that fsspec knows."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import fsspec
from fsspec.implementations.local import LocalFileSystem

from ringphase import InputError
from ringphase_service.formats.files import sync_folder
from ringphase_service.settings import Settings

FOLDER = "blobs"
# botocore's defaults would keep a request waiting for minutes on a store that is away.
S3_OPTIONS = {"config_kwargs": {"connect_timeout": 5, "read_timeout": 30, "retries": {"max_attempts": 1}}}


@contextmanager
def _as_os_error() -> Iterator[None]:
    """The remote file systems let their network libraries' errors through."""
    try:
        yield
    except (OSError, MemoryError):
        raise
    except Exception as error:
        raise OSError(errno.EIO, f"the storage does not answer ({type(error).__name__})") from error


class Storage:
    """Names are ours, never a user's. Failures are `OSError`.

    A share that is not mounted looks like an empty folder. So a file counts as gone, with `FileNotFoundError`, only
    while the installation's mark is there.
    """

    def __init__(self, settings: Settings) -> None:
        url = settings.storage_url or str(settings.data_dir.resolve() / FOLDER)
        self._field = "storage_url" if settings.storage_url or settings.database_url else "data_dir"
        self._reserve = settings.min_free_mb * 2**20
        try:
            if "://" in url:
                options = (S3_OPTIONS if url.startswith("s3") else {}) | settings.storage_options
                self._files, self._root = fsspec.core.url_to_fs(url, use_listings_cache=False, **options)
            else:
                self._files, self._root = LocalFileSystem(), Path(url).resolve().as_posix()
        except ImportError as error:
            raise InputError("storage_url", f"{error}; for S3, install ringphase with its s3 extra") from error
        except (ValueError, TypeError) as error:
            raise InputError("storage_url", str(error)) from error
        self._local = isinstance(self._files, LocalFileSystem)
        self._mark: str | None = None

    def _path(self, name: str) -> str:
        return f"{self._root}/{name[:2]}/{name}"

    def _check_present(self) -> None:
        with _as_os_error():
            if self._mark and not self._files.exists(self._path(self._mark)):
                raise OSError(errno.EIO, "its folder is missing or not mounted")

    def write(self, name: str, data: bytes) -> None:
        """Durable when it returns. Nothing reads a name before that, so a part of a file is never seen."""
        if not self._local:
            with _as_os_error():
                self._files.pipe_file(self._path(name), data)
            return
        self._check_present()
        path = Path(self._path(name))
        if not path.parent.is_dir():
            path.parent.mkdir(exist_ok=True)  # not its parents: a share that has gone must not be made anew locally
            sync_folder(path.parent.parent)
        with path.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        sync_folder(path.parent)

    def read(self, name: str) -> bytes:
        try:
            with _as_os_error():
                return self._files.cat_file(self._path(name))
        except FileNotFoundError:
            self._check_present()
            raise

    def remove(self, name: str) -> None:
        try:
            with _as_os_error():
                self._files.rm_file(self._path(name))
        except FileNotFoundError:
            self._check_present()

    def check_room(self, size: int) -> None:
        """For an upload: the last of a disk is kept for the results of jobs that have been accepted."""
        if self._local and shutil.disk_usage(self._root).free - size < self._reserve:
            raise OSError(errno.ENOSPC, f"less than {self._reserve / 2**20:g} MB would be left on the disk")

    def leave_mark(self, installation: str) -> None:
        try:
            if self._local:
                Path(self._root).mkdir(0o700, parents=True, exist_ok=True)
            self.write(installation, b"This storage belongs to a ringphase database. Keep this file.\n")
        except OSError as error:
            raise InputError(self._field, f"cannot write in {self._root}: {error}") from error
        self._mark = installation

    def check_mark(self, installation: str) -> None:
        """A machine with the wrong storage would fail every job that it takes."""
        try:
            self.read(installation)
        except FileNotFoundError as error:
            raise InputError(
                self._field,
                f"{self._root} is not the storage of this database; every server and worker needs the same one",
            ) from error
        except OSError as error:
            raise InputError(self._field, f"cannot read {self._root}: {error}") from error
        self._mark = installation
