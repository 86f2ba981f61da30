"""The deaths of each cohort, from deaths as statistics publish them."""

from collections.abc import Sequence

import numpy as np

from app.calculators.age_groups import AgeGroups, Mask, name_ages, require_age_reached
from app.calculators.base_populations.cells import Cells
from app.calculators.survivors import survivors_on
from app.demography import reconstruction
from app.faults import InputError, name_some
from app.schemas.base_populations import CensusEstimate
from app.tables.arrays import Array, Axes, gather
from app.tables.table import Table

INFANT_DEATHS_IN_YEAR_OF_BIRTH = 0.9


def cohort_deaths(
    table: Table,
    estimate: CensusEstimate,
    years: Sequence[int],
    needed: Mask,
    cells: Cells,
    place: str,
) -> Array:
    """Deaths by year and age reached. `years` starts with that of the census, which has none."""
    if table.age_definition not in (None, "event"):
        require_age_reached(table)
        for option in ("mortality", "infant_deaths_in_year_of_birth"):
            if getattr(estimate, option) is not None:
                message = "The deaths are by age reached already, so this has no use."
                raise InputError(message, hint="Leave it out.", field=f"{place}.{option}")
        return cells.counts([table], "deaths", years[1:], needed)
    if max(np.diff(years)) > 1:
        raise table.error(
            "Deaths by age at death cannot be given to cohorts over a step of several years.",
            hint="Give them for each year; or by cohort, with age_definition 'reached'.",
        )
    if table.age_definition is None:
        message = "Age was taken as the age at death. If it is not, state age_definition 'reached'."
        cells.inputs.notice("age_definition_assumed", message, table.name)
    at_death = needed.copy()
    at_death[:, :-1] |= needed[:, 1:]
    single = _by_single_age(table, estimate, years[1:], at_death, cells, place)
    infants = estimate.infant_deaths_in_year_of_birth
    infants = INFANT_DEATHS_IN_YEAR_OF_BIRTH if infants is None else infants
    deaths = reconstruction.deaths_by_generation(single, infants, cells.is_open)
    return deaths * needed[:, None, None, None]


def _by_single_age(
    table: Table,
    estimate: CensusEstimate,
    years: Sequence[int],
    needed: Mask,
    cells: Cells,
    place: str,
) -> Array:
    groups = cells.groups_of(table)
    # One age beyond every bound stands for all higher ages.
    bounds = np.concatenate(groups)
    ages = range(int(max(len(cells.ages), bounds[np.isfinite(bounds)].max())) + 1)
    members = groups.members(ages)
    is_given = members.sum(axis=0) > 0
    beyond = needed[:, -1:] & cells.is_open & is_given[len(cells.ages) :]
    needed = np.concatenate([needed, beyond], axis=1)
    if len(lacking := np.flatnonzero(needed.any(axis=0) & ~is_given)):
        raise table.error(
            f"No row has the deaths at age {name_ages(lacking.tolist())}.",
            hint="A cohort that reaches age x dies at x - 1 or x. If the last age is an open "
            "group, give open_age.",
            column="age",
        )
    axes = cells.in_years(years).replace(age=table.labels("age"))
    used = needed @ members.T > 0
    deaths = gather([cells.place(table, axes)], "deaths", axes, used[:, None, None, None])

    wide = used.any(axis=0) & (members.sum(axis=1) > 1)
    if cells.is_open:
        wide &= groups.starts < cells.ages[-1]
    weights = _table_deaths(table, estimate, groups, wide, axes.replace(age=ages), cells, place)
    single = reconstruction.split_deaths(np.nan_to_num(deaths), weights, members)
    return reconstruction.up_to(single, len(cells.ages), cells.is_open)


def _table_deaths(
    table: Table,
    estimate: CensusEstimate,
    groups: AgeGroups,
    wide: Mask,
    axes: Axes,
    cells: Cells,
    place: str,
) -> Array:
    """The life table's deaths at each age, for the `wide` groups that must be split."""
    names, field = name_some(map(groups.name, np.flatnonzero(wide))), f"{place}.mortality"
    if estimate.mortality is None:
        if wide.any():
            raise InputError(
                f"The deaths at ages {names} are in groups, and no life table splits them.",
                hint='Give one, such as {"family": "west", "level": 24}, or single ages.',
                field=field,
            )
        return np.ones(len(axes["age"]))
    if not wide.any():
        message = "The deaths are by single age already, so no life table is needed."
        raise InputError(message, hint="Leave it out.", field=field)
    ages = np.array(axes["age"], dtype=float)
    alive = survivors_on(estimate.mortality, axes.without("age"), ages, cells.inputs, field)
    deaths = np.maximum(-np.diff(alive, append=0), 0)
    to_split = groups.members(axes["age"])[wide].any(axis=0)
    if np.isnan(deaths[..., to_split]).any():
        message = f"The life table does not cover all of the ages {names}."
        raise InputError(message, hint="Give a table that does.", table=field)
    message = f"The deaths at ages {names} were split in proportion to the life table's."
    cells.inputs.notice("deaths_split", message, table.name)
    return np.nan_to_num(deaths)
