"""Read the stored parts of a result. Callers hold a run that `Runs.succeeded` gave them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Select, event, select, tuple_

from app.faults import NotFound
from app.storage.database import Database
from app.storage.models import Attachment, ResultChunk, RunRecord, yearly_totals

_START = ResultChunk.scenario, ResultChunk.year_start, ResultChunk.region_start
_CHUNKS_PER_QUERY = 16


class Box(NamedTuple):
    """The positions that a chunk covers."""

    scenario: int
    years: range
    regions: range


@dataclass(frozen=True)
class Results:
    database: Database

    def boxes(self, run: RunRecord, years: range, regions: range) -> list[Box]:
        """The chunks that overlap these positions, in the order of the result's rows."""
        query = (
            select(*_START, ResultChunk.year_stop, ResultChunk.region_stop)
            .filter_by(run_id=run.id)
            .where(ResultChunk.year_start < years.stop, ResultChunk.year_stop > years.start)
            .where(ResultChunk.region_start < regions.stop, ResultChunk.region_stop > regions.start)
        )
        with self.database.autocommit() as session:
            rows = session.execute(query.order_by(*_START)).all()
        if not rows:
            raise _deleted()
        return [
            Box(scenario, range(year, year_stop), range(region, region_stop))
            for scenario, year, region, year_stop, region_stop in rows
        ]

    def chunks(self, run: RunRecord, boxes: Sequence[Box]) -> Iterator[bytes]:
        """The contents of boxes that are in the order of the rows, fetched a few at a time."""
        starts = [(box.scenario, box.years.start, box.regions.start) for box in boxes]
        query = select(ResultChunk.content).filter_by(run_id=run.id).order_by(*_START)
        for first in range(0, len(starts), _CHUNKS_PER_QUERY):
            wanted = starts[first : first + _CHUNKS_PER_QUERY]
            contents = self._contents(query.where(tuple_(*_START).in_(wanted)))
            if len(contents) < len(wanted):
                raise _deleted()
            yield from contents

    def totals(self, run: RunRecord, counts: Sequence[str]) -> Sequence[Sequence[Any]]:
        """Rows of scenario, year, region and the counts named, in no particular order."""
        columns = [yearly_totals.c[name] for name in ("scenario", "year", "region", *counts)]
        with self.database.transaction() as session:
            rows = session.execute(select(*columns).filter_by(run_id=run.id)).all()
        if not rows:
            raise _deleted()
        return rows

    def attachment(self, run: RunRecord, name: str) -> bytes | None:
        found = self._contents(select(Attachment.content).filter_by(run_id=run.id, name=name))
        return found[0] if found else None

    def attachment_names(self, run: RunRecord) -> Sequence[str]:
        query = select(Attachment.name).filter_by(run_id=run.id).order_by(Attachment.name)
        with self.database.transaction() as session:
            return session.scalars(query).all()

    def _contents(self, query: Select[bytes]) -> Sequence[bytes]:
        with self.database.autocommit() as session:
            connection = session.connection()
            if self.database.is_postgresql:
                event.listen(connection, "before_cursor_execute", _fetch_binary)
            return connection.scalars(query).all()


def _fetch_binary(_: object, cursor: Any, *__: object) -> None:
    """PostgreSQL sends bytes as hexadecimal text unless asked, which is several times slower."""
    cursor.format = 1


def _deleted() -> NotFound:
    return NotFound("The run was deleted while it was being read.")
