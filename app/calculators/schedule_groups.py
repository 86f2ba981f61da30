"""A column of rates by age as one series per group, and the groups that lend their pattern."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from app.calculators.inputs import Inputs
from app.calculators.observed.ages import require_single_ages
from app.demography import Array, ratio
from app.faults import InputError, TooLarge, name_cell, name_some
from app.schemas.age_schedules import AgeScheduleRequest
from app.tables.table import Table

MAX_GROUPS = 10_000
FEWEST_AGES = 13
_ONLY = {"fertility": ("sex", "f"), "naturalisation": ("nationality", "foreign")}
_YEARS_UNTIL_BIRTH = {"event": 0.5, "start": 1.0}


@dataclass(frozen=True)
class Groups:
    """Arrays have the axes (group, age)."""

    table: Table
    column: str
    cells: list[dict[str, str | int]]
    ages: np.ndarray
    values: Array
    at_risk: Array | None

    @property
    def ages_at_birth(self) -> Array:
        """The mothers' mean exact age, at each age of the table."""
        return self.ages + _YEARS_UNTIL_BIRTH.get(self.table.age_definition or "", 0.0)

    def name(self, where: np.ndarray) -> str:
        return name_some((f"({name_cell(self.cells[i])})" for i in np.flatnonzero(where)), most=3)

    def frame(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        labels = pd.DataFrame(self.cells, range(len(self.cells)))
        return labels.loc[labels.index.repeat(len(self.ages))].assign(
            age=np.tile(self.ages, len(self.cells)),
            **{name: values.ravel() for name, values in columns.items()},
        )


def groups_of(table: Table, column: str, request: AgeScheduleRequest, inputs: Inputs) -> Groups:
    """The groups that have values in `column`. An empty value among them is nobody at risk."""
    if column not in table:
        raise table.error(f"The column {column} is missing.", column=column)
    require_single_ages(table)
    if request.component == "mortality" and table.age_definition in ("start", "event"):
        hint = "/v1/rates makes them from deaths by any definition of age."
        raise table.error("Prospective quotients of death are by age reached.", hint=hint)
    frame = _rows_concerned(table, column, request, inputs)
    ages = np.arange(frame["age"].min(), frame["age"].max() + 1)
    if len(ages) < FEWEST_AGES:
        message = f"A curve needs {FEWEST_AGES} ages or more, but {column} has {len(ages)}."
        raise table.error(message, column=column)
    dimensions = [dimension for dimension in table.dimensions if dimension != "age"]
    cells, codes = _distinct(frame[dimensions])
    if len(cells) > MAX_GROUPS:
        message = f"The table has {len(cells):,} groups; the limit is {MAX_GROUPS:,}."
        raise TooLarge(message, hint="Send it in parts.", table=table.name)

    shape = len(cells), len(ages)

    def by_age(values: "pd.Series[float] | float") -> Array:
        array = np.full(shape, np.nan)
        array[codes, frame["age"] - ages[0]] = values
        return array

    values = by_age(frame[column])
    has_values = np.asarray(~np.isnan(values).all(axis=-1))
    if (missing := np.isnan(by_age(0.0)) & has_values[:, np.newaxis]).any():
        group, age = np.argwhere(missing)[0]
        cell = cells[group] | {"age": int(ages[age])}
        hint = "Give every single age; write 0 where there is none."
        raise table.error(f"{column} is missing for {name_cell(cell)}.", hint=hint, cell=cell)
    cells = [cell for cell, is_kept in zip(cells, has_values, strict=True) if is_kept]
    values, at_risk = values[has_values], None
    if empty := np.isnan(values).sum():
        inputs.notice("empty_cells", f"{empty:,} empty cells of {column} count as 0.", table.name)
    if "at_risk" in table and column.endswith(("_quotient", "_rate")):
        at_risk = np.nan_to_num(by_age(frame["at_risk"]))[has_values] * ~np.isnan(values)
        if (np.nan_to_num(values).any(axis=-1) & ~at_risk.any(axis=-1)).any():
            at_risk = None
    return Groups(table, column, cells, ages, np.nan_to_num(values), at_risk)


def pattern_for(
    groups: Groups, pattern: Table | None, request: AgeScheduleRequest, inputs: Inputs
) -> tuple[Groups, np.ndarray]:
    """The lenders, and each group's position among them. No table means all regions together."""
    if pattern is None:
        return _pooled(groups)
    lenders = groups_of(pattern, groups.column, request, inputs)
    definitions = {table.age_definition or "reached" for table in (pattern, groups.table)}
    if not np.array_equal(lenders.ages, groups.ages) or len(definitions) > 1:
        hint = f"These run from {groups.ages[0]} to {groups.ages[-1]}."
        raise pattern.error("The pattern must have the ages of observed.", hint=hint, column="age")
    # The one region or year of a pattern serves all of them.
    telling = [
        dimension
        for dimension in lenders.cells[0]
        if dimension == "sex" or len({cell[dimension] for cell in lenders.cells}) > 1
    ]
    if request.component == "fertility" and "sex" in telling:
        telling.remove("sex")
    positions: dict[object, int] = {
        tuple(cell[d] for d in telling): i for i, cell in enumerate(lenders.cells)
    }
    keys = [tuple(cell.get(d) for d in telling) for cell in groups.cells]
    for key, cell in zip(keys, groups.cells, strict=True):
        if key not in positions:
            hint = f"It is by {name_some(telling)}; each group must match one of its own."
            raise pattern.error(f"The pattern has nothing for {name_cell(cell)}.", hint=hint)
    return lenders, np.array([positions[key] for key in keys])


def _pooled(groups: Groups) -> tuple[Groups, np.ndarray]:
    if "region" not in groups.table:
        hint = "Give the larger region's rates as pattern."
        raise InputError("observed has no regions to pool.", hint=hint, field="pattern")
    cells, codes = _distinct(pd.DataFrame(groups.cells).drop(columns="region"))
    weights = np.ones(groups.values.shape) if groups.at_risk is None else groups.at_risk
    events, people = np.zeros((2, len(cells), len(groups.ages)))
    np.add.at(events, codes, groups.values * weights)
    np.add.at(people, codes, weights)
    at_risk = None if groups.at_risk is None else people
    return replace(groups, cells=cells, values=ratio(events, people), at_risk=at_risk), codes


def _distinct(labels: pd.DataFrame) -> tuple[list[dict[str, str | int]], np.ndarray]:
    """The distinct rows in their order, and each row's position among them."""
    if not len(labels.columns):
        return [{}], np.zeros(len(labels), dtype=int)
    codes, distinct = pd.MultiIndex.from_frame(labels.astype(object)).factorize(sort=True)
    return [dict(zip(labels.columns, row, strict=True)) for row in distinct], codes


def _rows_concerned(
    table: Table, column: str, request: AgeScheduleRequest, inputs: Inputs
) -> pd.DataFrame:
    """Women of fertile age for fertility, and foreigners for naturalisation."""
    frame, is_kept = table.frame, np.ones(len(table), dtype=bool)
    dimension, label = _ONLY.get(request.component, ("", ""))
    if dimension in table:
        is_kept &= frame[dimension] == label
    if request.component == "fertility":
        is_kept &= frame["age"].between(request.fertile_ages.first, request.fertile_ages.last)
    whom = "women of fertile_ages" if request.component == "fertility" else "foreigners"
    if frame[column][is_kept].isna().all():
        raise table.error(f"{column} has no values{f' for {whom}' * bool(label)}.", column=column)
    if (frame[column][~is_kept] > 0).any():
        message = f"{column} applies to {whom} only; its values for others were not used."
        inputs.notice("unused_values", message, table.name)
    return frame[is_kept]
