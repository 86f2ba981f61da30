"""The periods of a table of mortality and the band of a trajectory, read as in a JSON table."""

from dataclasses import replace

from app.tables.reading.context import Context
from app.tables.reading.grid import GridColumn
from app.tables.reading.headings import Heading
from app.tables.reading.records import Records
from app.tables.reading.value_columns import ValueColumn
from app.tables.stand_ins import (
    BAND,
    band_as_error,
    band_notice,
    last_years_of,
    may_be_by_period,
    period_notice,
)


def with_periods_as_years(records: Records, context: Context) -> Records:
    field = records.field("year")
    if field is None or not may_be_by_period(records.values):
        return records
    years = [str(year) for year in last_years_of(field.labels) or ()]
    if not years or years == list(field.labels):
        return records
    context.notices.append(period_notice(context.name))
    return records.swap(field, field.relabelled(years))


def band_columns(
    columns: list[GridColumn], values: list[ValueColumn], context: Context
) -> list[ValueColumn]:
    """`low` and `high`, where they stand beside `net_migration` alone."""
    bounds = [c for c in columns if c.heading in BAND and not context.use_of(*c.names)]
    is_total = [value.column.heading for value in values] == ["net_migration"]
    if not is_total or sorted(column.heading for column in bounds) != sorted(BAND):
        return []
    return [ValueColumn(c, Heading({}, c.heading, is_value=True), True) for c in bounds]


def with_band_as_error(records: Records, context: Context) -> Records:
    if not records.values.keys() >= {"net_migration", *BAND}:
        return records
    total, low, high = (records.values[name] for name in ("net_migration", *BAND))
    context.notices.append(band_notice(context.name))
    error = band_as_error(total, low, high)
    return replace(records, values={"net_migration": total, "relative_error": error})
