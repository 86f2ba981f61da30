"""Parquet and JSON tables, whose columns come with their names."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from app.tables.checking import columns_of
from app.tables.reading.context import Context
from app.tables.reading.grid import Body, GridColumn
from app.tables.reading.workbook import cell_text


def read_parquet(content: bytes, context: Context) -> Body:
    context.account["format"] = "parquet"
    try:
        metadata = pq.read_metadata(pa.BufferReader(content))
        names = _checked_names(metadata, context)
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=names)
        table = file.read(use_threads=False)
        table.validate(full=True)
        context.check_size(len(table), unpacked_bytes=sum(map(_unpacked_size, table.columns)))
        columns = dict(zip(names, map(_cells, table.columns), strict=True))
    except (pa.ArrowException, OSError, ValueError):
        raise context.error("The Parquet file is damaged.", "Write it again.") from None
    return _body(columns, len(table), context)


def _checked_names(metadata: Any, context: Context) -> list[str]:
    schema = metadata.schema.to_arrow_schema()
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    context.check_shape(rows, metadata.num_columns)
    widths = sum(
        max(8, getattr(metadata.schema.column(i), "length", 0)) for i in range(len(schema))
    )
    unpacked = sum(group.total_byte_size for group in groups)
    context.check_size(unpacked_bytes=max(unpacked, rows * widths))
    for field in schema:
        if pa.types.is_nested(field.type) or schema.names.count(field.name) > 1:
            hint = "Give each column a name of its own, and one number or text per cell."
            raise context.error(f"The column {field.name} cannot be read.", hint)
    return list(schema.names)


def _unpacked_size(column: Any) -> int:
    """The bytes of a column once each cell holds its own copy of its text."""
    if not pa.types.is_dictionary(column.type):
        return int(column.nbytes)
    lengths = (pc.binary_length(part.dictionary).take(part.indices) for part in column.chunks)
    return sum(pc.sum(length).as_py() or 0 for length in lengths)


def _cells(column: Any) -> Any:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.date32(), safe=False)
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def read_json_rows(document: Any, context: Context) -> Body:
    """A list of rows, or an object with `rows`, `items` or `columns`."""
    context.account["format"] = "json"
    table = document if isinstance(document, dict) else {"rows": document}
    if table.get("next"):
        raise context.error("The file is one page of a longer table.", "Download it as CSV.")
    rows, columns = table.get("rows", table.get("items")), table.get("columns")
    if isinstance(rows, list) and columns is None:
        context.check_size(len(rows))
        context.check_shape(
            len(rows), len({k for row in rows if isinstance(row, dict) for k in row})
        )
        columns = columns_of(rows, context.name)
    elif rows is not None or not isinstance(columns, dict):
        hint = 'Give {"rows": [...]}, {"columns": {...}}, a list of rows, or JSON-stat 2.'
        raise context.error("The JSON file holds no table.", hint)
    lengths = {len(cells) if isinstance(cells, list) else -1 for cells in columns.values()}
    if len(lengths) > 1 or -1 in lengths:
        hint = "Give every column the same length, with null for an empty cell."
        raise context.error("The columns are not lists of one length.", hint)
    context.check_shape(length := max(lengths, default=0), len(columns))
    texts = {k: pa.array(map(cell_text, cells), pa.string()) for k, cells in columns.items()}
    return _body(texts, length, context)


def _body(columns: dict[str, Any], rows: int, context: Context) -> Body:
    if not rows:
        raise context.error("The table has no rows.", "Give one row per cell.")
    named = [
        GridColumn((name.strip(),) if name.strip() else (), cells, number)
        for number, (name, cells) in enumerate(columns.items(), start=1)
    ]
    return Body(named, np.arange(1, rows + 1))
