"""CSV, TSV and their like, as a grid of texts."""

import csv
import io
import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from app.tables.reading.context import Context
from app.tables.reading.grid import Grid
from app.tables.reading.records import Codes

_SAMPLE_BYTES = 200_000
_BLOCK_BYTES = 4_000_000
_MAX_UNEVEN_ROWS = 200_000
_MAX_PADDING = 5_000_000
_DECLARED = re.compile(rb'"?sep ?= ?([,;|\t])"?[ ,;\t]*(?=\n)', re.IGNORECASE)
# Eurostat's TSV packs all dimensions into its first column: `unit,sex,age,geo\TIME_PERIOD`.
_PACKED = re.compile(rb"\w+(,\w+)+\\\w+\t")


def read_delimited(text: bytes, context: Context) -> Grid:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.endswith(b"\n"):
        text += b"\n"
    separator = context.option("separator")
    if declared := _DECLARED.match(text):
        separator, text = separator or declared[1].decode(), text[declared.end() :]
    if _PACKED.match(text):
        text = text.replace(b",", b"\t")
    sample = re.sub(r'"[^"]*"', "_", text[:_SAMPLE_BYTES].decode(errors="ignore")).split("\n")
    separator = separator or _separator(sample)
    context.account |= {"format": "csv", "separator": separator}
    if separator != " " and f'{separator} "'.encode() in text[:_SAMPLE_BYTES]:
        text = re.sub(rb'("[^"]*")|(?<=[%s]) +(?=")' % separator.encode(), rb"\1", text)
    width = _usual_count(sample, separator)[0] + 1
    line_count = text.count(b"\n")
    _check_shape(line_count, width, text, context)
    try:
        columns = _parse(text, separator, width, context)
    except (pa.ArrowException, csv.Error):
        message = "The file is not a table of text: a row is megabytes long, or is damaged."
        raise context.error(message, "Look for a quotation mark that is not closed.") from None
    lines = _lines(columns, line_count)
    if text.count(b'"') % 2 and any("\n" in column[-1].as_py() for column in columns):
        raise context.error("A quotation mark is not closed.", "Close it.", row=lines[-1])
    for i, column in enumerate(columns):
        columns[i] = pc.utf8_trim_whitespace(column)
    return Grid(columns, lines)


def _check_shape(lines: int, width: int, text: bytes, context: Context) -> None:
    """Short rows are padded, so one long row could make a small file take much memory."""
    context.check_shape(lines - 1, width)
    if lines * width > len(text) + _MAX_PADDING:
        message = f"Some rows have {width:,} cells, but most have far fewer."
        raise context.error(message, "Remove the empty cells and rows around the table.")


def _usual_count(lines: list[str], separator: str) -> tuple[int, int]:
    """How often a separator stands in most lines that have it, and in how many lines."""
    counts = Counter(line.count(separator) for line in lines if separator in line)
    return max(counts.items(), key=lambda item: item[::-1], default=(0, 0))


def _separator(lines: list[str]) -> str:
    """The most regular one. Commas count least, as they also stand in numbers and in notes.

    A space separates only quoted texts, each of which is `_` in these lines.
    """

    def regularity(separator: str) -> int:
        count, rows = _usual_count(lines, separator)
        return rows * min(count, 1 if separator == "," else 3)

    best = max("\t;|,", key=regularity)
    if sum("_ _" in line for line in lines) > _usual_count(lines, best)[1]:
        return " "
    return best if regularity(best) else ","


def _parse(text: bytes, separator: str, width: int, context: Context) -> list[Any]:
    """Arrow reads the rows of the usual width, and Python the titles and notes among them."""
    uneven: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        uneven[row.number - 1] = row.text
        return "skip" if len(uneven) <= _MAX_UNEVEN_ROWS else "error"

    names = [str(number) for number in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    if not uneven:
        return list(table.columns)
    rows = [next(csv.reader(io.StringIO(row), delimiter=separator), []) for row in uneven.values()]
    count, widest = len(table) + len(rows), max(width, *map(len, rows))
    _check_shape(count, widest, text, context)
    is_uneven = np.zeros(count, dtype=bool)
    is_uneven[list(uneven)] = True
    order = np.argsort(np.argsort(is_uneven, kind="stable"))
    columns = []
    for i in range(widest):
        even = table[i].chunks if i < width else [pa.repeat("", len(table))]
        rest = pa.array([row[i] if i < len(row) else "" for row in rows], pa.string())
        columns.append(pa.chunked_array([*even, rest]).take(order))
    return columns


def _lines(columns: list[Any], line_count: int) -> Codes:
    """The line on which each row starts. A quoted cell may hold several."""
    lines = np.arange(1, len(columns[0]) + 1)
    if len(lines) == line_count:
        return lines
    breaks = sum(pc.count_substring(column, "\n").to_numpy() for column in columns)
    return lines + np.cumsum(breaks) - breaks
