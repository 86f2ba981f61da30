"""Queries that are the same for everything that an office owns."""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar, Generic, TypeVar

from sqlalchemy import ColumnElement, Select, delete, select, tuple_
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import InstrumentedAttribute, undefer

from app.faults import Conflict, InputError, NotFound, name_some, printable
from app.storage.database import Database
from app.storage.models import Owned
from app.storage.refusals import Forbidden

Record = TypeVar("Record", bound=Owned)

_ID = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True)
class OwnedRecords(Generic[Record]):
    """One office's records. To it, those of another office do not exist."""

    noun: ClassVar[str]

    database: Database
    office: str
    read_only: bool = False
    idempotency_key: str | None = None

    @property
    def model(self) -> type[Record]:
        raise NotImplementedError

    def users_of(self, record_id: str) -> Select[str]:
        """The ids of the runs that refer to a record."""
        raise NotImplementedError

    def get(self, record_id: str, *also: InstrumentedAttribute[Any]) -> Record:
        """A record, `also` with the large columns named."""
        query = select(self.model).where(*self._is(record_id)).options(*map(undefer, also))
        with self.database.autocommit() as session:
            record = session.scalar(query)
        if record is None:
            raise self._not_found(record_id)
        return record

    def page(
        self, *, limit: int, cursor: str | None, name: str | None = None, **equal: str | None
    ) -> tuple[Sequence[Record], str | None]:
        """Records, newest first, and the cursor of the next page. `name` matches any part."""
        model = self.model
        filters = {column: value for column, value in equal.items() if value is not None}
        query = select(model).filter_by(office=self.office, **filters)
        if name is not None:
            query = query.where(model.name.icontains(name, autoescape=True))
        if cursor is not None:
            query = query.where(tuple_(model.created_at, model.id) < _position(cursor))
        query = query.order_by(model.created_at.desc(), model.id.desc()).limit(limit + 1)
        with self.database.autocommit() as session:
            records = session.scalars(query).all()
        if len(records) <= limit:
            return records, None
        last = records[limit - 1]
        return records[:limit], f"{(last.created_at - _EPOCH) // _MICROSECOND}_{last.id}"

    def added_before(self, fingerprint: str | None) -> Record | None:
        """What an earlier request with the same idempotency key stored."""
        if self.idempotency_key is None:
            return None
        key = {"office": self.office, "idempotency_key": self.idempotency_key}
        with self.database.autocommit() as session:
            record = session.scalar(select(self.model).filter_by(**key))
        if record is not None and record.fingerprint != fingerprint:
            raise InputError(
                f"This key came with another request, which made the {self.noun} {record.id}.",
                hint="Use a new key for each new request.",
                field="Idempotency-Key",
                value=self.idempotency_key,
            )
        return record

    def fingerprint(self, request: Callable[[], object]) -> str | None:
        """A hash of what a request asks for, if it has an idempotency key."""
        if self.idempotency_key is None:
            return None
        text = json.dumps(request(), sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()

    def require_write_access(self) -> None:
        if self.read_only:
            raise read_only_key()

    def delete(self, record_id: str) -> None:
        self.require_write_access()
        statement = delete(self.model).where(*self._is(record_id)).returning(self.model.id)
        try:
            with self.database.transaction() as session:
                deleted = session.scalar(statement)
        except IntegrityError:
            with self.database.transaction() as session:
                users = session.scalars(self.users_of(record_id)).all()
            raise Conflict(
                f"The {self.noun} is used by these runs: {name_some(users)}.",
                hint="Delete them first.",
            ) from None
        if deleted is None:
            raise self._not_found(record_id)

    def _is(self, record_id: str) -> tuple[ColumnElement[bool], ...]:
        if not re.fullmatch(_ID, record_id):
            raise self._not_found(record_id)
        return self.model.id == record_id, self.model.office == self.office

    def _not_found(self, record_id: str) -> NotFound:
        return NotFound(
            f"There is no {self.noun} {printable(record_id)}.",
            hint=f"GET /v1/{self.noun}s lists those that exist.",
            value=record_id,
        )


def _position(cursor: str) -> tuple[datetime, str]:
    match = re.fullmatch(f"([0-9]{{1,17}})_({_ID})", cursor)
    if match is None:
        raise invalid_cursor(cursor)
    return _EPOCH + int(match[1]) * _MICROSECOND, match[2]


def read_only_key() -> Forbidden:
    hint = "Storing, cancelling and deleting need a read-write key."
    return Forbidden("The key is read-only.", hint=hint)


def invalid_cursor(cursor: str) -> InputError:
    return InputError(
        "This is no cursor of this list.",
        hint="Use `next` of the page before.",
        field="cursor",
        value=cursor,
    )
