"""Tables as CSV and as JSON rows, with numbers that read back to the same bits."""

import codecs
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pydantic_core

from app.tables.exports.frames import About, Parts, json_rows, slices, to_arrow

# A spreadsheet takes text that starts with one of = + - @ for a formula, unless an apostrophe
# comes first. Plain CSV spares labels such as "- Zürich", which can call nothing.
_ANY_FORMULA = r"^('*\s*[-=+@])"
_ACTIVE_FORMULA = r"^('*\s*(?:[=+@]|-.*[(|!+*=]))"


def write_csv(parts: Parts, about: About) -> Iterator[bytes]:
    return _delimited(parts, ",", "\n", _ACTIVE_FORMULA)


def write_excel_csv(parts: Parts, about: About, *, decimal_comma: bool = False) -> Iterator[bytes]:
    """As Excel expects it in Switzerland: UTF-8 with its mark, and semicolons."""
    pieces = _delimited(parts, ";", "\r\n", _ANY_FORMULA, decimal_comma=decimal_comma)
    yield codecs.BOM_UTF8 + next(pieces)
    yield from pieces


def write_json(parts: Parts, about: About) -> Iterator[bytes]:
    """`{"rows": [...]}`, which a request takes as a table."""
    yield b'{"rows":['
    separator = b""
    for frame in slices(parts):
        if len(frame):
            yield separator + pydantic_core.to_json(json_rows(frame))[1:-1]
            separator = b","
    yield b"]}"


def _delimited(
    parts: Parts, separator: str, line_end: str, formula: str, *, decimal_comma: bool = False
) -> Iterator[bytes]:
    def written(column: pa.ChunkedArray) -> pa.ChunkedArray:
        if pa.types.is_string(column.type):
            return pc.replace_substring_regex(column, formula, r"'\1")
        if decimal_comma and pa.types.is_floating(column.type):
            return pc.replace_substring(column.cast(pa.string()), ".", ",")
        return column

    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator)
    for number, frame in enumerate(slices(parts)):
        if number == 0:
            yield (separator.join(frame.columns) + line_end).encode()
        table = to_arrow(frame)
        sink = pa.BufferOutputStream()
        columns = [written(column) for column in table.columns]
        pyarrow.csv.write_csv(pa.table(columns, table.column_names), sink, options)
        # Labels hold no line break, so each one ends a row.
        yield bytes(sink.getvalue()).replace(b"\n", line_end.encode())
