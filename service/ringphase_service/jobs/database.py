"""Our tables, beside DBOS's own in one database, so that a job and its place in the queue commit together."""

from __future__ import annotations

import sqlalchemy as sa
from dbos import DBOS

from ringphase import InputError
from ringphase_service.settings import Settings

# Covers these tables, the layout of the blobs and the workflow's arguments.
FORMAT_VERSION = 1

metadata = sa.MetaData()

formats = sa.Table("ringphase_format", metadata, sa.Column("version", sa.Integer, primary_key=True))

# Times are seconds since the epoch.
jobs = sa.Table(
    "ringphase_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("started_at", sa.Double),
    sa.Column("finished_at", sa.Double),
    sa.Column("job", sa.JSON, nullable=False),
    sa.Column("inputs", sa.JSON, nullable=False),
    sa.Column("progress", sa.JSON, nullable=False),
    sa.Column("report", sa.JSON),
    sa.Column("error", sa.Text),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
)

workers = sa.Table(
    "ringphase_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("device", sa.Text, nullable=False),
    sa.Column("seen_at", sa.Double, nullable=False),
)


def database_url(settings: Settings) -> str:
    path = settings.data_dir.resolve() / "jobs.sqlite"
    return sa.URL.create("sqlite", database=str(path)).render_as_string()


def connect(settings: Settings) -> sa.Engine:
    """Creates the data directory and the tables where they are missing."""
    try:
        settings.data_dir.mkdir(parents=True, exist_ok=True)
        engine = sa.create_engine(database_url(settings), connect_args={"timeout": 30})
        with engine.begin() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")  # so that polling never blocks a worker
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # one process at a time creates the tables
            formats.create(connection, checkfirst=True)
            stored = connection.scalar(sa.select(formats.c.version))
            if stored is None:
                metadata.create_all(connection)
                connection.execute(formats.insert().values(version=FORMAT_VERSION))
            elif stored > FORMAT_VERSION:
                raise InputError(
                    "data_dir", f"has format {stored}, and this version reads up to {FORMAT_VERSION}; upgrade ringphase"
                )
    except (OSError, sa.exc.DBAPIError) as error:
        raise InputError("data_dir", f"cannot use {settings.data_dir}: {getattr(error, 'orig', error)}") from error
    DBOS.migrate(database_url(settings))
    return engine
