"""The sheets of an XLSX workbook, as grids of texts."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import reduce
from itertools import chain

import numpy as np
import pyarrow as pa

from app.faults import Refusal, name_some
from app.tables.reading.context import Context
from app.tables.reading.grid import Grid
from app.tables.reading.numbers import number_text
from app.tables.reading.vocabulary import folded

# What one cell of a sheet's rectangle takes in memory while it is read, even if it is empty.
_BYTES_PER_CELL = 100
_FILLED_CELL = re.compile(rb"<(?:\w{1,20}:)?c(\s[^<>]*[^<>/]|\s|)>")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d*)""")
_ROW = re.compile(rb"<(?:\w{1,20}:)?row\b([^<>]*)>")
_SHARED_TEXT = re.compile(rb"""t\s*=\s*["']s["'][^<>]{0,200}>\s*<[\w:]{1,22}>\s*(\d{1,9})""")
_ERROR_TYPE = re.compile(rb"""(<(?:\w{1,20}:)?c\s[^<>]{0,200}?\bt=["'])e(?=["'])""")
_RAISED_DIGITS = re.compile(
    rb'<r><rPr>(?:<[^<>]{1,99}/>){0,15}<vertAlign val="superscript" ?/>(?:<[^<>]{1,99}/>){0,15}'
    rb"</rPr><t[^<>]{0,30}>[\d ,;()]{1,10}</t></r>"
)
_PERCENT_FORMAT = re.compile(rb'numFmtId="(9|10)"|formatCode="[^"]{0,40}[0#](\\? )?%')


class Workbook:
    """A workbook whose size has been checked."""

    def __init__(self, content: bytes, context: Context) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.context = context
        context.account["format"] = "xlsx"
        with self._refusing_damage():
            self.book = CalamineWorkbook.from_filelike(self._checked(content))
            sheets = [s for s in self.book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def name_of(self, wanted: str | int) -> str:
        """A sheet by its name or, failing that, by its position from 1."""
        named = next((name for name in self.names if folded(name) == folded(str(wanted))), None)
        if named is None and isinstance(wanted, int) and 1 <= wanted <= len(self.names):
            return self.names[wanted - 1]
        if named is None:
            hint = f"The sheets are {name_some(self.names, 30)}."
            raise self.context.error(f"There is no sheet {wanted}.", hint, field="options.sheet")
        return named

    def grid(self, name: str) -> Grid:
        with self._refusing_damage():
            rows = self.book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        columns = zip(*rows, strict=True)
        texts = [pa.array([cell_text(cell) for cell in cells], pa.string()) for cells in columns]
        return Grid(texts, np.arange(1, len(rows) + 1))

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (Refusal, KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # A panic of calamine's Rust code is no Exception.
            hint = "Open it in a spreadsheet, and save it again as XLSX or CSV."
            raise self.context.error("The workbook is damaged.", hint) from None

    def _checked(self, content: bytes) -> io.BytesIO:
        """The workbook packed anew, so that calamine sees only what was measured.

        Error cells become text on the way: calamine would read #DIV/0! as an empty cell.
        Raised footnote digits go: it would join them to the number before them.
        """
        source, packed = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
        self.context.check_size(unpacked_bytes=sum(part.file_size for part in source.infolist()))
        if "xl/workbook.xml" not in source.namelist():
            hint = "Unpack the archive, or save the spreadsheet as XLSX or CSV."
            raise self.context.error("The file is a ZIP archive, but no XLSX workbook.", hint)
        names = sorted(set(source.namelist()), key=lambda name: "sharedstrings" not in name.lower())
        text_sizes, cells, text_bytes = np.zeros(1, dtype=np.int64), 0, 0
        with zipfile.ZipFile(packed, "w") as target:
            for name in (name for name in names if name.lower().endswith((".xml", ".rels"))):
                with source.open(name) as part:
                    xml = part.read(source.getinfo(name).file_size)
                if b"superscript" in xml:
                    xml = _RAISED_DIGITS.sub(b"", xml)
                if "sharedstrings" in name.lower():
                    xml = re.sub(rb"""\suniqueCount\s*=\s*["'][^"']*["']""", b"", xml)
                    items = re.split(rb"<(?:\w{1,20}:)?si\b", xml)[1:]
                    text_sizes = np.array([*map(len, items), 0])
                elif name.lower().endswith("styles.xml"):
                    self.context.has_percent_format = bool(_PERCENT_FORMAT.search(xml))
                if b"sheetData" in xml and "sharedstrings" not in name.lower():
                    rows, columns = _extent(xml)
                    self.context.check_shape(rows - 1, columns)
                    cells += rows * columns
                    used = np.array(_SHARED_TEXT.findall(xml), dtype="S9").astype(np.int64)
                    text_bytes += int(text_sizes.take(used, mode="clip").sum())
                    self.context.check_size(0, cells, max(cells * _BYTES_PER_CELL, text_bytes))
                    if b't="e"' in xml or b"t='e'" in xml:
                        xml = _ERROR_TYPE.sub(rb"\1str", xml)
                target.writestr(name, xml)
        packed.seek(0)
        return packed


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row and column that hold something. Formatting alone does not count."""
    last_row, letters, unplaced = 0, {b""}, 0
    for cell in _FILLED_CELL.finditer(xml):
        if place := _PLACE.search(cell[1]):
            letters.add(place[1][:9])
            last_row = max(last_row, int(place[2] or 0))
        else:
            unplaced += 1
    columns = max(
        reduce(lambda n, letter: 26 * n + letter - 64, word.upper(), 0) for word in letters
    )
    if not unplaced:
        return last_row, columns
    # Cells without an address follow one another in their row.
    _, *pieces = _ROW.split(xml)
    places = filter(None, map(_PLACE.search, pieces[::2]))
    rows = max(chain([last_row, len(pieces) // 2], (int(place[2] or 0) for place in places)))
    widths = (len(re.findall(rb"<(?:\w{1,20}:)?c\b", row)) for row in pieces[1::2])
    return rows, columns + max(widths, default=unplaced)


def cell_text(cell: object) -> str:
    """A typed cell as a text file would hold it."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    return "" if cell is None else str(cell)
