"""Tables as Excel workbooks. Rows go through temporary files, not through memory."""

import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

from app.faults import Scalar, TooLarge
from app.tables.catalogue import COLUMNS
from app.tables.exports.frames import About, Parts, Sheet, dimensions_of, slices, to_arrow

MAX_ROWS = 1_048_575
"""What a sheet holds below its headings."""
_PIECE_BYTES = 1 << 20
_EXACT_INTEGERS = 10**15


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and some need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return repr(self).removesuffix(".0")


def write_workbook(parts: Parts, about: About) -> Iterator[bytes]:
    """The table on the first sheet, then the sheets about it."""
    import xlsxwriter

    _refuse_too_many_rows(parts)
    with tempfile.TemporaryFile() as file:
        with tempfile.TemporaryDirectory(prefix="cohorta-") as folder:
            options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
            book = xlsxwriter.Workbook(file, options)
            book.set_properties({"author": "Cohorta"})
            heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"})
            others, title = about.sheets(), about.title.capitalize()
            first = book.add_worksheet(f"{title} table" if title in others else title)
            _write_table(book, first, parts, heading)
            for name, tables in others.items():
                _write_sheet(book, book.add_worksheet(name), tables, heading)
            book.close()
        file.seek(0)
        while piece := file.read(_PIECE_BYTES):
            yield piece


def _refuse_too_many_rows(parts: Parts) -> None:
    rows = 0
    for read in parts:
        rows += len(read())
        if rows > MAX_ROWS:
            raise TooLarge(
                f"The table has more than the {MAX_ROWS:,} rows that an Excel sheet holds.",
                hint="Ask for sums, for fewer years or regions, or for Parquet or CSV.",
                field="format",
                value="xlsx",
            )


def _write_table(book: Any, sheet: Any, parts: Parts, heading: Any) -> None:
    people = book.add_format({"num_format": "#,##0.0"})
    whole_people = book.add_format({"num_format": "#,##0"})
    row = 0
    for number, frame in enumerate(slices(parts, rows=10_000)):
        if number == 0:
            labels = dimensions_of(frame)
            for position, name in enumerate(frame.columns):
                texts = [name, *map(str, frame[name].unique())] if name in labels else [name]
                width = min(max(map(len, texts)) + 4, 40)
                style = None
                if name in COLUMNS and COLUMNS[name].type == "count":
                    style = people if (frame[name] % 1 > 0).any() else whole_people
                sheet.set_column(position, position, max(width, 9 if name in labels else 13), style)
            _write_row(sheet, 0, list(frame.columns), heading)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
        for cells in zip(*(column.to_pylist() for column in to_arrow(frame).columns), strict=True):
            row += 1
            _write_row(sheet, row, cells)
    sheet.autofilter(0, 0, row, len(frame.columns) - 1)


def _write_sheet(book: Any, sheet: Any, tables: Sheet, heading: Any) -> None:
    left = book.add_format({"align": "left"})
    sheet.set_column(0, 0, 30, left)
    sheet.set_column(1, 20, 24, left)
    row = 0
    for table in tables:
        for number, cells in enumerate(table):
            _write_row(sheet, row + number, cells, None if number else heading)
        row += len(table) + 1


def _write_row(sheet: Any, row: int, cells: Sequence[Scalar], style: Any = None) -> None:
    """Text is written as text, whatever it looks like."""
    for column, cell in enumerate(cells):
        if type(cell) is float or (type(cell) is int and abs(cell) <= _EXACT_INTEGERS):
            sheet.write_number(row, column, _Exact(cell), style)
        elif type(cell) is bool:
            sheet.write_boolean(row, column, cell, style)
        elif cell:
            sheet.write_string(row, column, str(cell), style)
