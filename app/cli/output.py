"""Write a result to a file or to standard output."""

import sys
from collections.abc import Iterable
from pathlib import Path

import pydantic_core

from app.faults import InputError
from app.runs.reader import ResultReader
from app.schemas.selection import Selection
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.exports import csv_bytes, json_rows


def write_result(store: Store, run: RunRecord, selection: Selection, output: Path | None) -> None:
    """Write a result in the format that the file's ending names."""
    frames = (read() for read in ResultReader(store, run, selection).frames())
    content: Iterable[bytes]
    if output is not None and output.suffix.lower() == ".json":
        content = [pydantic_core.to_json({"rows": [r for f in frames for r in json_rows(f)]})]
    else:
        content = csv_bytes(frames)
    if output is None:
        sys.stdout.buffer.writelines(content)
        return
    try:
        with output.open("wb") as file:
            file.writelines(content)
    except OSError as error:
        raise InputError(f"{output} cannot be written: {error.strerror}.") from None
