"""The DBOS queue. It holds one workflow for each job that has not ended, and decides which worker runs it.

A job that a worker has taken along with another of its sweep (turn.py) has no workflow, until that worker has gone.
"""

from __future__ import annotations

import uuid

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowSerializationFormat

from ringphase_service.jobs.database import Database
from ringphase_service.jobs.tables import OPEN, change_jobs, jobs, workers

# These are stored with every queued job, and DBOS resumes a job only under the same ones: never change them.
APPLICATION = "ringphase"
APPLICATION_VERSION = "1"
QUEUE = "jobs"
WORKFLOW = "run_job"

NORMAL_PRIORITY = 1000  # DBOS runs lower numbers first, and a job without one ahead of all others
ENDED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
AT_ONCE = 500
TAKEN_ALONG = "along-"  # begins the name that such a job has in the place of a workflow's
IS_TAKEN_ALONG = jobs.c.workflow.startswith(TAKEN_ALONG)


class Queue:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._client = DBOSClient(
            system_database_url=database.url,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
            system_database_pool_size=2,
        )

    def close(self) -> None:
        self._client.destroy()

    def enqueue(self, connection: sa.Connection, workflow: str, job_id: str, priority: int) -> None:
        options = EnqueueOptions(
            queue_name=QUEUE,
            workflow_name=WORKFLOW,
            workflow_id=workflow,
            app_version=APPLICATION_VERSION,
            priority=NORMAL_PRIORITY - priority,
            serialization_type=WorkflowSerializationFormat.PORTABLE,
        )
        self._client.enqueue_in_transaction(connection, options, job_id)

    def withdraw(self, connection: sa.Connection, workflow: str) -> None:
        """Only spares a worker the look: the job's own state is what keeps it from running.

        DBOS's own cancel would also hit a workflow that a worker has just taken, which then ends in a traceback.
        So this changes DBOS's table itself, and only while the workflow waits.
        """
        schema = None if self._database.sqlite else "dbos"
        table = sa.table("workflow_status", sa.column("workflow_uuid"), sa.column("status"), schema=schema)
        waiting = table.c.workflow_uuid == workflow, table.c.status == "ENQUEUED"
        connection.execute(table.update().where(*waiting).values(status="CANCELLED"))

    def executors(self) -> set[str]:
        """The workers that hold a workflow."""
        held = self._client.list_workflows(status="PENDING", load_input=False, load_output=False)
        return {workflow.executor_id for workflow in held if workflow.executor_id}

    def _enqueue_again(self, *which: sa.ColumnElement[bool]) -> None:
        for job in self._database.rows(sa.select(jobs.c.id, jobs.c.priority).where(OPEN, *which)):
            workflow = uuid.uuid4().hex
            again = change_jobs(jobs.c.id == job.id, *which, state="queued", worker=None, workflow=workflow)
            with self._database.writing() as connection:
                if connection.execute(again).rowcount:
                    self.enqueue(connection, workflow, job.id, job.priority)

    def tidy(self) -> None:
        """Drops the workflows that have ended. An open job that has neither one nor a worker gets another."""
        self._enqueue_again(IS_TAKEN_ALONG, ~sa.exists().where(workers.c.id == jobs.c.worker))
        while found := self._client.list_workflows(status=ENDED, limit=AT_ONCE, load_input=False, load_output=False):
            ended = [workflow.workflow_id for workflow in found]
            self._enqueue_again(jobs.c.workflow.in_(ended))
            self._client.delete_workflows(ended)
