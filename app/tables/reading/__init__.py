"""Read a file, as an office has it, into a checked table.

Every format is brought to `Records`: columns of labels beside columns of values. The same steps
then interpret the labels through vocabulary.toml, take the totals out and check the rest. No step
knows any particular file. What is assumed gets a notice; what is in doubt is refused, with the
option that settles it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from app.faults import InputError, Notice, name_some
from app.tables.catalogue import COLUMNS
from app.tables.checking import check_table
from app.tables.kinds import Kind, dataset_spec
from app.tables.reading import conventions, measures
from app.tables.reading.context import Context, ReadLimits, storable
from app.tables.reading.formats import read_records
from app.tables.reading.labels import interpreted
from app.tables.reading.nested_ages import without_nested_ages
from app.tables.reading.options import ReadOptions
from app.tables.reading.other_dimensions import summed, without_attributes
from app.tables.reading.periods import Ages
from app.tables.reading.records import Field, Records
from app.tables.reading.regions import with_canton_codes, with_one_level
from app.tables.reading.roles import with_roles, without_rivals
from app.tables.reading.selection import selected
from app.tables.reading.stand_ins import with_periods_as_years
from app.tables.reading.subtotals import with_sums_marked
from app.tables.reading.titles import with_title_labels
from app.tables.reading.totals import without_totals
from app.tables.table import Table

__all__ = ["ReadLimits", "ReadOptions", "Reading", "read_file"]

_STEPS = (
    with_roles,
    with_title_labels,
    measures.noting_balance,
    selected,
    without_rivals,
    measures.with_measure_labels,
    with_periods_as_years,
    interpreted,
    without_attributes,
    measures.with_measures_apart,
    measures.with_values_named,
    conventions.with_births_by_mother,
    with_one_level,
    with_sums_marked,
    without_nested_ages,
    without_totals,
    conventions.with_migrations_placed,
    summed,
    with_canton_codes,
    conventions.rescaled,
    conventions.with_constants,
    conventions.with_year_ends,
)


@dataclass(frozen=True)
class Reading:
    """A file's table, with an account of how it was read that JSON can carry."""

    table: Table
    notices: list[Notice]
    account: dict[str, Any]


def read_file(
    content: bytes, name: str, kind: Kind | None, options: ReadOptions, limits: ReadLimits
) -> Reading:
    """Read a file of any format that Cohorta knows. Faults cite `name` and the line of the file."""
    context = Context(name, kind, options, limits, applied={"check_totals", "find_subtotals"})
    records = read_records(content, context)
    for step in _STEPS:
        records = step(records, context)
    age_definition = conventions.age_definition(records, context)
    records = conventions.with_ages_from_births(records, context)
    context.refuse_idle_options()
    table = _checked(records, context)
    _give_account(records, context)
    table = replace(table, age_definition=age_definition)
    return Reading(table, context.notices, storable(context.account))


def _checked(records: Records, context: Context) -> Table:
    columns: dict[str, Any] = {}
    for field in records.fields:
        if field.role == "age":
            columns |= _age_columns(field, records.is_tidy)
        elif field.role == "year":
            columns["year"] = np.array([year.number for year in field.labels])[field.codes]
        elif COLUMNS[str(field.role)].type == "integer":
            columns[str(field.role)] = np.array(field.labels, dtype=np.int64)[field.codes]
        else:
            labels = pd.Index(field.labels, dtype=object)
            columns[str(field.role)] = pd.Categorical.from_codes(field.codes, labels)
    frame = pd.DataFrame(columns | records.values, index=pd.Index(records.lines), copy=False)
    try:
        return check_table(frame, dataset_spec(context.kind), context.name, context.notices)
    except InputError as error:
        for i, fault in enumerate(error.faults):
            if "per thousand" in (fault.hint or ""):
                error.faults[i] = replace(fault, hint=f"{fault.hint} Then give options.rates_per.")
            elif fault.message.startswith("No column holds"):
                held = f"kind is {context.kind}, but the file holds {name_some(records.values)}."
                hint = "Correct kind, or name the values in options.measure or options.columns."
                error.faults[i] = replace(fault, message=held, hint=hint)
        raise


def _age_columns(field: Field, is_tidy: bool) -> dict[str, Any]:
    """`age`, and `age_end` unless the ages are single years up to an open last one."""
    columns = {"age": np.array([group.first for group in field.labels])[field.codes]}
    *younger, oldest = sorted(field.labels, key=lambda group: group.first)
    closes_series = oldest.last is None and Ages(oldest.first - 1, oldest.first - 1) in younger
    is_plain = all(first == last for first, last in (younger if closes_series else field.labels))
    if (is_tidy and field.identifier == "age_end") or not is_plain:
        ends = np.array([group.last for group in field.labels], dtype=np.float64)
        columns["age_end"] = ends[field.codes]
    return columns


def _give_account(records: Records, context: Context) -> None:
    dimensions = {field.heading: field.role for field in records.fields}
    context.account["columns"] = dimensions | context.account.get("columns", {})
    if subtotals := context.account.get("subtotals"):
        context.notice("subtotals_left_out", f"{subtotals:,} rows of subtotals were left out.")
    if unused := list(dict.fromkeys(context.unused)):
        context.notice("unused_columns", f"These columns were not used: {name_some(unused, 30)}.")
    if records.is_tidy:
        return
    empty = {name: int(np.isnan(values).sum()) for name, values in records.values.items()}
    if counted := ", ".join(f"{count:,} of {name}" for name, count in empty.items() if count):
        hint = 'If empty cells stand for zero, set options.zero_marks to [""].'
        context.notice("missing_values", f"Some values are missing, not zero: {counted}. {hint}")
    if any(COLUMNS[name].type == "count" for name in records.values):
        for role in ("year", "region"):
            if not records.field(role):
                message = f"The file states no {role}. options.constants can give one."
                context.notice(f"no_{role}", message)
