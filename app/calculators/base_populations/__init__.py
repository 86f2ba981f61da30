"""Estimates of a base population, joined by age."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from app.calculators.age_groups import name_ages
from app.calculators.base_populations.cells import LOWEST_LIKELY_OPEN_AGE, Cells, Estimated
from app.calculators.base_populations.census import Census, census_date
from app.calculators.base_populations.school_census import from_school_census
from app.calculators.inputs import Inputs
from app.calculators.row_limit import rows_of
from app.faults import InputError
from app.schemas.base_populations import (
    PEOPLE,
    BasePopulation,
    BasePopulationRequest,
    CensusEstimate,
)
from app.tables.arrays import Array, Axes, to_frame
from app.tables.catalogue import COLUMNS
from app.tables.table import Table


def estimate_base_population(request: BasePopulationRequest, inputs: Inputs) -> BasePopulation:
    places = [f"estimates[{i}]" for i in range(len(request.estimates))]
    tables = [
        inputs.table(estimate.population, f"{place}.population")
        if isinstance(estimate, CensusEstimate)
        else inputs.table(estimate.pupils, f"{place}.pupils")
        for estimate, place in zip(request.estimates, places, strict=True)
    ]
    cells = _cells(request, tables, inputs)
    parts = [
        Census(estimate, table, request.base_year, cells, place).estimated(
            with_balance=request.include_balance
        )
        if isinstance(estimate, CensusEstimate)
        else from_school_census(estimate, table, request.base_year, cells, place)
        for estimate, table, place in zip(request.estimates, tables, places, strict=True)
    ]
    steps = [step.assign(estimate=i) for i, part in enumerate(parts) for step in part.balance]
    return BasePopulation(
        rows=rows_of(_joined(request, parts, cells)),
        age_definition="reached",
        balance=rows_of(pd.concat(steps)) if steps else None,
        notices=inputs.notices,
    )


def _cells(request: BasePopulationRequest, tables: Sequence[Table], inputs: Inputs) -> Cells:
    """The first estimate decides on the regions, nationalities and sexes."""
    open_ages, oldest = [], 0
    for i, (estimate, table) in enumerate(zip(request.estimates, tables, strict=True)):
        highest = int(table.frame["age"].max())
        if isinstance(estimate, CensusEstimate):
            if request.open_age is None and _ends_open(table, highest, inputs):
                open_ages.append(highest)
            date = census_date(estimate, table, request.base_year, f"estimates[{i}]")
            highest += request.base_year - date.year
        oldest = max(oldest, highest)
    open_age = request.open_age or min(open_ages, default=None)
    ages = range((open_age or min(oldest, int(COLUMNS["age"].maximum))) + 1)
    people = {d: tables[0].labels(d) if d in tables[0] else None for d in PEOPLE}
    return Cells(Axes({**people, "age": ages}), open_age is not None, inputs)


def _ends_open(census: Table, highest: int, inputs: Inputs) -> bool:
    if "age_end" in census:
        ends = census.frame["age_end"][census.frame["age"] == highest]
        return highest > 0 and bool(ends.isna().all())
    if highest >= LOWEST_LIKELY_OPEN_AGE:
        message = f"Age {highest} was taken as {highest} and over. If it is not, give age_end."
        inputs.notice("last_group_open", message, census.name)
    return highest >= LOWEST_LIKELY_OPEN_AGE


def _joined(
    request: BasePopulationRequest, parts: Sequence[Estimated], cells: Cells
) -> pd.DataFrame:
    taken = np.array([part.ages for part in parts])
    times = taken.sum(axis=0)
    ages = np.arange(times.argmax() if times.max() == 1 else 0, np.flatnonzero(times)[-1] + 1)
    for wrong, message in (
        (times > 1, "Several estimates give"),
        (times == 0, "No estimate gives"),
    ):
        if wrong[ages].any():
            raise InputError(
                f"{message} age {name_ages(ages[wrong[ages]].tolist())}.",
                hint="Set their ages so that they adjoin without overlapping. A census and "
                "pupils must be by single ages.",
                field="estimates",
            )
    source = taken.argmax(axis=0)[ages]
    is_open = cells.is_open & (ages == cells.ages[-1])
    columns: dict[str, Array] = {
        "age_end": np.where(is_open, np.nan, ages),
        "population": np.stack(
            [parts[i].population[..., age] for i, age in zip(source, ages, strict=True)], axis=-1
        ),
    }
    if not columns["population"].max() <= COLUMNS["population"].maximum:
        raise InputError("The population comes to more than any table can hold.", field="estimates")
    errors = [estimate.relative_error for estimate in request.estimates]
    if None not in errors:
        columns["relative_error"] = np.array(errors)[source]
    elif any(error is not None for error in errors):
        raise InputError(
            "Another estimate has a relative_error, but this one has none.",
            hint="Give one to each estimate, with 0 for an exact count.",
            field=f"estimates[{errors.index(None)}].relative_error",
        )
    return to_frame(cells.in_years([request.base_year]).replace(age=ages.tolist()), columns)
