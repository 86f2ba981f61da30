"""Tables of observed counts as arrays on (year, region, nationality, sex, age reached).

A count has length 1 along a dimension that its tables lack, and is NaN in the years they lack.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from app.calculators.inputs import Inputs
from app.demography import Array
from app.faults import InputError, name_cell, name_some
from app.schemas.observed import FLOWS, STOCKS
from app.tables.arrays import Axes
from app.tables.table import Table, in_natural_order

GROUPS = ("region", "nationality", "sex")
SHARE_OF_BIRTHS = {"f": 100 / 205, "m": 105 / 205}
_ARRAYS_HELD = 20
_LOWEST_OPEN_AGE_OF_EXCERPT = 80
_OLD_AGE = 80
_AGES_IN_A_ROW = 5
_TOO_MANY_OLD_FOR_NO_DEATH = 50
_OLDEST_LATE_REGISTRATION = 9
_INFANT_DEATHS_IN_YEAR_OF_BIRTH = 0.9


class ObservedCounts(NamedTuple):
    axes: Axes
    counts: dict[str, Array]
    ages: range
    """The ages for which there is a population. The axis runs from 0 to an open group."""


def read_counts(tables: Sequence[Table], inputs: Inputs) -> ObservedCounts:
    for table in tables:
        require_single_ages(table)
    columns = {
        column: having
        for column in (*STOCKS, *FLOWS)
        if (having := [part for table in tables if (part := _giving(table, column))])
    }
    stocks = [table for column in STOCKS for table in columns.get(column, [])]
    if not stocks:
        raise InputError(
            "No table has a population.",
            hint="Give population_start and population, or population at the ends of years.",
            table="observed",
        )
    _require_same_groups(stocks, "The population")
    ages, open_age = _ages(columns, stocks, inputs)
    labels = {d: _labels(stocks, d) for d in GROUPS}
    axes = Axes({"year": _years(tables), **labels, "age": range(open_age + 1)})
    inputs.check_size(_ARRAYS_HELD * axes.size)
    reader = _Reader(axes, ages, inputs)
    counts = {column: reader.count(column, having) for column, having in columns.items()}
    return ObservedCounts(axes, counts, ages)


def require_single_ages(table: Table) -> None:
    """Refuse age groups below the last, which may be open."""
    if "age" not in table:
        return
    age = table.frame["age"]
    if "age_end" in table:
        wide = np.flatnonzero((table.frame["age_end"] > age) & (age < age.max()))
    else:
        steps = np.diff(np.unique(age))
        wide = np.flatnonzero((age < age.max()) & (len(steps) > 2 and (steps[2:] % 5 == 0).all()))
    if len(wide):
        raise table.error(
            "Single years of age are needed here, but this row is an age group.",
            hint="Life tables and the survival-ratio method take age groups.",
            position=wide[0],
            column="age",
        )


def _giving(table: Table, column: str) -> Table | None:
    """The rows that have a value in `column`."""
    if column not in table or not (given := table.frame[column].notna()).any():
        return None
    if "age" not in table and column != "births":
        hint = "Only births can be given without age."
        raise table.error(f"{column} has no age.", hint=hint, column="age")
    return table if given.all() else table.where(given)


def _labels(tables: Sequence[Table], dimension: str) -> list[Any] | None:
    found = {label for table in tables if dimension in table for label in table.labels(dimension)}
    return in_natural_order(list(found)) or None


def _years(tables: Sequence[Table]) -> list[int] | None:
    years = _labels(tables, "year")
    undated = [table for table in tables if "year" not in table]
    if years and len(years) > 1 and undated:
        hint = f"Other tables have the years {name_some(years)}: say which one this is."
        raise undated[0].error("The column year is missing.", hint=hint, column="year")
    return years


def _ages(
    columns: dict[str, list[Table]], stocks: Sequence[Table], inputs: Inputs
) -> tuple[range, int]:
    """The population's ages, and the open age: the lowest that any table has."""
    first = max(int(table.frame["age"].min()) for table in stocks)
    last = min(int(table.frame["age"].max()) for table in stocks)
    if first > last or last == 0:
        raise stocks[0].error("The population has too few ages.", column="age")
    if any(_states_open(table) is False for table in stocks) or (
        first > 0 and last < _LOWEST_OPEN_AGE_OF_EXCERPT and not _states_open(stocks[0])
    ):
        return range(first, last + 1), last + 1
    flows = [t for c, having in columns.items() if not c.startswith("births") for t in having]
    ending_open = [t for t in flows if _states_open(t)]
    ending_open += [t for t in columns.get("deaths", []) if _deaths_end_open(t, stocks)]
    for table in ending_open:
        if (highest := max(int(table.frame["age"].max()), first, 1)) < last:
            message = f"Its last age was taken as {highest} and over; other counts were pooled so."
            inputs.notice("ages_pooled", message, table.name)
            last = highest
    return range(first, last + 1), last


