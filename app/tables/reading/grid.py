"""Find the table in a grid of texts: its titles, its headings, its body and its notes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.faults import InputError
from app.tables.reading.context import Context
from app.tables.reading.header_rows import count, first_filled, header_rows, is_note, kind_of_label
from app.tables.reading.measures import measure_in
from app.tables.reading.numbers import looks_numeric
from app.tables.reading.periods import split_off_year
from app.tables.reading.records import Codes
from app.tables.reading.spans import paths_of
from app.tables.reading.titles import holds_for_table
from app.tables.reading.vocabulary import is_total, is_word, role_named

SECTION = "section"
"""The heading of labels that stand on a row of their own, above the rows that they apply to."""
_MAX_ROWS_ABOVE = 100
_MAX_HEADINGS = 10_000
_MAX_ROWS_BELOW = 2000
_MAX_NOTES = 15
_MAX_CELLS = 300_000
"""The most cells that are looked at one by one, at either end of a grid."""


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
    doubtful_line: int | None = None
    """The first line below the table, if it was taken for a note but might be a row."""

    def report(self, context: Context) -> None:
        """Say where the table stands in its file."""
        context.account["header_rows"] = list(self.header_lines)
        context.account["data_rows"] = self.lines[[0, -1]].tolist()
        if self.doubtful_line:
            context.notice("notes_left_out", f"Line {self.doubtful_line} was taken for a note.")


def find_body(grid: Grid, context: Context) -> Body | None:
    """The table of a grid, or None if no headings stand above rows of values."""
    filled = np.zeros(len(grid.lines), dtype=np.int32)
    for column in grid.columns:
        filled += np.asarray(pc.not_equal(column, ""))
    rows = np.flatnonzero(filled)
    top = grid.rows(rows[: min(_MAX_ROWS_ABOVE, _MAX_CELLS // max(len(grid.columns), 1))])
    if given := context.option("header_rows"):
        header = [i for i, row in enumerate(rows[: len(top)]) if grid.lines[row] in given]
        if len(header) < len(set(given)):
            return None
    else:
        header = header_rows(top, rows)
    if not header:
        return None
    titles = [_title(row) for row in top[: header[0]]]
    headings = [top[i] for i in header]
    if len({text for row in headings for text in row}) > _MAX_HEADINGS:
        raise context.error(
            f"There are over {_MAX_HEADINGS:,} different headings.", "Give one row per cell."
        )
    body: Codes = rows[header[-1] + 1 :]
    if filled.max() > 1 and not "".join(map("".join, top[header[-1] + 1 :][:1])).strip("-–—=_"):
        body = body[1:]  # A rule below the headings.
    if _numbers_the_columns(top[header[-1] + 1 :]):
        message = f"Line {grid.lines[body[0]]} was left out, as it only numbers the columns."
        context.notice("column_numbers_left_out", message)
        body = body[1:]
    below = body
    body, doubtful_line = _without_notes(grid, body, is_narrow=filled.max() == 1)
    notes = map(_title, grid.rows(below[len(body) :][:_MAX_NOTES]))
    body = _without_repeated_headings(grid, body, filled, headings)
    body, sections = _in_sections(grid, body, filled, titles)
    if not len(body):
        return None
    titles += filter(holds_for_table, notes)
    is_whole = body[-1] - body[0] + 1 == len(body)
    columns = []
    for number, (path, column) in enumerate(zip(paths_of(headings), grid.columns, strict=True), 1):
        cells = column[body[0] : body[-1] + 1] if is_whole else column.take(body)
        if path or pc.any(pc.not_equal(cells, "")).as_py():
            columns.append(GridColumn(path, cells, number))
    if sections is not None:
        columns.insert(0, GridColumn((SECTION,), sections, 0))
    header_lines = grid.lines[rows[header]].tolist()
    return _in_one_block(Body(columns, grid.lines[body], titles, header_lines, doubtful_line))


def _numbers_the_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is 1, 2, 3 and so on, and no row of age 1 or of commune 1."""
    if len(rows) < 3:
        return False
    first, second = (list(filter(None, row)) for row in rows[:2])
    is_counted = len(first) > 2 and first == [str(i + 1) for i in range(len(first))]
    labels = {next(filter(None, row)) for row in rows[1:]}
    fills_a_gap = "2" in labels and "1" not in labels
    return is_counted and not fills_a_gap and (second[0] == "0" or second[0][0] not in "123456789")


def _title(row: list[str]) -> str:
    """A row as one text. Two cells are often a name and its label: `Sex: Males`."""
    cells = list(filter(None, row))
    is_pair = len(cells) == 2 and role_named(cells[0])
    return f"{cells[0].rstrip(': ')}: {cells[1]}" if is_pair else " ".join(cells)


