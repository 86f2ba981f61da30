"""The base population of a survival-ratio run, its ages, and the years that were observed."""

from typing import cast

import numpy as np

from app.calculators.inputs import Inputs
from app.demography.survival_ratio import AgeGrid
from app.faults import InputError, name_some
from app.runs.scope import refuse_age_at_start
from app.schemas.survival_ratio import SurvivalRatioRequest
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.table import Table

GROUP = 5


def settled(
    request: SurvivalRatioRequest, population: Table, inputs: Inputs
) -> SurvivalRatioRequest:
    """The request with the step and the open age that follow from the population."""
    open_age = request.open_age
    if open_age is None and (open_age := _stated_open_age(population)) is not None:
        message = f"Age {open_age} has no age_end, so it was taken as open_age."
        inputs.notice("open_age_assumed", message, population.name)
    ages = _ages_of(population, open_age, request.step or 1)
    step = request.step or ages.step
    if (request.last_year - request.base_year) % step:
        below = request.last_year - (request.last_year - request.base_year) % step
        years = [year for year in (below, below + step) if year > request.base_year]
        raise InputError(
            f"Steps of {step} years from {request.base_year} do not end in {request.last_year}.",
            hint=f"Set last_year to {' or '.join(map(str, years))}.",
            field="last_year",
            value=request.last_year,
        )
    if open_age is None:
        message = (
            f"Without open_age, those who grow older than {ages[-1] + ages.step - 1} "
            "leave the table."
        )
        inputs.notice("last_group_closed", message, population.name)
    return request.model_copy(update={"step": step, "open_age": open_age})


def axes_of(request: SurvivalRatioRequest, population: Table, scenarios: list[str] | None) -> Axes:
    """The run's axes, with the years in which its steps end."""
    step = request.step or 1
    return Axes(
        {
            "scenario": scenarios,
            "year": range(request.base_year + step, request.last_year + 1, step),
            **{
                dimension: population.labels(dimension) if dimension in population else None
                for dimension in ("region", "nationality", "sex")
            },
            "age": _ages_of(population, request.open_age, step),
        }
    )


def groups_of(axes: Axes) -> range:
    """The first ages of the run's groups. The range's `step` is their width."""
    return cast(range, axes["age"])


