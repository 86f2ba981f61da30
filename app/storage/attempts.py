"""The writes of whoever computes a run.

Every write first updates the run's row, on condition that the run is still running under this
attempt. So an attempt that was overtaken, or whose run was deleted, can write nothing more.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import delete, insert, select, update
from sqlalchemy.orm import Session

from app.storage.database import Database
from app.storage.models import Attachment, ResultChunk, RunRecord, now, yearly_totals

UNFINISHED = ("queued", "running")


class Superseded(Exception):
    """The run no longer belongs to this attempt."""


@dataclass
class Writes:
    """Rows that wait to be stored, without their `run_id`."""

    chunks: list[dict[str, Any]] = field(default_factory=list)
    attachments: list[dict[str, Any]] = field(default_factory=list)
    totals: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Attempt:
    database: Database
    run: RunRecord

    def save(self, writes: Writes, *, progress: float, progress_year: int | None) -> None:
        """Store a part of the result. Readers see none of it before `succeed`."""
        with self.database.transaction() as session:
            self._update(session, progress=progress, progress_year=progress_year)
            self._insert(session, writes)

    def succeed(self, writes: Writes, **run: Any) -> None:
        with self.database.transaction() as session:
            self._update(session, status="succeeded", progress=1.0, finished_at=now(), **run)
            self._insert(session, writes)

    def fail(self, error: dict[str, Any]) -> None:
        with self.database.transaction() as session:
            self._update(session, status="failed", error=error, finished_at=now())
            _discard_result(session, self.run.id)

    def release(self) -> None:
        """Put the run back in the queue."""
        with self.database.transaction() as session:
            self._update(session, status="queued", progress=0.0, progress_year=None)

    def _update(self, session: Session, **values: Any) -> None:
        mine = {"id": self.run.id, "status": "running", "attempts": self.run.attempts}
        statement = update(RunRecord).filter_by(**mine).values(**values).returning(RunRecord.id)
        if session.connection().scalar(statement) is None:
            raise Superseded

    def _insert(self, session: Session, writes: Writes) -> None:
        for statement, rows in (
            (insert(ResultChunk), writes.chunks),
            (insert(Attachment), writes.attachments),
            (insert(yearly_totals), writes.totals),
        ):
            if rows:
                session.connection().execute(statement, [r | {"run_id": self.run.id} for r in rows])


def claim(database: Database, run_id: str) -> Attempt | None:
    """Start a run afresh, unless it has ended. Any earlier attempt is superseded."""
    statement = (
        update(RunRecord)
        .where(RunRecord.id == run_id, RunRecord.status.in_(UNFINISHED))
        .values(
            status="running",
            attempts=RunRecord.attempts + 1,
            started_at=now(),
            progress=0.0,
            progress_year=None,
        )
        .returning(RunRecord)
    )
    with database.transaction() as session:
        run = session.scalar(statement)
        if run is None:
            return None
        if run.attempts > 1:
            _discard_result(session, run_id)
    return Attempt(database, run)


def unfinished_runs(database: Database) -> Sequence[str]:
    """The ids of the runs of all offices that have not ended, oldest first."""
    query = select(RunRecord.id).where(RunRecord.status.in_(UNFINISHED))
    with database.transaction() as session:
        return session.scalars(query.order_by(RunRecord.created_at)).all()


def _discard_result(session: Session, run_id: str) -> None:
    session.execute(delete(ResultChunk).filter_by(run_id=run_id))
    session.execute(delete(Attachment).filter_by(run_id=run_id))
