"""The writes of whoever computes a run.

Every write first updates the run's row, on condition that the run is still running under this
attempt. So an attempt that was overtaken, or whose run was cancelled or deleted, can write nothing
more.
"""

import itertools
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

from sqlalchemy import delete, insert, update
from sqlalchemy.orm import Session

from app import __version__
from app.storage.database import Database
from app.storage.models import Attachment, ResultChunk, RunRecord, now, yearly_totals
from app.storage.refusals import Unavailable

Outcome = TypeVar("Outcome")

UNFINISHED = ("queued", "running")
QUEUED_AGAIN = {"status": "queued", "holder": None, "progress": 0.0, "progress_year": None}
# A write outlasts an outage of a minute, such as a restart of the database.
_SECONDS_BETWEEN_TRIES = (0.1, 0.2, 0.5, 1, *[2] * 30)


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
    stop: threading.Event = field(default_factory=threading.Event)
    """Once it is set, a write no longer waits for the database to come back."""
    _parts: Iterator[int] = field(default_factory=lambda: itertools.count(1))

    def save(self, writes: Writes, *, progress: float, progress_year: int | None) -> None:
        """Store a part of the result. Readers see none of it before `succeed`."""
        part = next(self._parts)

        def write(session: Session) -> None:
            # A commit may have gone through although its answer was lost.
            if self._update(session, progress=progress, progress_year=progress_year) < part:
                self._update(session, parts_saved=part)
                self._insert(session, writes)

        self._persist(write)

    def succeed(self, writes: Writes, **run: Any) -> None:
        def write(session: Session) -> None:
            self._update(session, status="succeeded", progress=1.0, finished_at=now(), **run)
            self._insert(session, writes)

        self._persist(write)

    def fail(self, error: dict[str, Any]) -> None:
        def write(session: Session) -> None:
            self._update(session, status="failed", error=error, finished_at=now())
            discard_result(session, self.run.id)

        self._persist(write)

    def release(self) -> None:
        """Put the run back in the queue."""
        self.amend(**QUEUED_AGAIN)

    def amend(self, **run: Any) -> None:
        self._persist(lambda session: self._update(session, **run))

    def outlasting_outages(self, work: Callable[[], Outcome]) -> Outcome:
        """Do `work`, again and again while the database is unavailable."""
        for pause in _SECONDS_BETWEEN_TRIES:
            try:
                return work()
            except Unavailable:
                if self.stop.wait(pause):
                    raise
        return work()

    def _persist(self, write: Callable[[Session], object]) -> None:
        def commit() -> None:
            with self.database.transaction() as session:
                write(session)

        self.outlasting_outages(commit)

    def _update(self, session: Session, **values: Any) -> int:
        """Returns the number of parts saved."""
        mine = {"id": self.run.id, "status": "running", "attempts": self.run.attempts}
        statement = update(RunRecord).filter_by(**mine).values(**values)
        parts = session.connection().scalar(statement.returning(RunRecord.parts_saved))
        if parts is None:
            raise Superseded
        return parts

    def _insert(self, session: Session, writes: Writes) -> None:
        for statement, rows in (
            (insert(ResultChunk), writes.chunks),
            (insert(Attachment), writes.attachments),
            (insert(yearly_totals), writes.totals),
        ):
            if rows:
                session.connection().execute(statement, [r | {"run_id": self.run.id} for r in rows])


def claim(database: Database, run_id: str) -> Attempt | None:
    """Start a run afresh, if it is queued. Of those who try at once, one succeeds."""
    statement = (
        update(RunRecord)
        .filter_by(id=run_id, status="queued")
        .values(
            status="running",
            holder=database.process_id,
            attempts=RunRecord.attempts + 1,
            parts_saved=0,
            version=__version__,
            started_at=now(),
        )
        .returning(RunRecord)
    )
    with database.transaction() as session:
        run = session.scalar(statement)
        if run is None:
            return None
        if run.attempts > 1:
            discard_result(session, run_id)
    return Attempt(database, run)


def discard_result(session: Session, run_id: str) -> None:
    for table in (ResultChunk, Attachment, yearly_totals):
        session.execute(delete(table).filter_by(run_id=run_id))
