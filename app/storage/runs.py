"""Stored runs."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.exc import IntegrityError

from app.faults import Conflict, NotFound
from app.storage.models import DatasetUse, RunRecord, RunUse
from app.storage.owned import OwnedRecords


class Runs(OwnedRecords[RunRecord]):
    noun = "run"

    @property
    def model(self) -> type[RunRecord]:
        return RunRecord

    def users_of(self, record_id: str) -> Select[str]:
        return select(RunUse.run_id).where(RunUse.parent_id == record_id)

    def add(self, *, datasets: Collection[str], parents: Collection[str], **run: Any) -> RunRecord:
        """Store a queued run, with the datasets and runs that it refers to."""
        record = RunRecord(office=self.office, **run)
        try:
            with self.database.transaction() as session:
                session.add(record)
                session.flush()
                session.add_all(DatasetUse(run_id=record.id, dataset_id=d) for d in datasets)
                session.add_all(RunUse(run_id=record.id, parent_id=p) for p in parents)
        except IntegrityError:
            raise NotFound("A dataset or run that the request names was just deleted.") from None
        return record

    def request(self, run_id: str) -> str:
        """A run's request, as JSON."""
        return self.get(run_id, RunRecord.request).request

    def succeeded(self, run_id: str) -> RunRecord:
        """A run that has a result."""
        run = self.get(run_id)
        if run.status in ("queued", "running"):
            hint = f"Ask GET /v1/runs/{run.id} until it has succeeded."
            raise Conflict(f"The run is {run.status}, and has no result yet.", hint=hint)
        if run.status != "succeeded":
            cause = run.error["detail"] if run.error else None
            raise Conflict(f"The run has no result: its status is {run.status}.", hint=cause)
        return run
