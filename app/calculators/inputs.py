"""The tables and runs that a request names, fetched and checked."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from app.faults import InputError, NotFound, Notice, TooLarge
from app.schemas.runs import Input
from app.schemas.tables import TableInput
from app.settings import Settings
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.checking import check_table, columns_of, conform
from app.tables.parquet import encode_frame
from app.tables.table import Table


@dataclass
class Inputs:
    """Serves one request, and keeps the notices about it and the list of what it used."""

    store: Store
    settings: Settings
    notices: list[Notice] = field(default_factory=list)
    used: list[Input] = field(default_factory=list)
    cells_read: int = 0

    def table(self, given: TableInput, place: str) -> Table:
        """The table at a place of the request, such as `hypotheses[0]`, with its spec's columns."""
        if given.dataset is not None:
            stored, digest = self.dataset(given.dataset, place)
            self._count(stored.frame.size, place)
            table = conform(stored, given.spec, place, self.notices)
        else:
            self._count(check_given_size(given, place, self.settings), place)
            columns = given.columns or columns_of(given.rows or [], place)
            table = check_table(columns, given.spec, place, self.notices)
            digest = hashlib.sha256(encode_frame(table.frame)).hexdigest()
        self.used.append(Input(table=place, dataset=given.dataset, sha256=digest))
        if given.age_definition is None:
            return table
        if table.age_definition not in (None, given.age_definition):
            raise InputError(
                f"The dataset counts age as {table.age_definition!r}.",
                hint="Leave age_definition out, or upload the dataset with another.",
                field=f"{place}.age_definition",
                value=given.age_definition,
            )
        return replace(table, age_definition=given.age_definition)

    def tables(self, given: Sequence[TableInput], place: str) -> list[Table]:
        return [self.table(table, f"{place}[{i}]") for i, table in enumerate(given)]

    def dataset(self, dataset_id: str, place: str) -> tuple[Table, str]:
        """A stored table and its hash."""
        try:
            return self.store.datasets.load(dataset_id)
        except NotFound as error:
            raise NotFound.of(replace(fault, table=place) for fault in error.faults) from None

    def run(self, run_id: str, place: str) -> RunRecord:
        """A run that has succeeded."""
        try:
            run = self.store.runs.succeeded(run_id)
        except NotFound as error:
            raise NotFound.of(replace(fault, field=place) for fault in error.faults) from None
        digest = hashlib.sha256(self.store.runs.request(run_id).encode()).hexdigest()
        self.used.append(Input(table=place, run=run_id, sha256=digest))
        return run

    def notice(self, code: str, message: str, table: str | None = None) -> None:
        notice = Notice(code, message, table)
        if notice not in self.notices:
            self.notices.append(notice)

    def check_size(self, cells: int) -> None:
        """Refuse work on more cells than the settings allow. Call it before making the arrays."""
        if cells > self.settings.max_run_cells:
            raise TooLarge(
                f"The request would produce {cells:,} cells; "
                f"the limit is {self.settings.max_run_cells:,}.",
                hint="Ask for fewer years, scenarios or regions, or raise COHORTA_MAX_RUN_CELLS.",
            )

    def _count(self, cells: int, place: str) -> None:
        """A short request can name a large dataset many times."""
        self.cells_read += cells
        if self.cells_read > self.settings.max_request_cells:
            raise TooLarge(
                f"The request's tables hold more than {self.settings.max_request_cells:,} cells.",
                hint="Split the request, or raise COHORTA_MAX_REQUEST_CELLS.",
                table=place,
            )


def check_given_size(given: TableInput, place: str, settings: Settings) -> int:
    """The cells of a table given as JSON, those that its rows leave out included."""
    if given.columns:
        rows, columns = max(map(len, given.columns.values())), len(given.columns)
    else:
        rows = len(given.rows or [])
        columns = len(set().union(*(row for row in given.rows or [] if isinstance(row, dict))))
    for noun, count, most in (
        ("rows", rows, settings.max_table_rows),
        ("cells", rows * columns, settings.max_table_cells),
    ):
        if count > most:
            raise TooLarge(
                f"The table has {count:,} {noun}; the limit is {most:,}.",
                hint=f"Split it, or raise COHORTA_MAX_TABLE_{noun.upper()}.",
                table=place,
            )
    return rows * columns
