"""Turn columns as they were given into a `Table`, or refuse them with every fault named."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from app.faults import MAX_FAULTS, Fault, InputError, Notice, name_cell, name_some, printable
from app.tables.catalogue import COLUMNS, column_named, likely_meant
from app.tables.cells import CellCheck, Cells
from app.tables.stand_ins import with_stand_ins
from app.tables.table import Table, TableSpec


def columns_of(rows: Sequence[Any], name: str) -> dict[str, list[Any]]:
    """Turn rows into columns. A key that a row lacks is an empty cell."""
    headings: dict[str, Any] = {}
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, dict):
            raise InputError(
                "A row must be an object.",
                hint='For example {"sex": "f", "age": 0, "population": 120}.',
                table=name,
                row=number,
                value=row,
            )
        headings.update(row)
    if len(headings) > 10 * len(COLUMNS):
        raise InputError(
            f"The rows have {len(headings):,} different keys.",
            hint="Give one row per cell, with the same keys on each.",
            table=name,
        )
    return {heading: [row.get(heading) for row in rows] for heading in headings}


def check_table(
    given: Mapping[str, Cells] | pd.DataFrame, spec: TableSpec, name: str, notices: list[Notice]
) -> Table:
    """Check headings, cells and the uniqueness of rows.

    Faults cite a frame's index as the row; other columns are counted from 1.
    """
    rows = given.index if isinstance(given, pd.DataFrame) else _row_numbers(given, name)
    if not len(rows):
        raise InputError("The table has no rows.", table=name)
    headings = _match_headings(given, name)
    check = CellCheck(name, rows)
    given, headings = with_stand_ins(given, headings, spec, check, notices)
    used = _used_columns(headings, spec, name, given)
    taken = {headings[column] for column in used}
    unused = [str(heading) for heading in given if heading not in taken]
    columns = {column: check.convert(COLUMNS[column], given[headings[column]]) for column in used}
    if check.faults:
        raise InputError.of(sorted(check.faults, key=lambda fault: fault.row or 0), check.count)
    table = Table(pd.DataFrame(columns, index=rows, copy=False), name)
    _refuse_backward_groups(table)
    _refuse_repeated_cells(table, unused)
    _notice_unused(unused, name, notices)
    return table


def conform(table: Table, spec: TableSpec, name: str, notices: list[Notice]) -> Table:
    """Put a table that was checked before to one use, under that use's name."""
    used = _used_columns(table.frame.columns, spec, name, table.frame.columns)
    unused = [column for column in table.frame.columns if column not in used]
    if not unused:
        return replace(table, name=name)
    narrowed = replace(table, frame=table.frame[used], name=name)
    if narrowed.dimensions != table.dimensions:
        _refuse_repeated_cells(narrowed, unused)
    _notice_unused(unused, name, notices)
    return narrowed


def _row_numbers(given: Mapping[str, Cells], name: str) -> pd.Index:
    lengths = {heading: len(cells) for heading, cells in given.items()}
    longest = max(lengths.values(), default=0)
    for heading, length in lengths.items():
        if length != longest:
            raise InputError(
                f"{printable(heading)} has {length:,} values, but another column has {longest:,}.",
                hint="Give every column the same length, with null for an empty cell.",
                table=name,
                column=heading,
            )
    return pd.RangeIndex(1, longest + 1)


def _match_headings(headings: Iterable[Any], name: str) -> dict[str, str]:
    """For each known column, the heading under which it was given."""
    matched: dict[str, str] = {}
    faults = []
    for heading in headings:
        shown = str(printable(heading))
        column = column_named(str(heading))
        if column is None:
            if meant := likely_meant(str(heading)):
                hint = f"Did you mean {meant}? If not, remove the column or rename it."
                faults.append(Fault(f"There is no column {shown}.", hint, name, column=shown))
        elif column.name in matched:
            message = f"{matched[column.name]} and {shown} both give {column.name}."
            faults.append(Fault(message, "Keep one of them.", name, column=shown))
        else:
            matched[column.name] = heading
        if len(faults) == MAX_FAULTS:
            break
    if faults:
        raise InputError.of(faults)
    return matched


def _used_columns(
    present: Iterable[str], spec: TableSpec, name: str, headings: Iterable[Any]
) -> list[str]:
    present = set(present)
    has = f"The table has {name_some(headings, most=20)}."
    hint = f"{has} It can have {', '.join(spec.columns)}."
    faults = [
        Fault(f"The column {column} is missing.", hint, name, column=column)
        for column in spec.required
        if column not in present
    ]
    if spec.any_of and present.isdisjoint(spec.any_of):
        hint = f"{has} Name its values as one of: {', '.join(spec.any_of)}."
        faults.append(Fault("No column holds values that serve here.", hint, name))
    if faults:
        raise InputError.of(faults)
    return [column for column in spec.columns if column in present]


def _refuse_backward_groups(table: Table) -> None:
    if "age_end" in table and "age" in table:
        backward = np.flatnonzero(table.frame["age_end"] < table.frame["age"])
        if len(backward):
            raise table.error(
                "age_end is below age.",
                hint="Give the last age of the group, or nothing if it is open.",
                position=backward[0],
                column="age_end",
            )


def _refuse_repeated_cells(table: Table, unused: Sequence[str]) -> None:
    frame = table.frame
    cells = np.zeros(len(frame), dtype=np.int64)
    for dimension in table.dimensions:
        codes, labels = pd.factorize(frame[dimension])
        cells = pd.factorize(cells * len(labels) + codes)[0]
    if cells.max() + 1 == len(frame):
        return
    first = np.unique(cells, return_index=True)[1][cells]
    repeats = np.flatnonzero(first != np.arange(len(frame)))
    hint = "Keep one row per cell."
    if unused:
        hint += f" These columns do not tell cells apart here: {name_some(unused)}."
    if "period" in unused and "year" not in table:
        hint += " Label each period by its last year, in a column year."
    faults = [
        Fault(
            f"The cell ({name_cell(table.cell(position))}) is given twice: "
            f"here and in row {frame.index[first[position]]}.",
            hint,
            table.name,
            frame.index[position],
            cell=table.cell(position),
        )
        for position in repeats[:MAX_FAULTS]
    ]
    raise InputError.of(faults, len(repeats))


def _notice_unused(unused: Sequence[str], name: str, notices: list[Notice]) -> None:
    if unused:
        message = f"These columns were not used: {name_some(unused, most=30)}."
        notices.append(Notice("unused_columns", message, name))
