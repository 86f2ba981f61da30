"""From deaths and a mean population to death rates in common age groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.mortality_columns import end_of_last_group, question_wide_groups
from app.calculators.mortality_tables import POPULATIONS, axes_of
from app.faults import InputError, name_cell, name_some
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.table import Table

_YEAR = POPULATIONS.index("year")


@dataclass(frozen=True)
class Exposure:
    """Deaths and person-years on `axes`, in the groups between `bounds`.

    The last bound is infinity if the last group is open.
    """

    axes: Axes
    bounds: Array
    deaths: Array
    person_years: Array

    def in_groups(self, bounds: Array) -> "Exposure":
        """The same counts between some of the bounds."""
        counts = (merged(c, self.bounds, bounds) for c in (self.deaths, self.person_years))
        return Exposure(self.axes, bounds, *counts)

    def rates(self) -> Array:
        if (empty := self.person_years < 1e-9).any():
            *index, group = np.unravel_index(empty.argmax(), empty.shape)
            cell = self.axes.cell(index) | {"age": int(self.bounds[group])}
            raise InputError(
                f"Nobody lives at {name_cell(cell)}, so there is no death rate.",
                hint="Merge this group with others, through a lower open_age, age_groups or by.",
                table="population",
                column="population",
                cell=cell,
            )
        return self.deaths / self.person_years


def merged(counts: Array, bounds: Array, wider: Array) -> Array:
    """Counts in the groups between `bounds`, added up between the `wider` ones among those."""
    *starts, stop = np.searchsorted(bounds, wider)
    return np.add.reduceat(counts[..., :stop], starts, axis=-1)


def exposure_of(
    deaths: Table, population: Table, years: float | None, by: Sequence[str] | None, inputs: Inputs
) -> Exposure:
    """Pool both tables over the dimensions that are not kept, and into the groups they share."""
    if deaths.age_definition not in (None, "event"):
        raise deaths.error(
            f"A life table needs age at death, but this counts age as {deaths.age_definition!r}.",
            hint="Give deaths by completed age, or the death_quotient of /v1/rates as mortality.",
        )
    kept = _kept_dimensions(deaths, population, years, by, inputs)
    axes = axes_of(deaths)
    died = gather([Placement(deaths, axes)], "deaths", axes)
    lived = _population_beside(axes, population, kept)
    if "year" not in kept:
        lived = lived.mean(axis=_YEAR, keepdims=True)
        years = years or died.shape[_YEAR]
    pooled = tuple(axis for axis, name in enumerate(POPULATIONS) if name not in kept)
    died, lived = (counts.sum(axis=pooled, keepdims=True) for counts in (died, lived))

    for table in (deaths, population):
        question_wide_groups(table, inputs)
    of_deaths, of_population = _bounds(deaths), _bounds(population)
    bounds = np.intersect1d(of_deaths, of_population)
    if len(bounds) < 3:
        raise deaths.error(
            "A life table needs at least two age groups that deaths and population share.",
            hint="Give both tables in the same groups.",
            column="age",
        )
    if not np.array_equal(of_deaths, of_population):
        message = (
            "Deaths and population differ in their ages. Only the groups that both have were used, "
            f"which start at {name_some(bounds[:-1], most=25)}."
        )
        inputs.notice("age_groups_merged", message)
    died, lived = merged(died, of_deaths, bounds), merged(lived, of_population, bounds)
    return Exposure(axes.without("age").keep(kept), bounds, died, lived * (years or 1))


def _bounds(table: Table) -> Array:
    return np.array([*table.labels("age"), end_of_last_group(table) or np.inf], dtype=float)


def _kept_dimensions(
    deaths: Table, population: Table, years: float | None, by: Sequence[str] | None, inputs: Inputs
) -> list[str]:
    shared = [name for name in POPULATIONS if name in deaths and name in population]
    for name in by or ():
        if name not in shared:
            hint = "Give it in both tables, or leave it out of by."
            raise InputError(
                f"Deaths and population are not both by {name}.", hint=hint, field="by"
            )
    kept = list(shared if by is None else by)
    if by is None and "year" in kept and years and years > 1:
        counted = deaths.labels("year")
        if len(counted) == counted[-1] - counted[0] + 1 == years:
            kept.remove("year")
    for table in (deaths, population):
        pooled = [
            d for d in POPULATIONS if d in table and d not in kept and len(table.labels(d)) > 1
        ]
        if "scenario" in pooled:
            raise table.error(
                "Scenarios cannot be pooled.",
                hint="Give scenario in both tables and keep it, or give one scenario.",
                column="scenario",
            )
        if pooled and by is None:
            message = f"The table was pooled over {name_some(pooled)}."
            inputs.notice("dimensions_pooled", message, table.name)
    return kept


def _population_beside(of_deaths: Axes, population: Table, kept: Sequence[str]) -> Array:
    """The population, with the labels that the deaths have wherever both have a dimension."""
    own = axes_of(population)
    shared = {name: of_deaths[name] for name in POPULATIONS if name in own and name in of_deaths}
    if "year" not in kept or len(own["year"]) == len(of_deaths["year"]) == 1:
        shared.pop("year", None)
    for name, labels in shared.items():
        if missing := sorted(set(labels) - set(own[name])):
            hint = (
                "Give both tables for the same years, or pool the years by leaving year out of by."
            )
            raise population.error(
                f"There are deaths for {name} {name_some(missing)}, but no population.",
                hint=hint if name == "year" else f"Give both tables for the same values of {name}.",
                column=name,
            )
    axes = own.replace(**shared)
    placement = Placement(population, axes, ignoring=["year"], source="the table of deaths")
    return gather([placement], "population", axes)
