"""Which workers are alive. DBOS does not notice a worker that never returns."""

from __future__ import annotations

import sqlalchemy as sa

from ringphase_api.status import QUEUED, WorkerStatus
from ringphase_service.jobs.database import Database
from ringphase_service.jobs.tables import change_jobs, jobs, workers


class Heartbeats:
    def __init__(self, database: Database) -> None:
        self._database = database

    def beat(self, worker_id: str, device: str, timeout_s: float) -> None:
        until = self._database.now + timeout_s
        with self._database.writing() as connection:
            if not connection.execute(
                workers.update().where(workers.c.id == worker_id).values(alive_until=until)
            ).rowcount:
                connection.execute(workers.insert().values(id=worker_id, device=device, alive_until=until))

    def alive(self) -> list[WorkerStatus]:
        busy = sa.exists().where(jobs.c.state == "running", jobs.c.worker == workers.c.id).label("busy")
        query = sa.select(workers.c.id, workers.c.device, busy).where(workers.c.alive_until > self._database.now)
        return [WorkerStatus(**row._asdict()) for row in self._database.rows(query.order_by(workers.c.id))]

    def declare_dead(self, worker_id: str) -> None:
        """Its jobs show as queued from now on, and a live worker moves them back into the queue."""
        held = jobs.c.state == "running", jobs.c.worker == worker_id
        with self._database.writing() as connection:
            connection.execute(workers.delete().where(workers.c.id == worker_id))
            connection.execute(change_jobs(*held, state="queued", worker=None, progress=QUEUED.model_dump()))

    def clock(self) -> float:
        """The database's time, in which the heartbeats are stated."""
        return self._database.rows(sa.select(self._database.now))[0][0]

    def forget_silent(self, clock: float) -> set[str]:
        """Declares dead whoever was silent at that time, and returns the others."""
        rows = self._database.rows(sa.select(workers.c.id, workers.c.alive_until))
        for row in rows:
            if row.alive_until < clock:
                self.declare_dead(row.id)
        return {row.id for row in rows if row.alive_until >= clock}