def _deaths_end_open(table: Table, stocks: Sequence[Table]) -> bool:
    """Whether so many old people live above the last age that it must hold their deaths too.

    A table that skips ages just below its last lists only those with a death.
    """
    last = int(table.frame["age"].max())
    if not set(table.frame["age"].unique()).issuperset(range(last - _AGES_IN_A_ROW, last)):
        return False
    above = max(last + 1, _OLD_AGE)
    people = stocks[0].frame
    old = people[people["age"] >= above].filter(STOCKS).sum().max()
    years = len(stocks[0].labels("year")) if "year" in stocks[0] else 1
    return _states_open(table) is None and old / years >= _TOO_MANY_OLD_FOR_NO_DEATH


def _states_open(table: Table) -> bool | None:
    """Whether `age_end` says that the last group is open; None if it says nothing."""
    if "age_end" not in table or table.frame["age_end"].isna().all():
        return None
    oldest = table.frame[table.frame["age"] == table.frame["age"].max()]
    return bool((~(oldest["age_end"] <= oldest["age"])).any())


def _require_same_groups(tables: Sequence[Table], subject: str) -> None:
    for table in tables:
        if differing := [d for d in GROUPS if (d in table) != (d in tables[0])]:
            raise table.error(
                f"{subject} is by {differing[0]} in only one of this table and {tables[0].name}.",
                hint="Give both the same dimensions.",
                column=differing[0],
            )


