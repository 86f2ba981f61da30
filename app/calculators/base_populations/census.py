"""A census moved to the end of its year, and its cohorts carried to the base year."""

import datetime
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from app.calculators.age_groups import Mask, require_age_reached
from app.calculators.base_populations.cells import Cells, Estimated
from app.calculators.base_populations.deaths import cohort_deaths
from app.calculators.base_populations.totals import GroupTotals
from app.calculators.row_limit import check_rows
from app.demography.reconstruction import by_age_reached, cohorts_later
from app.faults import InputError, name_some
from app.schemas.base_populations import CensusEstimate, RestOfYear
from app.tables.arrays import Array, gather, to_frame
from app.tables.table import Table

MAX_YEARS = 100
_OF_LATER_YEARS = (
    "steps",
    "births",
    "deaths",
    "net_migration",
    "mortality",
    "infant_deaths_in_year_of_birth",
)


class _Flows(NamedTuple):
    births: Array
    deaths: Array
    net_migration: Array


def census_date(
    estimate: CensusEstimate, table: Table, base_year: int, place: str
) -> datetime.date:
    years = table.labels("year") if "year" in table else [base_year]
    if estimate.date is None and len(years) > 1 and base_year not in years:
        message = f"The census table has the years {name_some(years)}."
        raise InputError(message, hint="Give the date of the one to use.", field=f"{place}.date")
    year = estimate.date.year if estimate.date else years[0] if len(years) == 1 else base_year
    if not max(1, base_year - MAX_YEARS) <= year <= base_year:
        raise InputError(
            f"The census is of {year}, but base_year is {base_year}.",
            hint=f"Cohorts are carried forward, by at most {MAX_YEARS} years.",
            field=f"{place}.date",
        )
    if "year" in table and year not in years:
        message = f"The census is of {year}, but its table is of {name_some(years)}."
        raise table.error(message, hint="Correct date, or the table.", column="year")
    return estimate.date or datetime.date(year, 12, 31)


