"""Files and JSON tables on their way to becoming datasets."""

from dataclasses import replace
from typing import Any

from app.calculators.inputs import check_given_size
from app.faults import Notice
from app.schemas.datasets import DatasetTable
from app.schemas.validation import validated
from app.settings import Settings
from app.tables.checking import check_table, columns_of
from app.tables.kinds import Kind, dataset_spec
from app.tables.reading import Reading, ReadLimits, ReadOptions, read_file


def read_upload(
    content: bytes, name: str, kind: Kind | None, options: Any, settings: Settings
) -> Reading:
    """Read a file. `options` is what the user gave, as parsed JSON."""
    checked = validated(ReadOptions.model_validate, {} if options is None else options, "options")
    limits = ReadLimits(
        settings.max_unpacked_bytes, settings.max_table_rows, settings.max_table_cells
    )
    return read_file(content, name, kind, checked, limits)


def read_json_table(given: DatasetTable, settings: Settings) -> Reading:
    name = given.name or "table"
    check_given_size(given, name, settings)
    notices: list[Notice] = []
    columns = given.columns or columns_of(given.rows or [], name)
    table = check_table(columns, dataset_spec(given.kind), name, notices)
    return Reading(replace(table, age_definition=given.age_definition), notices, {"format": "json"})