def grid_of(request: SurvivalRatioRequest, axes: Axes) -> AgeGrid:
    """The ages that are computed: single ones, where a step is shorter than a group."""
    ages, step, is_open = groups_of(axes), request.step or 1, request.open_age is not None
    width = min(ages.step, step)
    last = ages[-1] if is_open else ages[-1] + ages.step - width
    return AgeGrid(ages[0], (last - ages[0]) // width + 1, width, step, is_open)


def base_arrays(
    population: Table, grid: AgeGrid, axes: Axes, inputs: Inputs
) -> tuple[Array, Array | None]:
    """The base population and its probable error in persons, on the axes without the year."""
    axes = axes.without("year")
    given = _with_own_ages(population, axes, grid.is_open, inputs)
    placements = [Placement(population, given, ignoring={"scenario"})]
    people = gather(placements, "population", given)

    def pooled(counts: Array) -> Array:
        return np.broadcast_to(_pooled(counts, given, axes), axes.shape)

    if "relative_error" not in population:
        return pooled(people), None
    if (above := population.frame["relative_error"].to_numpy() > 1).any():
        raise population.error(
            "The relative_error of a population cannot be above 1.",
            hint="Is the column in percent?",
            position=int(above.argmax()),
            column="relative_error",
        )
    return pooled(people), pooled(people * gather(placements, "relative_error", given))


def observed_years(table: Table, grid: AgeGrid, axes: Axes, inputs: Inputs) -> dict[int, Array]:
    """Each observed year on the axes without the year, with NaN at ages that were not counted."""
    refuse_age_at_start(table)
    ends = axes["year"]
    years = [year for year in table.labels("year") if ends[0] - grid.step < year <= ends[-1]]
    if not years or any(year in ends for year in years):
        raise table.error(
            f"An observed year must lie between two steps, which end in {name_some(ends)}.",
            hint="To go on from an observed year, make it the base_year.",
            position=int(table.frame["year"].isin(ends).to_numpy().argmax()),
            column="year",
        )
    require_cell(table, "population", axes)
    age = table.frame["age"]
    inside = (age >= grid.first) & (grid.is_open | (age <= grid.ages[-1]))
    table = table.where(inside & table.frame["year"].isin(years)) if inside.any() else table
    given = _with_own_ages(table, axes, grid.is_open, inputs).replace(year=years)
    ages = np.array(given["age"]).reshape(1, 1, 1, 1, 1, -1)
    counted = (ages >= age.min()) & (ages <= age.max())
    placement = Placement(table, given, ignoring={"scenario"}, source="the population")
    people = _pooled(gather([placement], "population", given, counted), given, axes)
    shape = axes.without("year").shape
    return {year: np.broadcast_to(people[:, i], shape) for i, year in enumerate(years)}


def require_cell(table: Table, column: str, axes: Axes) -> None:
    """Refuse a count that would have to be repeated over a dimension."""
    cell = ("region", "nationality", "sex", "age")
    if lacking := [d for d in cell if len(axes[d]) > 1 and d not in table]:
        raise table.error(
            f"{column} is a count, but the table has no {' or '.join(lacking)}.",
            hint="Give it for every cell."
            + (" Totals go under migration, with shares." if column == "net_migration" else ""),
            column=column,
        )


def require_width(table: Table, width: int, below: float) -> None:
    """Refuse rows under an age whose `age_end` says that they are not `width` years wide."""
    if "age_end" not in table:
        return
    age, end = table.frame["age"], table.frame["age_end"]
    if len(wrong := np.flatnonzero(end.notna() & (end - age + 1 != width) & (age < below))):
        raise table.error(
            f"The other ages are {'single' if width == 1 else 'in five-year groups'}, "
            "but this row is not.",
            hint="Give single ages or five-year groups throughout.",
            position=wrong[0],
            column="age_end",
        )


def _stated_open_age(population: Table) -> int | None:
    """The highest age, if it alone has no `age_end`."""
    if "age_end" not in population:
        return None
    age, is_open = population.frame["age"], population.frame["age_end"].isna()
    return int(age.max()) if is_open[age == age.max()].all() and not is_open.all() else None


def splits_infants(ages: list[int]) -> bool:
    """Whether the groups are 0, 1-4, 5-9 and so on."""
    return ages[:4] in ([0, 1, 5], [0, 1, 5, 10])


def _ages_of(population: Table, open_age: int | None, step: int) -> range:
    """The population's groups. One group alone is as wide as it says, or else as the step."""
    ages = population.labels("age")
    if splits_infants(ages):
        del ages[1]
    if open_age is not None and open_age not in ages:
        raise InputError(
            f"open_age is {open_age}, but no group of the population starts at that age.",
            hint=f"They start at {name_some(ages[::-1], most=4)}.",
            field="open_age",
            value=open_age,
        )
    last = ages[-1] if open_age is None else open_age
    width = step
    if len(ages) > 1:
        width = int(np.diff(ages[: max(2, ages.index(last) + 1)]).min())
    elif "age_end" in population and open_age is None:
        width = int(np.nan_to_num(population.frame["age_end"].max() - last + 1, nan=step))
    if width not in (1, GROUP):
        raise population.error(
            f"The age groups are {width} years wide.",
            hint="Give single ages or five-year groups.",
            column="age",
        )
    return range(ages[0], last + 1, width)


def _with_own_ages(population: Table, axes: Axes, is_open: bool, inputs: Inputs) -> Axes:
    """The axes with the table's groups that are added up: 1-4, and those above the open age."""
    groups, own = groups_of(axes), population.labels("age")
    ages = list(groups)
    regular = population
    if groups.step == GROUP and groups[0] == 0 and splits_infants(own):
        ages.insert(1, 1)
        regular = population.where(population.frame["age"] > 1)
        inputs.notice("ages_pooled", "Ages 0 and 1-4 were added up to one group.", population.name)
    require_width(regular, groups.step, groups[-1] if is_open else np.inf)
    if is_open and own[-1] > groups[-1]:
        ages += [age for age in own if age > groups[-1]]
        message = f"Ages {groups[-1]} to {own[-1]} were added up to one open group."
        inputs.notice("ages_pooled", message, population.name)
    return axes.replace(age=ages)


def _pooled(counts: Array, given: Axes, axes: Axes) -> Array:
    return np.add.reduceat(counts, np.searchsorted(given["age"], axes["age"]), axis=-1)
