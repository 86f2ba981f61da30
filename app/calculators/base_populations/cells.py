"""The cells of a base population, and how tables of counts are placed on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from app.calculators.age_groups import (
    AgeGroups,
    Mask,
    ages_named,
    groups_of,
    refuse_groups,
    require_age_reached,
)
from app.calculators.inputs import Inputs
from app.demography.component import DUST
from app.demography.reconstruction import up_to
from app.faults import InputError, TooLarge, name_cell, name_some
from app.schemas.base_populations import PEOPLE
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.table import Table

MAX_CELLS = 30_000_000
LOWEST_LIKELY_OPEN_AGE = 75
SOURCE = "the population of estimates[0]"


class Estimated(NamedTuple):
    population: Array
    """On the axes of `Cells`."""
    ages: Mask
    """The ages at which it counts."""
    balance: Sequence[pd.DataFrame] = ()


@dataclass(frozen=True)
class Cells:
    axes: Axes
    """(region, nationality, sex, age), with single ages from 0."""
    is_open: bool
    inputs: Inputs

    @property
    def ages(self) -> range:
        return range(self.axes.shape[-1])

    def in_years(self, years: Sequence[int]) -> Axes:
        axes = Axes({"year": years, **self.axes.labels})
        if axes.size > MAX_CELLS:
            raise TooLarge(
                f"The estimate spans {axes.size:,} cells; the limit is {MAX_CELLS:,}.",
                hint="Send fewer regions at a time.",
            )
        return axes

    def chosen(self, terms: Sequence[str], known: Mask, place: str, hint: str) -> Mask:
        """The ages that an estimate is asked for, of those that it knows."""
        available = np.flatnonzero(known).tolist()
        if not available:
            raise InputError("This estimate can give no age.", hint=hint, field=place)
        return np.isin(self.ages, ages_named(terms, available, f"{place}.ages", hint) or available)

    def given_ages(self, table: Table) -> Mask:
        ages = np.array(table.labels("age"))
        return np.isin(self.ages, np.minimum(ages, self.ages[-1]) if self.is_open else ages)

    def groups_of(self, table: Table) -> AgeGroups:
        """A table's age groups. It needs `age_end` if its last could as well be open as closed."""
        ages = table.labels("age")
        is_open = self.is_open and ages[-1] >= min(self.ages[-1], LOWEST_LIKELY_OPEN_AGE)
        groups = groups_of(table, last_is_open=is_open)
        is_single = len(ages) > 1 and ages[-1] - ages[-2] == 1
        if "age_end" not in table and not is_single:
            if not is_open and (self.is_open or len(ages) == 1):
                raise table.error(
                    f"The end of the group that starts at {ages[-1]} is not known.",
                    hint="Give age_end: each group's last age, or null if it is open.",
                    column="age_end",
                )
            message = f"The last group was taken as {groups.name(-1)}. If it is not, give age_end."
            self.inputs.notice("last_group_assumed", message, table.name)
        return groups

    def place(self, table: Table, axes: Axes, *, may_pool: bool = False) -> Placement:
        """A table of counts on some axes. Years and ages that are not on them are left out."""
        for dimension in PEOPLE:
            if dimension in axes and dimension not in table and not may_pool:
                raise table.error(
                    f"The column {dimension} is missing.",
                    hint=f"The population is by {dimension}, and a count is never repeated.",
                    column=dimension,
                )
        years = axes["year"]
        if "year" not in table and len(years) > 1:
            raise table.error(
                "The column year is missing.",
                hint=f"Give {name_some(years)}. For deaths and migration over a period, see steps.",
                column="year",
            )
        if "year" in table and (others := sorted(set(table.labels("year")) - set(years))):
            message = f"The rows of {name_some(others)} were not used."
            self.inputs.notice("other_years_unused", message, table.name)
        return Placement(table, axes, ignoring={"year", "age"}, source=SOURCE)

    def counts(
        self, tables: Sequence[Table], column: str, years: Sequence[int], needed: Mask
    ) -> Array:
        """Counts by single age, with years first. `needed` is by year and age; the rest is 0."""
        top = int(np.flatnonzero(needed.any(axis=0)).max(initial=-1))
        pools = self.is_open and top == self.ages[-1]
        for table in tables:
            refuse_groups(table, top + (not pools), "Only deaths by age at death can be split.")
        ages = max(len(self.ages), *(pools * int(t.frame["age"].max() + 1) for t in tables))
        axes = self.in_years(years).replace(age=range(ages))
        is_listed = np.all([np.isin(axes["age"], t.labels("age")) for t in tables], axis=0)
        pooled = needed[:, -1:] & is_listed[len(self.ages) :]
        mask = np.concatenate([needed, pooled], axis=1)[:, None, None, None]
        given = gather([self.place(table, axes) for table in tables], column, axes, mask)
        return up_to(np.nan_to_num(given), len(self.ages), pools) * needed[:, None, None, None]

    def net_migration(self, tables: Sequence[Table], years: Sequence[int], needed: Mask) -> Array:
        for table in tables:
            require_age_reached(table)
        return self.counts(tables, "net_migration", years, needed)

    def not_negative(self, population: Array, year: int, place: str) -> Array:
        if (lowest := population.min()) < -DUST:
            index = np.unravel_index(population.argmin(), population.shape)
            cell = {"year": year, **self.axes.cell(index)}
            raise InputError(
                f"The population comes to {lowest:.6g} in {name_cell(cell)}.",
                hint="Check the deaths and the net migration of this cohort.",
                field=place,
                cell=cell,
                value=lowest,
            )
        return np.maximum(population, 0)
