"""Columns of hypotheses, from the ages and years of their tables to the cohorts and the steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.calculators.inputs import Inputs
from app.demography.cohort_ages import path_weights, rate_weights
from app.demography.survival_ratio import AgeGrid
from app.runs.survival_ratio.population import GROUP, groups_of, require_width, splits_infants
from app.schemas.survival_ratio import LabelledTable
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.catalogue import COLUMNS
from app.tables.table import AgeDefinition, Table

Mask = NDArray[np.bool_]
EVERYWHERE = np.ones((1,) * 6, dtype=bool)


def labelled(given: LabelledTable, place: str, inputs: Inputs) -> Table:
    """A table, with what it `applies_to` as columns."""
    table = inputs.table(given, place)
    labels = given.applies_to.model_dump(exclude_none=True) if given.applies_to else {}
    for dimension, label in labels.items():
        if dimension in table:
            raise table.error(
                f"The table has a column {dimension}, and applies_to names one too.",
                hint="Keep one of them.",
                column=dimension,
            )
        cells = pd.Series(label, table.frame.index, "category" if dimension == "scenario" else int)
        table = replace(table, frame=table.frame.assign(**{dimension: cells}))
    return table


@dataclass(frozen=True)
class Scope:
    """What the hypotheses of a run must cover."""

    axes: Axes
    """(scenario, year, region, nationality, sex, age), with the years in which steps end."""
    grid: AgeGrid
    has_births: bool
    inputs: Inputs

    @property
    def followed(self) -> Mask:
        """The cohorts that end a step inside the table, and whose size is known."""
        cohorts = np.arange(self.grid.cohorts)
        stays = self.grid.is_open | (cohorts < self.grid.size)
        return stays & (self.has_births | (cohorts >= self.grid.newborn))

    @property
    def every_year(self) -> range:
        return range(self.axes["year"][0] - self.grid.step + 1, self.axes["year"][-1] + 1)

    def is_yearly(self, years: Sequence[int]) -> bool:
        """Whether some of these years lie between the ends of two steps."""
        return any(year in self.every_year for year in set(years) - set(self.axes["year"]))

    def by_step(self, yearly: Array) -> Array:
        """Cut the axis of `every_year` in two: the steps, and the years of a step."""
        years = min(self.grid.step, yearly.shape[1])
        return yearly.reshape(len(yearly), -1, years, *yearly.shape[2:])

    def cell_at_start(self, wrong: Mask) -> dict[str, str | int]:
        """The first cell that is marked, with its age at the start; the newborn have age 0."""
        *index, cohort = np.unravel_index(wrong.argmax(), wrong.shape)
        varying = [d for d, length in zip(self.axes, wrong.shape, strict=True) if length > 1]
        axes = self.axes.keep(varying).replace(age=self.grid.ages)
        return axes.cell((*index, max(int(cohort) - self.grid.newborn, 0)))

    def zeros(self) -> Array:
        return np.zeros((1, 1, 1, 1, 1, self.grid.cohorts))


class Column:
    """One column of all the tables that have it. They must count age in the same way.

    With `trim`, sexes and ages that lie outside the population are left out, and not refused.
    """

    def __init__(
        self, name: str, tables: Sequence[Table], scope: Scope, *, trim: bool = False
    ) -> None:
        self.name, self.scope, self.trim = name, scope, trim
        self.tables = [_without_infants(table, name) for table in tables if name in table]
        self.is_yearly = any(
            scope.is_yearly(table.labels("year")) for table in self._filled() if "year" in table
        )
        self.given_ages = sorted({a for t in self._filled() if "age" in t for a in t.labels("age")})
        self.ages = self._age_axis()

    def __bool__(self) -> bool:
        return bool(self.tables)

    def definition(self, default: AgeDefinition) -> AgeDefinition:
        first, *others = [table for table in self.tables if "age" in table] or self.tables[:1]
        definition = (first.age_definition if "age" in first else None) or default
        for other in others:
            if (other.age_definition or default) != definition:
                raise other.error(
                    f"{self.name} counts age as {other.age_definition or default!r} here, "
                    f"but as {definition!r} in {first.name}.",
                    hint="Give both tables the same age_definition.",
                    column=self.name,
                )
        return definition

    def values(self, needed: Mask, *, yearly: bool = False) -> Array:
        """The column on `ages`, by step or for every year. Cells not `needed` may be NaN."""
        axes = self.scope.axes.replace(age=self.ages)
        if yearly:
            axes = axes.replace(year=self.scope.every_year)
        self.scope.inputs.check_size(
            axes.keep({d for table in self.tables for d in table.dimensions}).size
        )
        ignoring = {"scenario", "year", *["sex"] * self.trim}
        placements = [
            Placement(self._within(table), axes, ignoring=ignoring, source="the population")
            for table in self.tables
        ]
        values = gather(placements, self.name, axes, needed & EVERYWHERE)
        return np.broadcast_to(values, (*values.shape[:-1], len(self.ages)))

    def rates(self, needed: Mask) -> Array:
        """A rate by step. Where it is given year by year, its mean over the step."""
        if not self.is_yearly:
            return self.values(needed)
        message = f"{self.name} is given year by year; each step has the mean of its years."
        self.scope.inputs.notice("yearly_values", message, self.tables[0].name)
        return self.scope.by_step(self.values(needed, yearly=True)).mean(axis=2)

    def needed(self, weights: Array) -> Mask:
        """The ages that bear on a cohort that is followed."""
        return np.asarray(weights[:, self.scope.followed].any(axis=1))

    def weights(self, definition: AgeDefinition) -> Array:
        """What a rate at each of `ages` contributes to that of each cohort."""
        grid = self.scope.grid
        if definition == "event":
            return path_weights(self.ages, grid)
        return rate_weights(self.ages, grid, grid.step if definition == "start" else 0)

    def step_weights(self) -> Array:
        """The weights of a ratio that spans a whole step."""
        grid, definition = self.scope.grid, self.definition("start")
        refuse = self.tables[0].error
        if self.is_yearly:
            raise refuse(
                f"{self.name} spans a step of {grid.step} years, but is given for years between.",
                hint="Give it for the years in which steps end, or set step to 1.",
                column=self.name,
            )
        if definition == "event":
            raise refuse(
                f"{self.name} follows a cohort, so it cannot count age at the event.",
                hint="Give it by age at the start of the step, or by the age reached.",
                column=self.name,
            )
        if self.ages.step not in (grid.width, groups_of(self.scope.axes).step):
            raise refuse(
                f"{self.name} is given for other age groups than the population.",
                hint="Give both by single ages, or both in the same five-year groups.",
                column="age",
            )
        return self.weights(definition)

    def yearly_weights(self) -> Array:
        """The weights of a rate per person and year."""
        grid, definition = self.scope.grid, self.definition("event")
        if definition == "reached" and grid.step > 1:
            raise self.tables[0].error(
                f"{self.name} is a yearly rate, and the age reached in a year is not the age "
                f"reached in a step of {grid.step} years.",
                hint="Give it by age at the event, or set step to 1.",
                column=self.name,
            )
        return self.weights(definition)

    def notice_yearly_definition(self) -> None:
        """Say how a yearly rate was read, where that may not be how it was meant."""
        step, notice = self.scope.grid.step, self.scope.inputs.notice
        for table in self.tables:
            if "age" in table and table.age_definition is None:
                message = (
                    f"{self.name} was read by age at the event, as yearly rates are published. "
                    "If it is by age at the start of a step, state age_definition 'start'."
                )
                notice("age_definition_assumed", message, table.name)
            elif "age" in table and table.age_definition == "start" and step > 1:
                message = (
                    f"{self.name} was read by age at the start of a step, and holds for the cohort "
                    f"over all {step} years. Rates by age at the event would thus come "
                    f"{step / 2} years too late; give those in a table of their own."
                )
                notice("yearly_rate_by_cohort", message, table.name)

    def _filled(self) -> list[Table]:
        return [table.where(table.frame[self.name].notna()) for table in self.tables]

    def _age_axis(self) -> range:
        """The population's span of ages, single or in groups as the tables have them."""
        grid, ages = self.scope.grid, np.array(self.given_ages)
        width = groups_of(self.scope.axes).step
        if ((ages - grid.first) % GROUP).any():
            width = 1
        elif len(ages) > 1:
            width = GROUP
        stop = grid.ages[-1] + 1 if grid.is_open else grid.ages.stop
        is_summed = self.name == "migration_share" or COLUMNS[self.name].type == "count"
        if grid.is_open and is_summed:
            stop = max(stop, ages.max(initial=0) + 1)
        return range(grid.first, stop, width)

    def _within(self, table: Table) -> Table:
        """Without the rows that lie off `ages` and say nothing about the population."""
        if "age" not in table:
            return table
        age, values = table.frame["age"], table.frame[self.name]
        is_open = self.scope.grid.is_open
        idle = values.isna() | ((values == 0) & (self.name == "fertility_rate"))
        if self.trim:
            outside = (age < self.ages.start) | ((age >= self.ages.stop) & (not is_open))
            if (outside & ~idle).any():
                message = f"{self.name} was not used at the ages that the population lacks."
                self.scope.inputs.notice("unused_values", message, table.name)
            idle |= outside
        table = table.where(age.isin(self.ages) | ~idle)
        filled = table.where(table.frame[self.name].notna())
        require_width(filled, self.ages.step, self.ages[-1] if is_open else np.inf)
        return table


def _without_infants(table: Table, name: str) -> Table:
    """The groups 0 and 1-4 can stand apart only in fertility, which is 0 there."""
    if "age" not in table:
        return table
    filled = table.where(table.frame[name].notna())
    if not splits_infants(filled.labels("age")):
        return table
    is_child = table.frame["age"] < GROUP
    if name == "fertility_rate" and not (table.frame[name][is_child] > 0).any():
        return table.where(~is_child)
    raise table.error(
        f"{name} is given for the groups 0 and 1-4, but the run has them as one group.",
        hint="Give one value for ages 0-4, or single ages throughout.",
        column="age",
    )


def by_cohort(values: Array, weights: Array) -> Array:
    """Values by age as values by cohort. What is not given counts as 0."""
    return np.nan_to_num(values) @ weights
