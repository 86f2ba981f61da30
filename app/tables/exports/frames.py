"""What every export knows of a table: its parts, its kinds of column, and where it comes from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow as pa

from app.faults import Scalar
from app.tables.catalogue import COLUMNS

Parts = Sequence[Callable[[], pd.DataFrame]]
"""The consecutive parts of a table, at least one. Each is read when it is called."""

Sheet = Sequence[Sequence[Sequence[Scalar]]]
"""Small tables that stand one below the other, each with its headings first."""


@dataclass(frozen=True)
class About:
    """What a file says of itself, as far as its format has room for it."""

    title: str
    """A word of ours, such as `results`."""
    provenance: Mapping[str, Scalar] = field(default_factory=dict)
    notices: Sequence[str] = ()
    sheets: Callable[[], Mapping[str, Sheet]] = dict
    """Further sheets of a workbook, by name. They are made for workbooks only."""


def dimensions_of(frame: pd.DataFrame) -> list[str]:
    """The columns that tell rows apart: the catalogue's dimensions, `quantile`, and all text."""
    return [
        name
        for name, column in frame.items()
        if isinstance(name, str)
        and (
            name == "quantile"
            or (name in COLUMNS and COLUMNS[name].is_dimension)
            or isinstance(column.dtype, pd.CategoricalDtype | pd.StringDtype)
        )
    ]


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    """A frame with null for NaN, labels as plain text and the ends of age groups as integers."""
    columns = {}
    for name in frame.columns:
        array = pa.array(frame[name], from_pandas=True)
        if pa.types.is_dictionary(array.type) or pa.types.is_large_string(array.type):
            array = array.cast(pa.string())
        elif name in COLUMNS and COLUMNS[name].type == "bound":
            array = array.cast(pa.int64())
        columns[name] = array
    return pa.table(columns)


def json_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = to_arrow(frame).to_pylist()
    return rows


def slices(parts: Parts, rows: int = 50_000) -> Iterator[pd.DataFrame]:
    """The table in frames of bounded length. The first comes even if it is empty."""
    for number, read in enumerate(parts):
        frame = read()
        for start in range(0, max(len(frame), number == 0), rows):
            yield frame.iloc[start : start + rows]
