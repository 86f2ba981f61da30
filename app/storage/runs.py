"""Stored runs."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Select, func, select, update
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from app.faults import Conflict, NotFound
from app.storage import jobs
from app.storage.attempts import UNFINISHED, discard_result
from app.storage.models import DatasetUse, RunRecord, RunUse, now
from app.storage.owned import OwnedRecords
from app.storage.refusals import QueueFull


class Runs(OwnedRecords[RunRecord]):
    noun = "run"

    @property
    def model(self) -> type[RunRecord]:
        return RunRecord

    def users_of(self, record_id: str) -> Select[str]:
        return select(RunUse.run_id).where(RunUse.parent_id == record_id)

    def add(
        self, *, datasets: Collection[str], parents: Collection[str], most_queued: int, **run: Any
    ) -> RunRecord:
        """Store a queued run with what it refers to and, if it has no `holder`, with its job.

        If the idempotency key was used meanwhile, the run of that request is returned instead.
        """
        self.require_write_access()
        record = RunRecord(office=self.office, idempotency_key=self.idempotency_key, **run)
        try:
            with self.database.transaction() as session:
                session.add(record)
                session.flush()
                if self.database.is_postgresql:
                    # Requests of one office count their queue in turn; on SQLite all writes do.
                    session.execute(select(func.pg_advisory_xact_lock(func.hashtext(self.office))))
                self._check_queue(session, most_queued, own=1)
                session.add_all(DatasetUse(run_id=record.id, dataset_id=d) for d in datasets)
                session.add_all(RunUse(run_id=record.id, parent_id=p) for p in parents)
                if record.holder is None:
                    jobs.defer(session, record.id)
        except IntegrityError:
            if earlier := self.added_before(run.get("fingerprint")):
                return earlier
            raise NotFound("A dataset or run that the request names was just deleted.") from None
        return record

    def require_room(self, most_queued: int) -> None:
        """Refuse, before any work is done on a request, if the office's queue is full."""
        with self.database.autocommit() as session:
            self._check_queue(session, most_queued)

    def cancel(self, run_id: str) -> RunRecord:
        """End a run without a result. Whoever computes it stops at its next write."""
        self.require_write_access()
        statement = (
            update(RunRecord)
            .where(*self._is(run_id), RunRecord.status.in_(UNFINISHED))
            .values(status="cancelled", finished_at=now())
        )
        with self.database.transaction() as session:
            if session.connection().scalar(statement.returning(RunRecord.id)):
                discard_result(session, run_id)
        run = self.get(run_id)
        if run.status != "cancelled":
            raise Conflict(f"The run has already {run.status}.", hint="DELETE removes it.")
        return run

    def has_one_named(self, name: str | None) -> bool:
        query = select(RunRecord.id).filter_by(office=self.office, name=name).limit(1)
        with self.database.autocommit() as session:
            return session.scalar(query) is not None

    def request(self, run_id: str) -> str:
        """A run's request, as JSON."""
        return self.get(run_id, RunRecord.request).request

    def succeeded(self, run_id: str) -> RunRecord:
        """A run that has a result."""
        run = self.get(run_id)
        if run.status in UNFINISHED:
            hint = f"Ask GET /v1/runs/{run.id} until it has succeeded."
            raise Conflict(f"The run is {run.status}, and has no result yet.", hint=hint)
        if run.status != "succeeded":
            cause = run.error["detail"] if run.error else None
            raise Conflict(f"The run has no result: its status is {run.status}.", hint=cause)
        return run

    def _check_queue(self, session: Session, most: int, own: int = 0) -> None:
        queued = RunRecord.office == self.office, RunRecord.status == "queued"
        if (session.scalar(select(func.count()).where(*queued)) or 0) - own >= most:
            raise QueueFull(
                f"Your office has reached its limit of {most:,} queued runs.",
                hint="Wait for one to start, cancel one, or raise COHORTA_MAX_QUEUED_RUNS.",
            )
