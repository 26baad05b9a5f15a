"""Stored files, counted by their uses: jobs share inputs, and a crash leaves no file that is never removed."""

from __future__ import annotations

import uuid
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

import sqlalchemy as sa

from ringphase_service.jobs.database import OUTAGES, Database
from ringphase_service.jobs.storage import Storage
from ringphase_service.jobs.tables import blobs

HOLD_S = 3600.0  # longer than any write takes
AT_ONCE = 500


class BlobGone(Exception):
    """The last job that used it has been deleted."""


class Blobs:
    def __init__(self, database: Database, storage: Storage) -> None:
        self._database, self._storage = database, storage

    @contextmanager
    def written(self, contents: Sequence[bytes]) -> Iterator[list[str]]:
        """Yields the new blobs' names. The block must `use` them, or raise."""
        names = [uuid.uuid4().hex for _ in contents]
        if names:
            held = {"uses": 0, "held_until": self._database.now + HOLD_S}
            self._database.change(blobs.insert().values([held | {"name": name} for name in names]))
        try:
            for name, data in zip(names, contents, strict=True):
                self._storage.write(name, data)
        except OSError:
            for name in names:  # first, since a full disk also stops the database
                with suppress(OSError):
                    self._storage.remove(name)
            self._abandon(names)
            raise
        try:
            yield names
        except Exception:
            self._abandon(names)
            raise

    def _abandon(self, names: list[str]) -> None:
        """By way of the database, since a commit that raised may have happened all the same."""
        with suppress(OSError, *OUTAGES):
            self._database.change(blobs.update().where(blobs.c.name.in_(names)).values(held_until=0))
            self.collect()

    def use(self, connection: sa.Connection, names: Iterable[str]) -> None:
        kept = (blobs.c.uses > 0) | (blobs.c.held_until > self._database.now + HOLD_S / 10)
        for name, count in sorted(Counter(names).items()):  # in one order everywhere, against deadlocks
            change = blobs.update().where(blobs.c.name == name, kept).values(uses=blobs.c.uses + count, held_until=0)
            if not connection.execute(change).rowcount:
                raise BlobGone

    def release(self, connection: sa.Connection, names: Iterable[str]) -> None:
        for name, count in sorted(Counter(names).items()):
            connection.execute(blobs.update().where(blobs.c.name == name).values(uses=blobs.c.uses - count))

    def collect(self) -> None:
        """Removes the blobs that nothing uses."""
        unused = sa.select(blobs.c.name).where(blobs.c.uses == 0, blobs.c.held_until < self._database.now)
        while names := [row.name for row in self._database.rows(unused.limit(AT_ONCE))]:
            for name in names:
                self._storage.remove(name)
            self._database.change(blobs.delete().where(blobs.c.name.in_(names)))
