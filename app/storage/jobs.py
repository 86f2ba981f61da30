"""The Procrastinate jobs by which long runs reach the workers, on PostgreSQL.

A job only calls a worker to a run. Whether the run is still to be computed stands in its own row,
so a job too many does no harm, and a job that was lost can be made again.
"""

from datetime import timedelta
from typing import Any

from sqlalchemy import Select, Text, cast, column, delete, exists, func, select, table
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

QUEUE = "runs"
TASK = "compute_run"

_jobs = table("procrastinate_jobs", column("status"), column("args", JSONB), column("worker_id"))
_workers = table("procrastinate_workers", column("id"), column("last_heartbeat"))


def defer(session: Session, run_id: str, *, first: bool = False) -> None:
    """Add a run's job, in the transaction of `session`. `first` puts it before new runs."""
    from procrastinate import SyncPsycopgConnector, exceptions, jobs, manager

    job = jobs.Job(
        queue=QUEUE,
        task_name=TASK,
        task_kwargs={"run_id": run_id},
        priority=int(first),
        lock=None,
        queueing_lock=None,
    )
    connection = session.connection().connection.driver_connection
    try:
        manager.JobManager(SyncPsycopgConnector()).defer_job(job, connection=connection)
    except exceptions.ConnectorException as error:
        raise OperationalError(None, None, error.__cause__ or error) from error


def runs_with_a_job() -> Select[Any]:
    live = cast(_jobs.c.status, Text).in_(["todo", "doing"])
    return select(_jobs.c.args["run_id"].astext).where(live, _jobs.c.args.has_key("run_id"))


def drop_stalled(session: Session, silence: timedelta) -> None:
    """Forget the jobs that were taken by workers which have since fallen silent."""
    alive = exists().where(
        _workers.c.id == _jobs.c.worker_id, _workers.c.last_heartbeat > func.now() - silence
    )
    session.execute(delete(_jobs).where(cast(_jobs.c.status, Text) == "doing", ~alive))
