"""Which process holds which run, and what becomes of the runs of one that falls silent.

A run that has not ended is held by a live process or, on PostgreSQL, has a job. Every process
looks for runs of which neither is true, and puts them back.
"""

from collections.abc import Container
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, and_, column, delete, func, or_, select, table, update
from sqlalchemy.dialects import postgresql, sqlite

from app.storage import jobs
from app.storage.attempts import QUEUED_AGAIN, UNFINISHED, discard_result
from app.storage.database import Database
from app.storage.models import Process, RunRecord, now

_connections = table(
    "pg_stat_activity", column("pid"), column("application_name"), column("xact_start")
)


class Abandoned(NamedTuple):
    """A run as it was when it was found without anyone to compute it."""

    id: str
    status: str
    holder: str | None
    attempts: int
    interruptions: int
    is_small: bool

    @property
    def losses(self) -> int:
        """How often it has lost its process in mid-run, this time included."""
        return self.interruptions + (self.status == "running")


class Census(NamedTuple):
    runs: dict[str, int]
    """By status."""
    oldest_queued: datetime | None
    processes: int


def beat(database: Database, timeout: timedelta) -> None:
    """Tell the others that this process is alive, and keeps its runs for `timeout`."""
    until = _clock(database) + timeout
    dialect = postgresql if database.is_postgresql else sqlite
    statement = dialect.insert(Process).values(id=database.process_id, expires_at=until)
    with database.autocommit() as session:
        session.execute(
            statement.on_conflict_do_update(index_elements=["id"], set_={"expires_at": until})
        )


def leave(database: Database) -> None:
    """Give up this process's runs. That does not count as an interruption."""
    held = RunRecord.holder == database.process_id, RunRecord.status.in_(UNFINISHED)
    with database.transaction() as session:
        session.execute(update(RunRecord).where(*held).values(**QUEUED_AGAIN))
        session.execute(delete(Process).filter_by(id=database.process_id))


def forget_the_silent(database: Database, timeout: timedelta) -> None:
    """Remove the processes whose time has run out, and whatever locks and jobs they have."""
    with database.autocommit() as session:
        expired = Process.expires_at < _clock(database), Process.id != database.process_id
        silent = session.scalars(select(Process.id).where(*expired)).all()
        if silent and database.is_postgresql:
            # A process that froze in the middle of a write would keep its run locked.
            theirs = _connections.c.application_name.in_(silent)
            end = select(func.pg_terminate_backend(_connections.c.pid))
            session.execute(end.where(theirs, _connections.c.xact_start.is_not(None)))
        if silent:
            session.execute(delete(Process).where(Process.id.in_(silent), *expired))
        if database.is_postgresql:
            jobs.drop_stalled(session, timeout)


def abandoned_runs(database: Database, in_hand: Container[str]) -> list[Abandoned]:
    """Oldest first. Of this process's own runs, those that it no longer has `in_hand`."""
    others = select(Process.id).where(Process.id != database.process_id)
    unheld: ColumnElement[bool] = RunRecord.holder.is_(None)
    if database.is_postgresql:
        unheld = and_(unheld, RunRecord.id.not_in(jobs.runs_with_a_job()))
    held_by_no_other = and_(RunRecord.holder.is_not(None), RunRecord.holder.not_in(others))
    query = (
        select(*(getattr(RunRecord, name) for name in Abandoned._fields))
        .where(RunRecord.status.in_(UNFINISHED), or_(unheld, held_by_no_other))
        .order_by(RunRecord.created_at)
    )
    with database.autocommit() as session:
        runs = [Abandoned(*row) for row in session.execute(query)]
    return [run for run in runs if run.holder != database.process_id or run.id not in in_hand]


def requeue(database: Database, run: Abandoned, *, here: bool) -> bool:
    """Queue a run again, `here` or for any worker. False if another process was quicker."""
    holder = database.process_id if here else None
    return _settle(database, run, QUEUED_AGAIN | {"holder": holder}, with_a_job=not here)


def give_up(database: Database, run: Abandoned, error: dict[str, Any]) -> bool:
    return _settle(database, run, {"status": "failed", "error": error, "finished_at": now()})


def census(database: Database) -> Census:
    """The runs of all offices, and the live processes."""
    by_status = select(RunRecord.status, func.count()).group_by(RunRecord.status)
    oldest = select(func.min(RunRecord.created_at)).where(RunRecord.status == "queued")
    alive = select(func.count()).where(Process.expires_at >= _clock(database))
    with database.autocommit() as session:
        runs = dict(session.execute(by_status).all())
        return Census(runs, session.scalar(oldest), session.scalar(alive) or 0)


def _settle(
    database: Database, run: Abandoned, values: dict[str, Any], *, with_a_job: bool = False
) -> bool:
    unchanged = (
        select(RunRecord.id)
        .filter_by(id=run.id, status=run.status, holder=run.holder, attempts=run.attempts)
        .with_for_update(skip_locked=True)
        .correlate(None)
    )
    statement = update(RunRecord).where(RunRecord.id.in_(unchanged))
    statement = statement.values(interruptions=run.losses, **values)
    with database.transaction() as session:
        if session.connection().scalar(statement.returning(RunRecord.id)) is None:
            return False
        discard_result(session, run.id)
        if with_a_job:
            jobs.defer(session, run.id, first=True)
    return True


def _clock(database: Database) -> Any:
    """The server's time, so that the clocks of several machines need not agree."""
    return func.now() if database.is_postgresql else now()
