"""Which workers are alive. DBOS does not notice a worker that never returns."""

from __future__ import annotations

import time

import sqlalchemy as sa

from ringphase_service.jobs.database import workers


class Heartbeats:
    def __init__(self, engine: sa.Engine, timeout_s: float) -> None:
        self._engine, self._timeout_s = engine, timeout_s

    def beat(self, worker_id: str, device: str) -> None:
        with self._engine.begin() as connection:
            now = time.time()
            if not connection.execute(workers.update().where(workers.c.id == worker_id).values(seen_at=now)).rowcount:
                connection.execute(workers.insert().values(id=worker_id, device=device, seen_at=now))

    def declare_dead(self, worker_id: str) -> None:
        """Spares the others the wait for its timeout."""
        with self._engine.begin() as connection:
            connection.execute(workers.update().where(workers.c.id == worker_id).values(seen_at=0))

    def dead(self) -> list[str]:
        with self._engine.connect() as connection:
            silent = workers.c.seen_at < time.time() - self._timeout_s
            return list(connection.scalars(sa.select(workers.c.id).where(silent)))

    def forget(self, worker_ids: list[str]) -> None:
        with self._engine.begin() as connection:
            connection.execute(workers.delete().where(workers.c.id.in_(worker_ids)))