class _Reader:
    def __init__(self, axes: Axes, ages: range, inputs: Inputs) -> None:
        self.axes, self.ages, self.inputs = axes, ages, inputs
        self._lookups = {d: {label: i for i, label in enumerate(axes[d])} for d in GROUPS}

    def count(self, column: str, tables: Sequence[Table]) -> Array:
        _require_same_groups(tables, column)
        tables = [self._prepared(table, column) for table in tables]
        axes = self.axes.keep({"year", "age", *tables[0].dimensions})
        total, given = np.zeros(axes.shape), np.zeros(axes.shape, dtype=bool)
        for table in tables:
            values, is_given = self._place(table, column, axes)
            if (twice := given & is_given).any():
                cell = axes.cell(np.unravel_index(twice.argmax(), twice.shape))
                message = f"{column} for {name_cell(cell)} is also in an earlier table."
                raise table.error(message, hint="Keep one of them.", column=column, cell=cell)
            total += self._by_age_reached(values, table, column)
            given |= is_given
        in_year = given.any(axis=(1, 2, 3, 4), keepdims=True)
        self._check_missing(column, in_year & ~given, axes, ", ".join(t.name for t in tables))
        return np.where(in_year, total, np.nan)

    def _prepared(self, table: Table, column: str) -> Table:
        """The rows that count. What concerns only women or foreigners is not told apart."""
        frame = table.frame
        if column == "births" and "age" in table:
            late = (frame["age"] > _OLDEST_LATE_REGISTRATION) & (frame[column] > 0)
            if frame[column][late].sum() > frame[column].sum() / 2:
                hint = "If age is the mother's, name the column births_by_mother."
                message = "births are counted at the child's age, which is 0."
                raise table.error(message, hint=hint, position=int(late.argmax()), column=column)
        if column == "births" and "sex" not in table and len(self.axes["sex"]) == 1:
            message = "births has no sex, so it was taken as girls and boys together."
            self.inputs.notice("births_of_both_sexes", message, table.name)
            frame = frame.assign(births=frame[column] * SHARE_OF_BIRTHS[self.axes["sex"][0]])
        if column == "naturalisations" and "nationality" in table:
            of_foreigners = frame["nationality"] == "foreign"
            if frame[column][of_foreigners].any():
                frame = frame[of_foreigners]
        if column == "naturalisations":
            frame = frame.assign(naturalisations=frame[column].abs())
        unneeded = {"naturalisations": ["nationality"], "births_by_mother": ["sex"]}.get(column, [])
        regions = table.labels("region") if "region" in table else []
        if len(regions) == 1 and "region" in self.axes and regions[0] not in self.axes["region"]:
            message = f"{regions[0]} was taken as the whole that the population's regions make up."
            self.inputs.notice("region_is_whole", message, table.name)
            unneeded.append("region")
        table = replace(table, frame=frame)
        return table.without(*unneeded) if unneeded else table

    def _place(self, table: Table, column: str, axes: Axes) -> tuple[Array, np.ndarray]:
        """The values, summed over what the axes lack, and the cells that have a row."""
        flat, inside = np.zeros(len(table), dtype=np.intp), np.ones(len(table), dtype=bool)
        for dimension, length in zip(axes, axes.shape, strict=True):
            flat *= length
            if dimension == "age" and "age" in table:
                flat += table.frame["age"].to_numpy().clip(max=length - 1)
            elif dimension in axes and dimension in table:
                positions = self._positions(table, dimension)
                flat, inside = flat + positions, inside & (positions >= 0)
                if positions.min() < 0:
                    others = table.where(positions < 0).labels(dimension)
                    message = f"There is no population for {dimension} {name_some(others)}"
                    self.inputs.notice("unused_values", f"{message}: left out.", table.name)
            elif dimension in table and len(table.labels(dimension)) > 1:
                message = f"The population has no {dimension}, so the events were summed over it."
                self.inputs.notice("counts_summed", message, table.name)
        if not inside.any():
            raise table.error(f"No row of {column} has a population.", column=column)
        values = np.bincount(flat[inside], table.frame[column].to_numpy()[inside], axes.size)
        rows = np.bincount(flat[inside], minlength=axes.size)
        return values.reshape(axes.shape).astype(float), rows.reshape(axes.shape) > 0

    def _positions(self, table: Table, dimension: str) -> np.ndarray:
        """Each row's position along an axis, or -1."""
        column = table.frame[dimension]
        if dimension == "year":
            return np.searchsorted(self.axes["year"], column.to_numpy())
        lookup = self._lookups[dimension]
        labels = column.cat.categories.tolist()
        return np.array([lookup.get(label, -1) for label in labels])[column.cat.codes]

    def _check_missing(self, column: str, missing: np.ndarray, axes: Axes, tables: str) -> None:
        """A population must be complete. Events may leave out ages, but no whole group."""
        missing = missing[..., self.ages.start : self.ages.stop]
        axes = axes.replace(age=self.ages)
        checks: list[tuple[Any, Axes]]
        if column in STOCKS:
            if column == "population_start" and self.ages.start == 0:
                missing[..., 0] = False
            checks = [(missing, axes)]
        elif column == "births" and self.ages.start > 0:
            return
        else:
            checks = [
                (missing.all(axis=tuple({1, 2, 3, 4} - {axis}), keepdims=True), axes.keep(kept))
                for axis, kept in enumerate((("year", d) for d in GROUPS), start=1)
            ]
        for absent, kept_axes in checks:
            if absent.any():
                cell = kept_axes.cell(np.unravel_index(absent.argmax(), absent.shape))
                raise InputError(
                    f"{column} is missing for {name_cell(cell)}.",
                    hint="Write 0 where there is none.",
                    table=tables,
                    column=column,
                    cell=cell,
                )
        if missing.any() and not column.startswith("births"):
            message = f"{column} was taken as 0 in {missing.sum():,} cells without a value."
            self.inputs.notice("missing_cells_zero", message, tables)

    def _by_age_reached(self, counts: Array, table: Table, column: str) -> Array:
        """Half of the events at a completed age fall in the year of the next birthday."""
        definition = table.age_definition or "reached"
        if column == "population_start" and counts[..., 0].any():
            if definition == "reached":
                raise table.error(
                    "population_start is by the age reached during the year, so it is 0 at age 0.",
                    hint="Give the people of 1 January as the population of the year before.",
                    column=column,
                )
            older: Any = 1.0
        elif definition == "reached" or column in (*STOCKS, "births"):
            return counts
        elif definition == "start" and column != "births_by_mother":
            raise table.error(
                f"{column} by age at the start of the year leaves out the newborn.",
                hint="Give it by age reached, or by age at the event.",
                column=column,
            )
        else:
            older = np.full(counts.shape[-1] - 1, 1.0 if definition == "start" else 1 / 2)
            if column == "deaths":
                older[0] = 1 - _INFANT_DEATHS_IN_YEAR_OF_BIRTH
        message = f"Counts were converted from age {definition!r} to age reached."
        self.inputs.notice("age_converted", message, table.name)
        moved, edge = older * counts[..., :-1], np.zeros((*counts.shape[:-1], 1))
        return counts - np.concatenate([moved, edge], -1) + np.concatenate([edge, moved], -1)
