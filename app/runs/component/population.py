"""The base population of a component run, and the axes that follow from it."""

import numpy as np

from app.calculators.inputs import Inputs
from app.faults import InputError
from app.schemas.component import ComponentRequest
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.table import Table


def axes_of(request: ComponentRequest, population: Table, scenarios: list[str] | None) -> Axes:
    """The run's axes, with its projected years. The population decides on its cells."""
    if "sex" not in population:
        raise population.error(
            "The column sex is missing.",
            hint="The component method needs women and men apart.",
            column="sex",
        )
    require_single_ages(population)
    highest = int(population.frame["age"].max())
    if highest == 0:
        raise population.error("The population has only age 0.", column="age", position=0)
    if request.open_age is not None and request.open_age > highest:
        raise InputError(
            f"open_age is {request.open_age}, but the population ends at age {highest}.",
            hint="Give the population up to the open age, with 0 where there is nobody.",
            field="open_age",
            value=request.open_age,
        )
    return Axes(
        {
            "scenario": scenarios,
            "year": range(request.base_year + 1, request.last_year + 1),
            "region": population.labels("region") if "region" in population else None,
            "nationality": ("foreign", "swiss") if "nationality" in population else None,
            "sex": ("f", "m"),
            "age": range((request.open_age or highest) + 1),
        }
    )


def base_array(population: Table, axes: Axes, inputs: Inputs) -> Array:
    """The base population on the axes (scenario, region, nationality, sex, age)."""
    open_age, highest = axes["age"][-1], int(population.frame["age"].max())
    given = axes.without("year").replace(age=range(highest + 1))
    array = gather([Placement(population, given, ignoring={"scenario"})], "population", given)
    if highest > open_age:
        message = f"Ages {open_age} to {highest} were added up to one open group."
        inputs.notice("ages_pooled", message, population.name)
        array = pool_ages(array, open_age)
    return np.broadcast_to(array, axes.without("year").shape)


def pool_ages(counts: Array, open_age: int) -> Array:
    """Counts with all ages from `open_age` on added up."""
    return np.add.reduceat(counts, np.arange(open_age + 1), axis=-1)


def require_single_ages(table: Table) -> None:
    if "age_end" not in table or "age" not in table:
        return
    age, end = table.frame["age"], table.frame["age_end"]
    if len(wide := np.flatnonzero((end > age) & (age < age.max()))):
        raise table.error(
            "The component method needs single years of age, but this row is an age group.",
            hint="The survival-ratio method takes five-year groups.",
            position=wide[0],
            column="age_end",
        )
