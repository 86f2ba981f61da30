"""Tables of observed counts as arrays on (year, region, nationality, sex, age reached).

A count has length 1 along a dimension that its tables lack, and is NaN in the years they lack.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.observed.ages import covered_ages, open_age_of_flow, require_single_ages
from app.demography import Array, ratio
from app.faults import InputError, name_cell, name_some
from app.schemas.observed import FLOWS, STOCKS
from app.tables.arrays import Axes
from app.tables.table import Table, in_natural_order

GROUPS = ("region", "nationality", "sex")
SHARE_OF_BIRTHS = {"f": 100 / 205, "m": 105 / 205}
INHERENT = {"naturalisations": "nationality", "births_by_mother": "sex"}
"""The dimension along which a count concerns one label only."""
_ARRAYS_HELD = 20
_KEPT_AS_GIVEN = (*STOCKS, "births", "births_by_mother", "deaths", "adjustment")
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
    ages, open_age = covered_ages(columns, inputs)
    labels = {d: _labels(stocks, d) for d in GROUPS}
    axes = Axes({"year": _years(tables), **labels, "age": range(open_age + 1)})
    inputs.check_size(_ARRAYS_HELD * axes.size)
    reader = _Reader(axes, inputs)
    counts: dict[str, Array] = {}
    for column, having in columns.items():
        age = None if column in _KEPT_AS_GIVEN else open_age_of_flow(having, column)
        if age is None or not ages.start <= age < ages[-1]:
            counts[column] = reader.count(column, having, ages)
            continue
        people = next(counts[stock] for stock in STOCKS if stock in counts)
        events = reader.count(column, having, range(ages.start, age + 1))
        counts[column] = _spread_from(age, events, people)
        message = f"The last age of {column} was taken as {age} and over, and spread over these "
        inputs.notice("open_group_spread", message + "ages by population.", "observed")
    return ObservedCounts(axes, counts, ages)


def _spread_from(age: int, events: Array, people: Array) -> Array:
    """The events from an age on, in proportion to the people of all years."""
    lacking = tuple(axis for axis in (1, 2, 3) if events.shape[axis] == 1)
    weights = np.nansum(people[..., age:], axis=(0, *lacking), keepdims=True)
    weights[..., 0] += ~weights.any(axis=-1)
    shares = ratio(weights, weights.sum(axis=-1, keepdims=True))
    older = events[..., age:].sum(axis=-1, keepdims=True)
    return np.concatenate([events[..., :age], older * shares], axis=-1)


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


def _require_same_groups(tables: Sequence[Table], subject: str) -> None:
    for table in tables:
        if differing := [d for d in GROUPS if (d in table) != (d in tables[0])]:
            raise table.error(
                f"{subject} is by {differing[0]} in only one of this table and {tables[0].name}.",
                hint="Give both the same dimensions.",
                column=differing[0],
            )


class _Reader:
    def __init__(self, axes: Axes, inputs: Inputs) -> None:
        self.axes, self.inputs = axes, inputs
        self._lookups = {d: {label: i for i, label in enumerate(axes[d])} for d in GROUPS}

    def count(self, column: str, tables: Sequence[Table], ages: range) -> Array:
        """The tables should have a row for each of `ages`."""
        _require_same_groups(tables, column)
        tables = [self._prepared(table, column) for table in self._of_the_whole(tables)]
        self._notice_other_people(tables, column)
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
        if not given.any():
            raise tables[0].error(f"No row of {column} has a population.", column=column)
        in_year = given.any(axis=(1, 2, 3, 4), keepdims=True)
        missing = (in_year & ~given)[..., ages.start : ages.stop]
        names = ", ".join(table.name for table in tables)
        self._check_missing(column, missing, axes.replace(age=ages), names)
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
        table = replace(table, frame=frame)
        return table.without(INHERENT[column]) if column in INHERENT else table

    def _of_the_whole(self, tables: Sequence[Table]) -> Sequence[Table]:
        """A count whose only region has no population, without that label."""
        regions = _labels(tables, "region") or []
        if len(regions) != 1 or "region" not in self.axes or regions[0] in self.axes["region"]:
            return tables
        message = f"{regions[0]} was taken as the whole that the population's regions make up."
        for table in tables:
            self.inputs.notice("region_is_whole", message, table.name)
        return [table.without("region") for table in tables]

    def _notice_other_people(self, tables: Sequence[Table], column: str) -> None:
        """Where only one side names its sex or nationality, they may not be the same people."""
        for dimension in ("nationality", "sex"):
            if dimension == INHERENT.get(column) or (column, dimension) == ("births", "sex"):
                continue
            of_events, of_people = _labels(tables, dimension) or [], self.axes[dimension]
            if len(labels := [*of_events, *of_people]) == 1:
                named, other = (column, "the population")[:: 1 if of_events else -1]
                message = f"There is only {dimension} {labels[0]} in {named}, and no {dimension} "
                message += f"in {other}. The rates are wrong unless both are about the same people."
                self.inputs.notice("same_people_assumed", message, tables[0].name)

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
        checks: list[tuple[Any, Axes]]
        if column in STOCKS:
            if column == "population_start" and axes["age"][0] == 0:
                missing[..., 0] = False
            checks = [(missing, axes)]
        elif column == "births" and axes["age"][0] > 0:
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
