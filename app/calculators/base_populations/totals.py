"""Trusted totals of age groups, to which a census's cohorts are rescaled."""

from collections.abc import Sequence

import numpy as np

from app.calculators.age_groups import Mask, require_age_reached
from app.calculators.base_populations.cells import Cells
from app.demography import reconstruction
from app.faults import name_cell, name_some
from app.tables.arrays import Array, gather
from app.tables.table import Table

_NOTABLE_CHANGE = 0.2


class GroupTotals:
    def __init__(self, table: Table, years: Sequence[int], cells: Cells) -> None:
        require_age_reached(table)
        self.table, self.cells = table, cells
        self.years = table.labels("year") if "year" in table else [years[-1]]
        if others := sorted(set(self.years) - set(years)):
            raise table.error(
                f"The cohorts do not stand at the end of {name_some(others)}.",
                hint=f"They do in {name_some(years, most=12)}.",
                column="year",
            )
        self.groups = cells.groups_of(table)
        self.members = self.groups.members(cells.ages)
        stops = self.groups.stops
        self.is_whole = stops <= len(cells.ages)
        if cells.is_open:
            self.is_whole = (stops < len(cells.ages)) | np.isinf(stops) & self.members.any(axis=1)

    def widen(self, year: int, needed: Mask, known: Mask) -> Mask:
        """The needed ages, and those that share a group with them. All must be `known`."""
        if year not in self.years:
            return needed
        used = self.members @ needed > 0
        if (partial := used & ~(self.is_whole & (self.members @ ~known == 0))).any():
            raise self.table.error(
                f"The cohorts do not make up the group {self.groups.name(int(partial.argmax()))} "
                f"in {year}.",
                hint="Give the census and births of all its cohorts, or leave the group out. "
                "A group cannot divide the open ages.",
                column="age",
            )
        if not used.any():
            message = f"No group of {year} holds a cohort that is asked for."
            self.cells.inputs.notice("totals_unused", message, self.table.name)
        return needed | (used @ self.members > 0)

    def rescale(self, year: int, population: Array, needed: Mask) -> Array:
        if year not in self.years:
            return population
        table = self.table
        if "year" in table:
            table = table.where(table.frame["year"] == year)
        axes = self.cells.in_years([year]).replace(age=self.table.labels("age"))
        used = self.members @ needed > 0
        placement = self.cells.place(table, axes, may_pool=True)
        totals = gather([placement], "population", axes, used.reshape(1, 1, 1, 1, -1))[0][..., used]
        members = self.members[used]
        sums = reconstruction.group_sums(population, totals, members)
        if (empty := (sums < 1e-9) & (totals > 0)).any():
            *people, group = np.unravel_index(empty.argmax(), empty.shape)
            index = (0, *people, np.flatnonzero(used)[group])
            raise table.error(
                f"The cohorts have nobody to rescale in {name_cell(placement.axes.cell(index))}.",
                hint="Pool this group with another.",
                position=placement.position_of(index),
                column="population",
            )
        if (np.abs(totals - sums) > _NOTABLE_CHANGE * sums).any():
            message = f"In {year}, rescaling changed a group by more than {_NOTABLE_CHANGE:.0%}."
            self.cells.inputs.notice("large_rescaling", message, table.name)
        return reconstruction.rescale(population, totals, members)
