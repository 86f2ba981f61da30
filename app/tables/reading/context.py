"""What every step of a reading shares: the request, the limits and what has been found."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from app.faults import InputError, Notice, TooLarge
from app.tables.kinds import Kind
from app.tables.reading.options import ReadOptions
from app.tables.reading.vocabulary import folded

MAX_COLUMNS = 16_384


def storable(said: Any) -> Any:
    """Texts from a file, alone or in lists and objects, as any database can keep them."""
    if isinstance(said, dict):
        return {storable(key): storable(value) for key, value in said.items()}
    if isinstance(said, list):
        return [storable(item) for item in said]
    return re.sub("[\x00-\x08\x0a-\x1f]", " ", said[:4000]) if isinstance(said, str) else said


@dataclass(frozen=True)
class ReadLimits:
    """How much a file may hold."""

    unpacked_bytes: int
    rows: int
    cells: int


@dataclass
class Context:
    name: str
    kind: Kind | None
    options: ReadOptions
    limits: ReadLimits
    notices: list[Notice] = field(default_factory=list)
    account: dict[str, Any] = field(default_factory=dict)
    """How the file was read, for the response."""
    unused: list[str] = field(default_factory=list)
    """The headings of the columns that are left out."""
    applied: set[str] = field(default_factory=set)
    """The options, and the keys of `columns`, that have found their use."""
    is_balance: bool = False
    """Whether the file is a demographic balance, whose age is the age reached."""
    unlabelled_total: int | None = None
    """The line of a last row that is taken for a total because it has no label."""
    has_percent_format: bool = False
    """Whether a workbook shows some of its cells as percentages."""

    def error(self, message: str, hint: str | None = None, **details: Any) -> InputError:
        return InputError(message, hint=hint, table=self.name, **details)

    def notice(self, code: str, message: str) -> None:
        notice = Notice(code, storable(message), self.name)
        if notice not in self.notices:
            self.notices.append(notice)

    def count_subtotals(self, rows: int) -> None:
        if rows:
            self.account["subtotals"] = self.account.get("subtotals", 0) + int(rows)

    def option(self, name: str) -> Any:
        """The value of an option that the caller is going to apply."""
        self.applied.add(name)
        return getattr(self.options, name)

    def use_of(self, *headings: str) -> str | None:
        """What `options.columns` says about a column that goes by any of these headings."""
        for heading in headings if self._column_keys else ():
            if (key := self._column_keys.get(folded(heading))) is not None:
                self.applied.add(f"columns.{key}")
                return self.options.columns[key]
        return None

    @cached_property
    def _column_keys(self) -> dict[str, str]:
        return {folded(key): key for key in self.options.columns}

    def refuse_idle_options(self) -> None:
        given = self.options.model_dump(exclude_defaults=True)
        keys = [f"columns.{key}" for key in given.pop("columns", ())]
        for name in [*given, *keys]:
            if name not in self.applied:
                problem = "has no such heading" if name in keys else "gives this option no use"
                hint = "Correct it, or leave it out."
                raise self.error(f"The file {problem}: {name}.", hint, field=f"options.{name}")

    def check_size(self, rows: int = 0, cells: int = 0, unpacked_bytes: int = 0) -> None:
        """Refuse what is too large. Call it before the memory is taken."""
        for amount, limit, unit, setting in (
            (cells, self.limits.cells, "cells", "TABLE_CELLS"),
            (rows, self.limits.rows, "rows", "TABLE_ROWS"),
            (unpacked_bytes, self.limits.unpacked_bytes, "bytes once unpacked", "UNPACKED_BYTES"),
        ):
            if amount > limit:
                raise TooLarge(
                    f"The file has {min(amount, 10**18):,} {unit} or more; the limit is {limit:,}.",
                    hint=f"Upload a part of it, or raise COHORTA_MAX_{setting}.",
                    table=self.name,
                )

    def check_shape(self, rows: int, columns: int) -> None:
        self.check_size(rows, rows * columns)
        if columns > MAX_COLUMNS:
            message = f"The file has {columns:,} columns; the limit is {MAX_COLUMNS:,}."
            raise TooLarge(message, hint="Give one row per cell.", table=self.name)