class Census:
    """`years` are that of the census and the ends of the steps.

    Tables must be complete only along the cohorts that lead to the ages asked for.
    """

    def __init__(
        self, estimate: CensusEstimate, table: Table, base_year: int, cells: Cells, place: str
    ) -> None:
        self.estimate, self.cells, self.place, self.inputs = estimate, cells, place, cells.inputs
        date = census_date(estimate, table, base_year, place)
        year_end = datetime.date(date.year, 12, 31)
        self.year_left = (year_end - date).days / year_end.timetuple().tm_yday
        self.years = [date.year, *self._steps(date.year, base_year)]
        self.table = self._with_its_age_definition(table)
        self.births = estimate.births and self.inputs.table(estimate.births, f"{place}.births")
        self.totals = estimate.totals and GroupTotals(
            self.inputs.table(estimate.totals, f"{place}.totals"), self.years, cells
        )

    def estimated(self, *, with_balance: bool) -> Estimated:
        wanted, needed = self._needed_ages()
        if with_balance:
            check_rows(int(needed.sum()) * self.cells.axes.without("age").size)
        population = self._counted(needed[0])
        balance = []
        for year, ages, flows in zip(self.years, needed, self._flows(needed), strict=True):
            start = population
            if year > self.years[0]:
                gap = year - self.years[self.years.index(year) - 1]
                start = self._later(population, np.zeros((*population.shape[:-1], gap))) * ages
            carried = start + flows.births - flows.deaths + flows.net_migration
            population = carried = self.cells.not_negative(carried, year, self.place)
            if self.totals:
                population = self.totals.rescale(year, carried, ages)
            if with_balance:
                counts = {"population_start": start, **flows._asdict()}
                counts |= {"adjustment": population - carried, "population": population}
                balance.append(self._frame(year, ages, counts))
        return Estimated(population, wanted, balance)

    def _steps(self, year: int, base_year: int) -> list[int]:
        if year == base_year:
            for option in _OF_LATER_YEARS:
                if getattr(self.estimate, option) not in (None, []):
                    raise InputError(
                        f"The census is of {base_year} itself, so there is no later year.",
                        hint="Give the census's date. Flows of its own year go in rest_of_year.",
                        field=f"{self.place}.{option}",
                    )
            return []
        steps = self.estimate.steps or list(range(year + 1, base_year + 1))
        if steps != sorted(set(steps)) or steps[0] <= year or steps[-1] != base_year:
            message = f"steps must ascend from after {year}, and end with {base_year}."
            raise InputError(message, field=f"{self.place}.steps")
        return steps

    def _with_its_age_definition(self, table: Table) -> Table:
        if not self.year_left and self.estimate.rest_of_year:
            raise InputError(
                "The census is of 31 December, so nothing is left of its year.",
                hint="Give its date, or leave rest_of_year out.",
                field=f"{self.place}.rest_of_year",
            )
        if table.age_definition == "start" or (self.year_left and not table.age_definition):
            raise table.error(
                "A census needs the age_definition 'reached' or 'event'.",
                hint="'reached' is by year of birth, as the age on 31 December; 'event' is the "
                "completed age on the census day.",
            )
        return table

    @property
    def _birthday_to_come(self) -> float:
        return self.year_left if self.table.age_definition == "event" else 0

    def _later(self, population: Array, births: Array) -> Array:
        return cohorts_later(population, births, self.cells.is_open)

    def _needed_ages(self) -> tuple[Mask, Mask]:
        """The ages asked for, and in each year those on which they depend."""
        born = self.births.labels("year") if self.births and "year" in self.births else []
        born = born or [self.years[-1]] * bool(self.births)
        uncounted = (~self.cells.given_ages(self.table)).astype(float)
        unknown = [by_age_reached(uncounted, self._birthday_to_come, self.cells.is_open)]
        for before, year in zip(self.years, self.years[1:], strict=False):
            unborn = np.isin(range(year, before, -1), born, invert=True).astype(float)
            unknown.append(self._later(unknown[-1], unborn))
        hint = "A cohort must be in the census, or have its births given."
        ages = wanted = self.cells.chosen(self.estimate.ages, unknown[-1] == 0, self.place, hint)
        if not self.estimate.ages and not wanted[0] and not unknown[0][0]:
            message = "Cohorts born since the census are left out where births does not give them."
            self.inputs.notice("youngest_ages_unknown", message, self.place)
        needed = np.zeros((len(self.years), len(ages)), dtype=bool)
        for step, year in reversed(list(enumerate(self.years))):
            needed[step] = (
                self.totals.widen(year, ages, unknown[step] == 0) if self.totals else ages
            )
            gap = year - self.years[max(step - 1, 0)]
            ages = np.append(needed[step], [needed[step, -1] and self.cells.is_open] * gap)[gap:]
        return wanted, needed

    def _counted(self, needed: Mask) -> Array:
        """The people counted, by the age that they reach in the census year."""
        counted = needed.copy()
        if self._birthday_to_come:
            counted[:-1] |= needed[1:]
        people = self.cells.counts([self.table], "population", self.years[:1], counted[None])[0]
        return by_age_reached(people, self._birthday_to_come, self.cells.is_open) * needed

    def _flows(self, needed: Mask) -> Iterator[_Flows]:
        """The flows of the rest of the census year, and of each step."""
        yield self._rest_of_year(needed[0])
        if len(self.years) == 1:
            return
        estimate, place, steps = self.estimate, self.place, self.years[1:]
        if estimate.deaths is None:
            raise InputError(
                f"Cohorts cannot be carried from {self.years[0]} to {steps[-1]} without deaths.",
                hint="Mortality is the one component that cannot be left out.",
                field=f"{place}.deaths",
            )
        dead = self.inputs.table(estimate.deaths, f"{place}.deaths")
        moved = self.inputs.tables(estimate.net_migration, f"{place}.net_migration")
        for table in (dead, *moved):
            self._refuse_years_inside_steps(table)
        deaths = cohort_deaths(dead, estimate, self.years, needed[1:], self.cells, place)
        migrants = np.zeros(deaths.shape)
        if moved:
            migrants = self.cells.net_migration(moved, steps, needed[1:])
        else:
            self.inputs.notice("component_missing", "net_migration was taken as 0.", place)
        if "nationality" in self.cells.axes:
            message = "Naturalisations were taken to be part of net_migration."
            self.inputs.notice("naturalisations_in_migration", message, place)
        yield from map(_Flows, self._births_by_step(needed[1:]), deaths, migrants)

    def _refuse_years_inside_steps(self, table: Table) -> None:
        if "year" in table:
            year = table.frame["year"]
            inside = year.between(self.years[0], self.years[-1]) & ~year.isin(self.years)
            if inside.any():
                raise table.error(
                    "No step ends in this year.",
                    hint="Add the year to steps, or add its flows to those of the step's end.",
                    position=int(inside.argmax()),
                    column="year",
                )

    def _births_by_step(self, needed: Mask) -> list[Array]:
        """The births of each step, by the age reached at its end."""
        nobody = np.zeros(self.cells.axes.shape)
        if not self.births:
            return [nobody] * len(needed)
        years = np.arange(self.years[0] + 1, self.years[-1] + 1)
        step = np.searchsorted(self.years[1:], years)
        age = np.array(self.years[1:])[step] - years
        used = needed[step, np.minimum(age, self.cells.ages[-1])]
        births = np.moveaxis(self._births_in(self.births, years.tolist(), used), 0, -1)
        return [
            self._later(nobody, births[..., step == i][..., ::-1]) * ages
            for i, ages in enumerate(needed)
        ]

    def _births_in(self, table: Table, years: Sequence[int], needed: Mask) -> Array:
        axes = self.cells.in_years(years).without("age")
        births = gather(
            [self.cells.place(table, axes)], "births", axes, needed[:, None, None, None]
        )
        return np.nan_to_num(births)

    def _rest_of_year(self, needed: Mask) -> _Flows:
        births, deaths, migrants = np.zeros((3, *self.cells.axes.shape))
        if not self.year_left:
            return _Flows(births, deaths, migrants)
        rest, place = self.estimate.rest_of_year or RestOfYear(), f"{self.place}.rest_of_year"
        year = self.years[:1]
        if rest.births:
            table = self.inputs.table(rest.births, f"{place}.births")
            births[..., 0] = self._births_in(table, year, needed[:1])[0] * needed[0]
        elif needed[0]:
            raise InputError(
                f"The cohort of {year[0]} lacks the children born after the census.",
                hint="Give the births from the census day to 31 December.",
                field=f"{place}.births",
            )
        if rest.deaths:
            table = self.inputs.table(rest.deaths, f"{place}.deaths")
            require_age_reached(table)
            deaths = self.cells.counts([table], "deaths", year, needed[None])[0]
        elif rest.newborn_survival is not None:
            deaths = births * (1 - rest.newborn_survival)
        if tables := self.inputs.tables(rest.net_migration, f"{place}.net_migration"):
            migrants = self.cells.net_migration(tables, year, needed[None])[0]
        if neglected := [name for name in ("deaths", "net_migration") if not getattr(rest, name)]:
            message = f"Neglected between the census and 31 December: {' and '.join(neglected)}."
            self.inputs.notice("rest_of_year_neglected", message, place)
        return _Flows(births, deaths, migrants)

    def _frame(self, year: int, ages: Mask, counts: dict[str, Array]) -> pd.DataFrame:
        axes = self.cells.in_years([year]).replace(age=np.flatnonzero(ages).tolist())
        return to_frame(axes, {name: array[..., ages] + 0.0 for name, array in counts.items()})
