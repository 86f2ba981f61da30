"""The base year and the scenarios of a run, for every method."""

from collections.abc import Iterable

from app.calculators.inputs import Inputs
from app.faults import InputError, name_some
from app.schemas.runs import ProjectionRequest
from app.tables.table import Table, in_natural_order


def refuse_age_at_start(population: Table) -> None:
    if population.age_definition == "start":
        raise population.error(
            "A population is counted by age on 31 December, not as 'start'.",
            hint="Leave age_definition out.",
        )


def base_population(table: Table, base_year: int, inputs: Inputs) -> Table:
    """The rows of the base year, without their `year` column."""
    if table.age_definition == "event":
        message = "The population's completed ages were taken as those of 31 December."
        inputs.notice("age_definition_assumed", message, table.name)
    refuse_age_at_start(table)
    if "year" not in table:
        return table
    years = table.labels("year")
    if base_year not in years:
        raise table.error(
            f"The population is that of {name_some(years)}, but base_year is {base_year}.",
            hint="base_year is the year at whose end the population stands.",
            position=0,
            column="year",
        )
    if len(years) > 1:
        message = f"Only the rows of {base_year} were used, out of {len(years)} years."
        inputs.notice("other_years_unused", message, table.name)
        table = table.where(table.frame["year"] == base_year)
    return table.without("year")


def scenarios_of(
    request: ProjectionRequest, tables: Iterable[Table], also: Iterable[str] = ()
) -> list[str] | None:
    """The scenarios to project: those asked for, else all that are named; None if none is."""
    named = {label for table in tables if "scenario" in table for label in table.labels("scenario")}
    named.update(also)
    if request.scenarios is None:
        return in_natural_order(list(named)) or None
    for position, scenario in enumerate(request.scenarios):
        if scenario not in named:
            raise InputError(
                f"No table has the scenario {scenario}.",
                hint=f"They have: {name_some(in_natural_order(list(named))) or 'none'}.",
                field=f"scenarios[{position}]",
                value=scenario,
            )
    return in_natural_order(list(set(request.scenarios)))
