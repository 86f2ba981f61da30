"""Read the stored parts of a result. Callers hold a run that `Runs.succeeded` gave them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Select, event, select

from app.faults import NotFound
from app.storage.database import Database
from app.storage.models import Attachment, ResultChunk, RunRecord, yearly_totals


class Box(NamedTuple):
    """The positions that a chunk covers."""

    scenario: int
    years: range
    regions: range


@dataclass(frozen=True)
class Results:
    database: Database

    def boxes(self, run: RunRecord) -> list[Box]:
        """The chunks of a result, in the order of its rows."""
        start = ResultChunk.scenario, ResultChunk.year_start, ResultChunk.region_start
        query = select(*start, ResultChunk.year_stop, ResultChunk.region_stop)
        with self.database.transaction() as session:
            rows = session.execute(query.filter_by(run_id=run.id).order_by(*start)).all()
        if not rows:
            raise _deleted()
        return [
            Box(scenario, range(year, year_stop), range(region, region_stop))
            for scenario, year, region, year_stop, region_stop in rows
        ]

    def chunk(self, run: RunRecord, box: Box) -> bytes:
        query = select(ResultChunk.content).filter_by(
            run_id=run.id,
            scenario=box.scenario,
            year_start=box.years.start,
            region_start=box.regions.start,
        )
        content = self._content(query)
        if content is None:
            raise _deleted()
        return content

    def totals(self, run: RunRecord, counts: Sequence[str]) -> Sequence[Sequence[Any]]:
        """Rows of scenario, year, region and the counts named, in no particular order."""
        columns = [yearly_totals.c[name] for name in ("scenario", "year", "region", *counts)]
        with self.database.transaction() as session:
            rows = session.execute(select(*columns).filter_by(run_id=run.id)).all()
        if not rows:
            raise _deleted()
        return rows

    def attachment(self, run: RunRecord, name: str) -> bytes | None:
        return self._content(select(Attachment.content).filter_by(run_id=run.id, name=name))

    def attachment_names(self, run: RunRecord) -> Sequence[str]:
        query = select(Attachment.name).filter_by(run_id=run.id).order_by(Attachment.name)
        with self.database.transaction() as session:
            return session.scalars(query).all()

    def _content(self, query: Select[bytes]) -> bytes | None:
        with self.database.autocommit() as session:
            connection = session.connection()
            if self.database.is_postgresql:
                event.listen(connection, "before_cursor_execute", _fetch_binary)
            return connection.scalar(query)


def _fetch_binary(_: object, cursor: Any, *__: object) -> None:
    """PostgreSQL sends bytes as hexadecimal text unless asked, which is several times slower."""
    cursor.format = 1


def _deleted() -> NotFound:
    return NotFound("The run was deleted while it was being read.")
