"""Our tables. They lie beside DBOS's own, so that a job and its place in the queue commit together."""

from __future__ import annotations

import sqlalchemy as sa

# Covers these tables, the layout of the blobs and the workflow's arguments.
FORMAT_VERSION = 2  # which added `units` and `callbacks`, and the job fields that go with them

metadata = sa.MetaData()

formats = sa.Table(
    "ringphase_format",
    metadata,
    sa.Column("version", sa.Integer, primary_key=True),
    sa.Column("installation", sa.Text, nullable=False),  # names the mark that this database left in its storage
)

# Times are seconds since the epoch.
jobs = sa.Table(
    "ringphase_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),  # the key's name, or "" without keys
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("revision", sa.Integer, nullable=False, default=0),  # rises with every change
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("started_at", sa.Double),
    sa.Column("finished_at", sa.Double),
    sa.Column("batch", sa.Text),
    sa.Column("position", sa.Integer, nullable=False),  # in its submission
    sa.Column("idempotency_key", sa.Text),
    sa.Column("request_hash", sa.Text),
    sa.Column("priority", sa.Integer, nullable=False),
    sa.Column("workflow", sa.Text, nullable=False, unique=True),
    sa.Column("worker", sa.Text),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("title", sa.JSON, nullable=False),  # JSON, since PostgreSQL's text cannot hold every character
    sa.Column("labels", sa.JSON, nullable=False),
    sa.Column("progress", sa.JSON, nullable=False),
    sa.Column("verdict", sa.Text),
    sa.Column("estimated_nse", sa.Double),
    sa.Column("error", sa.JSON),
    sa.Column("result", sa.Text),  # a blob's name
    # The large ones come last: SQLite reads a row only as far as it needs.
    sa.Column("input_blobs", sa.JSON, nullable=False),
    sa.Column("inputs", sa.JSON, nullable=False),
    sa.Column("job", sa.JSON, nullable=False),
    sa.Column("report", sa.JSON),
    sa.UniqueConstraint("idempotency_key", "owner", "position"),
    sa.Index("ringphase_jobs_finished", "finished_at"),
    *(
        sa.Index("_".join(["ringphase_jobs_by", *columns]), *columns, "created_at", "id")
        for columns in ([], ["state"], ["verdict"], ["batch"], ["owner"], ["owner", "state"], ["owner", "verdict"])
    ),
)

# The jobs' labels again, as an index.
labels = sa.Table(
    "ringphase_labels",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Index("ringphase_labels_by_value", "name", "value", "created_at", "id"),
)

# A summary of each finished retrieval, for lots (analysis/lot.py). One that is missing is made when it is first wanted.
units = sa.Table(
    "ringphase_units",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("decision", sa.Text),
    sa.Column("layout", sa.Text),
    sa.Column("figures", sa.JSON, nullable=False),
    sa.Column("errors", sa.LargeBinary),
    sa.Column("places", sa.LargeBinary),
    sa.Index("ringphase_units_by_decision", "decision", "created_at", "id"),
)

# The callbacks that have yet to be delivered.
callbacks = sa.Table(
    "ringphase_callbacks",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),  # its job's, or its batch's
    sa.Column("is_batch", sa.Boolean, nullable=False),
    sa.Column("url", sa.Text, nullable=False),
    sa.Column("host", sa.Text, nullable=False),
    sa.Column("tries", sa.Integer, nullable=False, default=0),
    sa.Column("due_at", sa.Double),  # null, as the body is, until its jobs have ended
    sa.Column("body", sa.LargeBinary),
    sa.Index("ringphase_callbacks_due", "due_at"),
)

blobs = sa.Table(
    "ringphase_blobs",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("uses", sa.Integer, nullable=False),
    sa.Column("held_until", sa.Double, nullable=False),  # a blob being written has no use yet
    sa.Index("ringphase_blobs_unused", "uses"),
)

workers = sa.Table(
    "ringphase_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("device", sa.Text, nullable=False),
    sa.Column("alive_until", sa.Double, nullable=False),
)

keys = sa.Table(
    "ringphase_keys",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("sha256", sa.Text, unique=True),  # null once revoked
    sa.Column("admin", sa.Boolean, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
)

OPEN = jobs.c.state.in_(("queued", "running"))


def change_jobs(*which: sa.ColumnElement[bool], **values: object) -> sa.Update:
    """A job that has ended never changes."""
    return jobs.update().where(OPEN, *which).values(revision=jobs.c.revision + 1, **values)
