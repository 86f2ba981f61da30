"""Find the table in a grid of texts: its titles, its headings, its body and its notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.faults import InputError
from app.tables.reading.context import Context
from app.tables.reading.numbers import looks_numeric
from app.tables.reading.periods import ages_of, whole_number, year_of, years_in
from app.tables.reading.records import Codes
from app.tables.reading.vocabulary import (
    canton_code,
    is_total,
    is_word,
    look_up,
    measure_named,
    role_named,
)

SECTION = "section"
"""The heading of labels that stand on a row of their own, above the rows that they apply to."""
_MAX_ROWS_ABOVE = 100
_MAX_ROWS_BELOW = 2000
_MAX_HEADER_ROWS = 8
_TITLE_LENGTH = 50
_DOTS = ("..", "...", "…", ":")


@dataclass(frozen=True)
class Grid:
    """Arrow arrays of trimmed text, one per column, and the line of each row."""

    columns: list[Any]
    lines: Codes

    def rows(self, positions: Codes) -> list[list[str]]:
        cells = (column.take(positions).to_pylist() for column in self.columns)
        return [list(row) for row in zip(*cells, strict=True)]


@dataclass(frozen=True)
class GridColumn:
    """The headings above a column, from the top down, and its cells as an Arrow array."""

    path: tuple[str, ...]
    cells: Any
    number: int

    @property
    def heading(self) -> str:
        return " ".join(self.path)[:200] or f"#{self.number}"

    @property
    def names(self) -> list[str]:
        """All that an option may call the column."""
        return [f"#{self.number}", self.heading, *reversed(self.path)]


@dataclass(frozen=True)
class Body:
    """The columns of a table, without what stands around them."""

    columns: list[GridColumn]
    lines: Codes
    titles: Sequence[str] = ()
    header_lines: Sequence[int] = ()

    @property
    def place(self) -> dict[str, Any]:
        """Where the table stands in its file."""
        return {"header_rows": list(self.header_lines), "data_rows": self.lines[[0, -1]].tolist()}


def find_body(grid: Grid, context: Context) -> Body | None:
    """The table of a grid, or None if no headings stand above rows of values."""
    filled = np.zeros(len(grid.lines), dtype=np.int32)
    for column in grid.columns:
        filled += np.asarray(pc.not_equal(column, ""))
    rows = np.flatnonzero(filled)
    top = grid.rows(rows[:_MAX_ROWS_ABOVE])
    if given := context.option("header_rows"):
        header = [i for i, row in enumerate(rows[: len(top)]) if grid.lines[row] in given]
        if len(header) < len(set(given)):
            return None
    else:
        header = _header(top, rows)
    if not header:
        return None
    titles = [" ".join(filter(None, row)) for row in top[: header[0]]]
    headings = [top[i] for i in header]
    body: Codes = rows[header[-1] + 1 :]
    body = body[: _end_of_body(grid, body, is_narrow=filled.max() == 1)]
    body, sections = _without_interruptions(grid, body, filled, headings)
    if not len(body):
        return None
    is_whole = body[-1] - body[0] + 1 == len(body)
    columns = []
    for number, (path, column) in enumerate(zip(_paths(headings), grid.columns, strict=True), 1):
        cells = column[body[0] : body[-1] + 1] if is_whole else column.take(body)
        if path or pc.any(pc.not_equal(cells, "")).as_py():
            columns.append(GridColumn(path, cells, number))
    if sections is not None:
        columns.insert(0, GridColumn((SECTION,), sections, 0))
    return Body(columns, grid.lines[body], titles, grid.lines[rows[header]].tolist())


def no_table(context: Context) -> InputError:
    hint = (
        "A table has headings above rows of numbers. If this one has, give their lines in "
        "options.header_rows, or options.separator."
    )
    return context.error("No table with rows was found in the file.", hint)


def _count(row: list[str]) -> int:
    return len(row) - row.count("")


def _is_note(row: list[str]) -> bool:
    first = next(filter(None, row))
    is_marked = bool(re.match(r"[#©]|```|\d\) |\(\d\) ", first)) or first.endswith(":")
    return is_marked or (_count(row) <= 2 and is_word("note", first.partition(":")[0]))


def _is_known(text: str) -> bool:
    return bool(role_named(text) or measure_named(text) or is_word("value", text))


def _header(top: list[list[str]], positions: Codes) -> list[int]:
    """The rows of headings: those that stand together above the first row of values."""
    widest = max(map(_count, top), default=0)
    start = _first_data_row(top, widest)
    if start is None:
        return []
    header: list[int] = []
    for i in reversed(range(start)):
        row = top[i]
        stands_alone = widest > 1 and _count(row) == 1
        if not header and (stands_alone and not _is_known(max(row))):
            continue
        if header:
            in_stub = stands_alone and row.index(max(row)) == _first_filled(top[start:])
            is_title = _count(row) <= 2 and max(map(len, row)) > _TITLE_LENGTH
            is_apart = positions[i] + 1 < positions[header[0]]
            if is_apart or in_stub or is_title or _is_note(row) or widest == 1:
                break
        header.insert(0, i)
    return header[-_MAX_HEADER_ROWS:]


def _first_filled(rows: list[list[str]]) -> int:
    return min(next(i for i, cell in enumerate(row) if cell) for row in rows)


def _first_data_row(top: list[list[str]], widest: int) -> int | None:
    """The first row of values below a row of headings. Short rows above may be `Rows: 25`."""
    has_headings = False
    for i, row in enumerate(top):
        is_short = _count(row) < min(widest, 3)
        if _count(row) < min(widest, 2) or (is_short and not has_headings and _is_note(row)):
            continue
        has_values = any(looks_numeric(cell) or cell in _DOTS for cell in row)
        if has_values and _is_axis(row, top[i - 1] if has_headings else []):
            has_headings |= not is_short or not row[0]
        elif has_headings and (has_values or _continues(row, top[i - 1])):
            return i
        elif not has_values:
            has_headings |= not is_short or not row[0] or any(map(_is_known, filter(None, row)))
    return None


def _continues(row: list[str], above: list[str]) -> bool:
    """Whether a row without a number has a label under its dimension's heading."""
    pairs = zip(map(role_named, above[:50]), row, strict=False)
    return any(
        role in ("sex", "nationality") and look_up(role, cell) for role, cell in pairs if role
    )