def _in_one_block(body: Body) -> Body:
    """A table that continues beside itself, under the same headings, as one long table."""
    paths = [column.path for column in body.columns]
    width = paths.index(paths[0], 1) if paths.count(paths[0]) > 1 else 0
    if width < 2 or not paths[0] or paths != paths[:width] * (len(paths) // width):
        return body
    if role_named(paths[0][-1]) not in ("age", "year", "year_of_birth", "region"):
        return body
    blocks = [
        pa.chunked_array(
            [pa.array(c.cells.to_pylist(), pa.string()) for c in body.columns[i::width]]
        )
        for i in range(width)
    ]
    kept = np.flatnonzero(np.logical_or.reduce([np.asarray(pc.not_equal(b, "")) for b in blocks]))
    columns = [replace(c, cells=b.take(kept)) for c, b in zip(body.columns, blocks, strict=False)]
    return replace(body, columns=columns, lines=np.tile(body.lines, len(paths) // width)[kept])


def no_table(context: Context) -> InputError:
    hint = (
        "A table has headings above rows of numbers. If this one has, give their lines in "
        "options.header_rows, or options.separator."
    )
    return context.error("No table with rows was found in the file.", hint)


def _without_notes(grid: Grid, body: Codes, is_narrow: bool) -> tuple[Codes, int | None]:
    """The rows without the notes below them, and the line of a note that might be a row."""
    last = body[-min(_MAX_ROWS_BELOW, _MAX_CELLS // len(grid.columns)) :]
    rows = grid.rows(last)

    def is_data(row: list[str]) -> bool:
        return (is_narrow or count(row) > 1) and not (count(row) <= 2 and is_note(row))

    def touches(i: int) -> bool:
        return i < len(rows) and (i == 0 or last[i] == last[i - 1] + 1)

    end = len(rows)
    while end and not (is_data(rows[end - 1]) and any(map(looks_numeric, rows[end - 1]))):
        end -= 1
    # Rows whose values are all missing belong to the table that they touch.
    while touches(end) and (
        is_data(rows[end]) or kind_of_label("".join(rows[end])) in ("age", "year", "region")
    ):
        end += 1
    is_doubtful = touches(end) and (not is_note(rows[end]) or any(map(looks_numeric, rows[end])))
    return body[: len(body) - len(rows) + end], int(grid.lines[last[end]]) if is_doubtful else None


def _without_repeated_headings(
    grid: Grid, body: Codes, filled: Codes, headings: list[list[str]]
) -> Codes:
    for heading in headings:
        same = body[filled[body] == count(heading)]
        for column, text in zip(grid.columns, heading, strict=True):
            if len(same) and text:
                same = same[np.asarray(pc.equal(column, text))[same]]
        body = body[~np.isin(body, same)]
    return body


def _in_sections(grid: Grid, body: Codes, filled: Codes, titles: list[str]) -> tuple[Codes, Any]:
    """The rows that are neither comments nor the labels of sections; and each row's section."""
    alone = np.flatnonzero(filled[body] == 1)
    if filled.max() == 1 or not 0 < len(alone) * len(grid.columns) <= _MAX_CELLS:
        return body, None
    rows = dict(zip(alone.tolist(), grid.rows(body[alone]), strict=True))
    keep = np.ones(len(body), dtype=bool)
    keep[[i for i, row in rows.items() if max(row).startswith("# ")]] = False
    texts = {i: max(row) for i, row in rows.items() if keep[i]}
    subject = measure_in([*titles, *texts.values()])
    labels = {i: _section_label(text, subject) for i, text in texts.items()}
    column = grid.columns[first_filled(*rows.values())]
    beside = column.take(body[filled[body] > 1][:200]).to_pylist()
    kinds = {kind_of_label(label) for label in labels.values() if not is_total(label)}
    usual = {kind_of_label(label) for label in beside if label and not is_total(label)}
    are_names = usual <= {None, "region"} and len(set(beside)) == len(beside)
    are_names &= not any(
        is_word("value", label) for label in labels.values() if not is_total(label)
    )
    are_rows = are_names if kinds == {None} else bool(kinds) and kinds <= usual
    if not labels or len(kinds) > 1 or are_rows:
        return body[keep], None
    first = "Total"
    if keep[: min(labels)].any():
        # The first section's label may stand above the headings. If not, it is the others' total.
        above = (_section_label(title, subject) for title in titles)
        titled = [x for x in above if kind_of_label(x) in kinds - {None}]
        if not titled and (len(labels) < 2 or not any(kinds)):
            return body[keep], None
        first = titled[-1] if titled else first
    keep[list(labels)] = False
    sections = pa.array([first, *labels.values()])
    return body[keep], sections.take(np.searchsorted(list(labels), np.flatnonzero(keep)))


def _section_label(text: str, subject: str | None) -> str:
    """`2021` of `Bevölkerung 2021`."""
    year, rest = split_off_year(text)
    return year if year and subject and measure_in([rest]) == subject else text
