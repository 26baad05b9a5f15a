"""Opening the database: SQLite in the data directory, or PostgreSQL."""

from __future__ import annotations

import json
import os
import threading
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from dbos import DBOS

from ringphase import InputError
from ringphase_service.formats.files import make_private
from ringphase_service.formats.upload import as_unicode
from ringphase_service.jobs.storage import FOLDER, Storage
from ringphase_service.jobs.tables import FORMAT_VERSION, formats, metadata
from ringphase_service.settings import Settings

SQLITE_FILE = "jobs.sqlite"
SET_UP_LOCK = 0x72696E67  # any number that no other program in the database locks
# libpq's names. Without them a connection to a machine that has vanished hangs for a quarter of an hour.
POSTGRES_OPTIONS = {
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "15000",
}
# The database is away, full or overloaded, as against a fault in a statement.
OUTAGES = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)


def database_url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        return sa.URL.create("sqlite", database=str(settings.data_dir.resolve() / SQLITE_FILE))
    try:
        url = sa.make_url(settings.database_url)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgres", "postgresql") or not url.database:
        raise InputError("database_url", "must be postgresql://user:password@host/database; leave it out for SQLite")
    return url.set(drivername="postgresql+psycopg", query={**POSTGRES_OPTIONS, **url.query})


def cause_of(error: BaseException) -> str:
    """Without the statement and its parameters, or a file's path."""
    text = getattr(error, "strerror", None) or str(getattr(error, "orig", error))
    return text.strip().partition("\n")[0]


def _from_json(text: str | bytes) -> Any:
    """Some stored jobs hold half of a UTF-16 pair, which could not be sent to anyone. It becomes a question mark."""
    text = text if isinstance(text, str) else bytes(text).decode()
    value = json.loads(text)
    return json.loads(as_unicode(json.dumps(value, ensure_ascii=False))) if "\\ud" in text else value


class Database:
    def __init__(self, settings: Settings, storage: Storage) -> None:
        """Creates the data directory and the tables where they are missing."""
        url = database_url(settings)
        self.url = url.render_as_string(hide_password=False)
        self.sqlite = url.get_backend_name() == "sqlite"
        # The database's clock, so that machines need not agree on the time.
        self.now: sa.ColumnElement[Any] = sa.literal_column(
            "((julianday('now') - 2440587.5) * 86400.0)"
            if self.sqlite
            else "CAST(extract(epoch FROM clock_timestamp()) AS float8)",
            sa.Double,
        )
        options = {"connect_args": {"timeout": 30}} if self.sqlite else {"pool_pre_ping": True}
        self.engine = sa.create_engine(url, hide_parameters=True, json_deserializer=_from_json, **options)
        # SQLite makes a second writer sleep and try again; this process's threads can simply take turns.
        self._turn: AbstractContextManager[object] = threading.Lock() if self.sqlite else nullcontext()
        try:
            if self.sqlite:
                _make_directory(settings.data_dir)
            with _one_at_a_time(settings.data_dir) if self.sqlite else nullcontext():
                self._set_up(storage)
                DBOS.migrate(self.url)
        except (OSError, sa.exc.DBAPIError) as error:
            self.engine.dispose()
            if self.sqlite:
                raise InputError("data_dir", f"cannot use {settings.data_dir}: {cause_of(error)}") from error
            raise InputError("database_url", f"cannot be used: {cause_of(error)}") from error

    def _set_up(self, storage: Storage) -> None:
        with self.engine.begin() as connection:
            if self.sqlite:
                connection.exec_driver_sql("PRAGMA journal_mode=WAL")  # so that polling never blocks a worker
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(SET_UP_LOCK)))
            formats.create(connection, checkfirst=True)
            stored = connection.scalar(sa.select(formats.c.version))
            if stored is None:
                installation = uuid.uuid4().hex
                storage.leave_mark(installation)
                metadata.create_all(connection)
                connection.execute(formats.insert().values(version=FORMAT_VERSION, installation=installation))
            elif stored > FORMAT_VERSION:
                raise InputError(
                    "data_dir" if self.sqlite else "database_url",
                    f"has format {stored}, and this version reads up to {FORMAT_VERSION}; upgrade ringphase",
                )
            else:
                storage.check_mark(connection.execute(sa.select(formats.c.installation)).scalar_one())
                if stored < FORMAT_VERSION:  # so far, a later format has only added tables
                    metadata.create_all(connection)
                    connection.execute(formats.update().values(version=FORMAT_VERSION))

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction."""
        with self._turn, self.engine.begin() as connection:
            if self.sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")  # or else its first reads would stand outside it
            yield connection

    def change(self, statement: sa.Executable) -> int:
        """How many rows it changed."""
        with self.writing() as connection:
            return connection.execute(statement).rowcount

    def rows(self, query: sa.Executable, **parameters: object) -> list[Any]:
        with self.engine.connect() as connection:
            return list(connection.execute(query, parameters))


def _make_directory(data_dir: Path) -> None:
    """A folder that exists may hold other things too, so only our own files in it are closed to other users."""
    data_dir.mkdir(0o700, parents=True, exist_ok=True)
    # Only if it is new: closing a file would release the locks that this process's connections hold on it.
    with suppress(FileExistsError):
        (data_dir / SQLITE_FILE).touch(0o600, exist_ok=False)  # SQLite gives its journals the same mode
    for name in (SQLITE_FILE, f"{SQLITE_FILE}-wal", f"{SQLITE_FILE}-shm", FOLDER):
        make_private(data_dir / name)


@contextmanager
def _one_at_a_time(data_dir: Path) -> Iterator[None]:
    """Neither SQLite's switch to WAL nor DBOS's migration of it may run in two processes at once."""
    with (data_dir / "lock").open("a") as file:
        if os.name == "posix":
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield
