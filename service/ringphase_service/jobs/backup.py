"""A consistent copy of a SQLite installation, taken while it runs. The copy is itself a data directory."""

from __future__ import annotations

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ringphase import InputError
from ringphase_service.jobs.database import SQLITE_FILE, cause_of
from ringphase_service.jobs.storage import FOLDER, Storage
from ringphase_service.jobs.store import Store
from ringphase_service.settings import Settings

TRIES = 5


class Backup(NamedTuple):
    jobs: int
    incomplete: list[str]  # the jobs of which a file was missing from the storage


def _snapshot(store: Store, target: Path) -> tuple[str, set[str], int]:
    """Copies the database. → its storage's mark, the blobs in use, and the number of jobs."""
    live = store.settings.data_dir / SQLITE_FILE
    with closing(sqlite3.connect(live, timeout=30)) as source, closing(sqlite3.connect(target)) as copy:
        source.backup(copy)
        with copy:
            copy.execute("DELETE FROM ringphase_workers")
        (installation,) = copy.execute("SELECT installation FROM ringphase_format").fetchone()
        used = {name for (name,) in copy.execute("SELECT name FROM ringphase_blobs WHERE uses > 0")}
        return installation, used, copy.execute("SELECT count(*) FROM ringphase_jobs").fetchone()[0]


def _jobs_using(database: Path, names: set[str]) -> list[str]:
    with closing(sqlite3.connect(database)) as copy:
        rows = copy.execute("SELECT id, input_blobs, result FROM ringphase_jobs ORDER BY created_at") if names else []
        return [job_id for job_id, inputs, result in rows if names & {*json.loads(inputs), result}]


def _copy(store: Store, target: Path) -> Backup:
    storage = Storage(Settings(data_dir=target, storage_url=str(target / FOLDER)))
    partial, copied, missing = target / f"{SQLITE_FILE}.partial", set[str](), set[str]()
    partial.touch(0o600)
    for _ in range(TRIES):
        installation, used, count = _snapshot(store, partial)
        storage.leave_mark(installation)
        lost = used & missing  # a file that was deleted with its job is not used in the next snapshot
        for name in used - copied - lost:
            try:
                data = store.storage.read(name)
            except FileNotFoundError:
                missing.add(name)
                continue
            storage.write(name, data)
            copied.add(name)
        for name in copied - used:
            storage.remove(name)
        if used <= copied | lost:
            break
    incomplete = _jobs_using(partial, used - copied)
    partial.replace(target / SQLITE_FILE)  # last, so that a backup that was cut short is not taken for one
    return Backup(count, incomplete)


def back_up(store: Store, target: Path) -> Backup:
    if not store.database.sqlite:
        raise InputError("database_url", "is PostgreSQL; back it up with pg_dump, and then copy the storage")
    try:
        target.mkdir(0o700, parents=True)
    except OSError as error:
        raise InputError("folder", f"cannot make {target}, which must be new: {error.strerror}") from error
    try:
        return _copy(store, target)
    except (OSError, sqlite3.Error, InputError) as error:
        shutil.rmtree(target, ignore_errors=True)
        raise InputError("folder", f"the backup failed: {cause_of(error)}") from error
