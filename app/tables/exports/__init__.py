"""Frames as JSON rows and as files."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from app.tables.catalogue import COLUMNS


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    """A frame with null for NaN, labels as plain text and the ends of age groups as integers."""
    columns = {}
    for name in frame.columns:
        array = pa.array(frame[name], from_pandas=True)
        if pa.types.is_dictionary(array.type):
            array = array.cast(pa.string())
        elif name in COLUMNS and COLUMNS[name].type == "bound":
            array = array.cast(pa.int64())
        columns[name] = array
    return pa.table(columns)


def json_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = to_arrow(frame).to_pylist()
    return rows


def csv_bytes(frames: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    """One CSV file, piece by piece, with numbers that read back to the same bits."""
    for number, frame in enumerate(frames):
        if number == 0:
            yield (",".join(frame.columns) + "\n").encode()
        sink = pa.BufferOutputStream()
        pyarrow.csv.write_csv(to_arrow(frame), sink, pyarrow.csv.WriteOptions(include_header=False))
        yield bytes(sink.getvalue())