def _is_axis(row: list[str], above: list[str]) -> bool:
    """Whether the numbers of a row are years or ages that head columns."""
    places = [i for i, cell in enumerate(row) if looks_numeric(cell)]
    if not places or places[0] == 0:
        return False
    stub = [cell for cell in row[: places[0]] if cell]
    is_under_heading = any(
        cell and role_named(top) for cell, top in zip(row[: places[0]], above, strict=False)
    )
    if is_under_heading or any(is_total(cell) or ages_of(cell) for cell in stub):
        return False
    if stub and all(map(role_named, stub)):
        return True
    if any(map(_kind_of_label, stub)) and above:
        return False
    if all(years_in(row[i]) and year_of(row[i]) for i in places):
        return True
    ages = [whole_number(row[i]) for i in places]
    steps = [b - a for a, b in pairwise(ages) if a is not None and b is not None and a < 130]
    is_regular = sum(step in (1, 5) for step in steps) > 0.8 * len(places) - 1
    return is_regular and len(places) > (2 if stub else 1)


def _end_of_body(grid: Grid, body: Codes, *, is_narrow: bool) -> int:
    """How many rows are left without the notes below the table."""
    last = body[-_MAX_ROWS_BELOW:]
    rows = grid.rows(last)

    def is_data(row: list[str]) -> bool:
        return (is_narrow or _count(row) > 1) and not (_count(row) <= 2 and _is_note(row))

    end = len(rows)
    while end and not (is_data(rows[end - 1]) and any(map(looks_numeric, rows[end - 1]))):
        end -= 1
    # Rows whose values are all missing belong to the table that they touch.
    while end < len(rows) and (end == 0 or last[end] == last[end - 1] + 1):
        if not is_data(rows[end]) and not ages_of(max(rows[end])) and not year_of(max(rows[end])):
            break
        end += 1
    return len(body) - len(rows) + end


def _without_interruptions(
    grid: Grid, body: Codes, filled: Codes, headings: list[list[str]]
) -> tuple[Codes, Any]:
    """The rows that are neither repeated headings, comments nor sections; and their sections."""
    keep = np.ones(len(body), dtype=bool)
    for heading in headings:
        same = body[filled[body] == _count(heading)]
        for column, text in zip(grid.columns, heading, strict=True):
            if len(same) and text:
                same = same[np.asarray(pc.equal(column, text))[same]]
        keep &= ~np.isin(body, same)
    alone = np.flatnonzero(keep & (filled[body] == 1))
    if filled.max() == 1 or not 0 < len(alone) <= _MAX_ROWS_BELOW:
        return body[keep], None
    rows = dict(zip(alone.tolist(), grid.rows(body[alone]), strict=True))
    keep[[i for i, row in rows.items() if max(row).startswith("#")]] = False
    texts = {i: max(row) for i, row in rows.items() if keep[i]}
    column = _first_filled(list(rows.values()))
    beside = grid.columns[column].take(body[keep & (filled[body] > 1)][:200]).to_pylist()
    kinds = {_kind_of_label(text) for text in texts.values() if not is_total(text)}
    usual = {_kind_of_label(text) for text in beside if text and not is_total(text)}
    starts_table = bool(texts) and not keep[: min(texts)].any()
    if (
        not texts
        or len(kinds) > 1
        or (kinds and kinds <= usual)
        or not (starts_table or any(kinds))
    ):
        return body[keep], None
    keep[list(texts)] = False
    sections = pa.array(["Total", *texts.values()])
    return body[keep], sections.take(np.searchsorted(list(texts), np.flatnonzero(keep)))


def _kind_of_label(text: str) -> str | None:
    tests = {
        "sex": look_up("sex", text),
        "nationality": look_up("nationality", text),
        "year": years_in(text) and year_of(text),
        "age": ages_of(text),
        "measure": measure_named(text),
        "region": canton_code(text),
    }
    return next((kind for kind, passed in tests.items() if passed), None)


def _paths(headings: list[list[str]]) -> list[tuple[str, ...]]:
    """Each column's headings. One that has others beneath it also spans the blanks to its right."""
    paths = []
    spanning = [""] * len(headings)
    for own in zip(*headings, strict=True):
        path = list(own)
        for level, text in enumerate(own):
            is_above_others = any(own[level + 1 :])
            if text:
                spanning[level:] = [text * is_above_others, *[""] * (len(own) - level - 1)]
            elif is_above_others:
                path[level] = spanning[level]
        paths.append(tuple(" ".join(text.split()) for text in path if text))
    return paths
