"""Stored datasets."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, cast

from sqlalchemy import Select, select
from sqlalchemy.exc import IntegrityError

from app.faults import Notice
from app.storage.models import DatasetRecord, DatasetUse
from app.storage.owned import OwnedRecords
from app.tables.exports import json_rows
from app.tables.kinds import Kind, kind_of
from app.tables.parquet import decode_frame, encode_frame
from app.tables.table import AgeDefinition, Table

PREVIEW_ROWS = 10


class Datasets(OwnedRecords[DatasetRecord]):
    noun = "dataset"

    @property
    def model(self) -> type[DatasetRecord]:
        return DatasetRecord

    def users_of(self, record_id: str) -> Select[str]:
        return select(DatasetUse.run_id).where(DatasetUse.dataset_id == record_id)

    def add(
        self,
        table: Table,
        *,
        name: str | None,
        kind: Kind | None,
        notices: Sequence[Notice],
        reading: dict[str, Any] | None = None,
    ) -> DatasetRecord:
        self.require_write_access()
        content = encode_frame(table.frame)
        digest = hashlib.sha256(content).hexdigest()
        record = DatasetRecord(
            office=self.office,
            name=name,
            kind=kind or kind_of(table),
            row_count=len(table),
            columns=list(table.frame.columns),
            age_definition=table.age_definition,
            sha256=digest,
            reading=reading,
            preview=json_rows(table.frame.head(PREVIEW_ROWS)),
            notices=[asdict(notice) for notice in notices],
            content=content,
            idempotency_key=self.idempotency_key,
            fingerprint=self.fingerprint(lambda: [digest, name, kind, table.age_definition]),
        )
        try:
            with self.database.transaction() as session:
                session.add(record)
        except IntegrityError:
            if earlier := self.added_before(record.fingerprint):
                return earlier
            raise
        return record

    def load(self, dataset_id: str) -> tuple[Table, str]:
        """A dataset's table and its hash."""
        record = self.get(dataset_id, DatasetRecord.content)
        age_definition = cast(AgeDefinition | None, record.age_definition)
        return Table(decode_frame(record.content), dataset_id, age_definition), record.sha256
