"""Read a file into a checked table."""

import io
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from app.faults import InputError, Notice
from app.tables.checking import check_table
from app.tables.kinds import Kind, dataset_spec
from app.tables.reading.options import ReadOptions
from app.tables.table import Table

__all__ = ["ReadLimits", "ReadOptions", "Reading", "read_file"]


@dataclass(frozen=True)
class ReadLimits:
    """How much a file may hold."""

    unpacked_bytes: int
    rows: int
    cells: int


@dataclass(frozen=True)
class Reading:
    """A file's table, with an account of how it was read that JSON can carry."""

    table: Table
    notices: list[Notice]
    account: dict[str, Any]


def read_file(
    content: bytes, name: str, kind: Kind | None, options: ReadOptions, limits: ReadLimits
) -> Reading:
    """Read a comma-separated file in UTF-8. Faults cite `name` and the line of the file."""
    try:
        frame = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    except ValueError as error:
        raise InputError(f"The file is not valid CSV: {error}", table=name) from error
    frame.index = pd.RangeIndex(2, len(frame) + 2)
    notices: list[Notice] = []
    table = check_table(frame, dataset_spec(kind), name, notices)
    return Reading(
        replace(table, age_definition=options.age_definition), notices, {"format": "csv"}
    )
