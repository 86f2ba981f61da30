"""Life tables from counts, from other measures of mortality, or from a model, as rows."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from app.calculators.death_counts import Exposure, exposure_of
from app.calculators.inputs import Inputs
from app.calculators.life_table_closing import TableEnd
from app.calculators.mortality import mortality_of
from app.calculators.mortality_columns import (
    LONGEST_LIFE_EXPECTANCY,
    RADIX,
    close_by_rate,
    end_of_last_group,
    likely_open,
    male_share,
)
from app.calculators.mortality_tables import Mortality, life_tables_of, question_open_group
from app.demography import life_table
from app.demography.life_table import LifeTable
from app.faults import InputError, TooLarge, name_some
from app.schemas.base import Row
from app.schemas.life_tables import (
    ClosingTable,
    LifeTableRequest,
    LifeTables,
    ModelLifeTableQuery,
    ModelLifeTables,
    ModelMatch,
    OpenLifeExpectancy,
)
from app.schemas.mortality import ModelTable
from app.schemas.validation import validated
from app.tables.arrays import Array, to_frame
from app.tables.exports import json_rows
from app.tables.table import Table

MAX_ROWS = 500_000
_FEW_PERSON_YEARS = 5000
_OWN_END = {"survivors", "death_probability", "person_years"}
_Closing = OpenLifeExpectancy | ModelMatch | Table | None


def life_tables(request: LifeTableRequest, inputs: Inputs) -> LifeTables:
    exposure = None
    closing = _closing_of(request, inputs)
    if request.deaths and request.population:
        deaths = _with_its_end(inputs.table(request.deaths, "deaths"), request, closing, inputs)
        population = inputs.table(request.population, "population")
        population = _with_its_end(population, request, closing, inputs)
        exposure = _grouped(
            exposure_of(deaths, population, request.years, request.by, inputs), request
        )
        mortality = _from_counts(exposure, request, inputs)
    else:
        mortality = _from_measures(request, closing, inputs)
    if mortality.table.survivors.size > MAX_ROWS:
        message = f"The life tables would have more than {MAX_ROWS:,} rows."
        raise TooLarge(message, hint="Send fewer years or regions at a time, or wider age_groups.")

    end = TableEnd(mortality, inputs)
    table = mortality.table
    if closing is not None:
        table = table.closed_with(end.life_expectancy(closing))
        mortality = replace(mortality, stated_ratios=None)
    mortality = replace(mortality, table=table.on_radix(request.radix) if request.radix else table)
    _check(mortality, inputs, by_own_rate=not request.closing and not _is_cut_off(mortality))

    columns = _columns(mortality)
    if request.last_survival_ratios is not None:
        columns["survival_ratio"][..., -2:] = end.last_ratios(request.last_survival_ratios)
    if exposure is not None:
        columns |= _interval(mortality.table, exposure, request, inputs)
    return LifeTables.model_construct(
        rows=_rows(mortality, columns),
        age_definition="start",
        notices=inputs.notices,
        step=mortality.step,
        matched_levels=end.matched_levels,
    )


def model_life_tables(query: ModelLifeTableQuery, inputs: Inputs) -> ModelLifeTables:
    mortality = mortality_of(validated(ModelTable.model_validate, query.choice()), inputs, "")
    mortality = replace(mortality, table=mortality.table.on_radix(query.radix))
    return ModelLifeTables(
        rows=_rows(mortality, _columns(mortality)),
        age_definition="start",
        notices=inputs.notices,
        step=mortality.step,
        level=mortality.level,
    )


def chosen_ages(ages: Array, groups: list[int] | int | None, open_age: int | None = None) -> Array:
    """The first ages of the groups that a request asks for, within those of its data."""
    if isinstance(groups, int):
        chosen = np.arange(ages[0], ages[-1] + 1, groups)
    else:
        chosen = ages if groups is None else np.array(groups, dtype=float)
    field = "age_groups"
    if open_age is not None:
        if isinstance(groups, list) and open_age < groups[-1]:
            hint = "Leave open_age out: the last of age_groups is open."
            raise InputError(
                "open_age is below the last of age_groups.", hint=hint, field="open_age"
            )
        chosen, field = np.append(chosen[chosen < open_age], open_age), "open_age"
    if len(chosen) < 2 or chosen[0] < ages[0] or chosen[-1] > ages[-1]:
        raise InputError(
            f"The data goes from age {ages[0]:.0f} to {ages[-1]:.0f} and over.",
            hint="Choose at least two groups that start in that range.",
            field="age_groups" if chosen[0] < ages[0] and groups else field,
        )
    return chosen


def _closing_of(request: LifeTableRequest, inputs: Inputs) -> _Closing:
    closing = request.closing
    return inputs.table(closing, "closing") if isinstance(closing, ClosingTable) else closing


def _with_its_end(
    table: Table, request: LifeTableRequest, closing: _Closing, inputs: Inputs
) -> Table:
    """Counts or rates whose last group is closed, if they do not say so but the request does."""
    ages = np.array(table.labels("age"))
    if len(ages) < 2 or end_of_last_group(table) is not None:
        return table
    last, end = int(ages[-1]), int(2 * ages[-1] - ages[-2])
    in_last = table.frame["age"] == last
    are_rates = "death_rate" in table and bool(table.frame["death_rate"][in_last].notna().all())
    if table.name == "mortality" and (not are_rates or not _OWN_END.isdisjoint(table.values)):
        return table
    groups = request.age_groups
    open_age = request.open_age or (groups[-1] if isinstance(groups, list) else None)
    if open_age is None and not likely_open(ages):
        # A life expectancy that names no age would else replace the last group's rate.
        follows = isinstance(closing, OpenLifeExpectancy) or (
            isinstance(closing, Table) and not ("age" in closing and last in closing.labels("age"))
        )
        if are_rates and follows:
            open_age = end
            message = (
                f"The last group was taken to end at age {end - 1}, and closing to hold at {end}. "
                f"If it is open, set open_age to {last}."
            )
            inputs.notice("last_group_closed", message, table.name)
        else:
            message = f"The last group was taken to be {last} and over. If not, set open_age {end}."
            inputs.notice("last_group_open", message)
    if open_age != end:
        return table
    return replace(table, frame=table.frame.assign(age_end=np.where(in_last, end - 1, np.nan)))


def _grouped(exposure: Exposure, request: LifeTableRequest) -> Exposure:
    if request.age_groups is None and request.open_age is None:
        return exposure
    ages = exposure.bounds[np.isfinite(exposure.bounds)]
    chosen = chosen_ages(ages, request.age_groups, request.open_age)
    if len(splitting := np.setdiff1d(chosen, ages)):
        raise InputError(
            f"Counts cannot be split, and no group of theirs starts at {name_some(splitting)}.",
            hint=f"Their groups start at {name_some(ages, most=25)}.",
            field="open_age" if splitting[0] == request.open_age else "age_groups",
        )
    return exposure.in_groups(np.append(chosen, exposure.bounds[np.isinf(exposure.bounds)]))


def _from_counts(exposure: Exposure, request: LifeTableRequest, inputs: Inputs) -> Mortality:
    ages, rates = exposure.bounds[np.isfinite(exposure.bounds)], exposure.rates()
    closed = rates[..., : len(ages) - 1]
    if (closed[..., ages[:-1] < 80] > 1).any():
        message = (
            "Below age 80, a group has more deaths a year than people. Check years, and that the "
            "population is not in thousands."
        )
        inputs.notice("more_deaths_than_people", message, "deaths")
    method = request.method or "reed-merrell"
    table = life_table.from_rates(ages, closed, method, male_share(exposure.axes)).on_radix(RADIX)
    if rates.shape[-1] < len(ages):
        rates = np.concatenate([rates, np.full_like(rates[..., :1], np.nan)], axis=-1)
    table = table.closed_with(close_by_rate(rates[..., -1]))
    return Mortality(exposure.axes, table, "deaths", observed_rates=rates)


def _from_measures(request: LifeTableRequest, closing: _Closing, inputs: Inputs) -> Mortality:
    assert request.mortality is not None
    if isinstance(request.mortality, ModelTable):
        mortality = mortality_of(request.mortality, inputs, "mortality")
        mortality = replace(mortality, table=mortality.table.on_radix(RADIX))
    else:
        table = _with_its_end(
            inputs.table(request.mortality, "mortality"), request, closing, inputs
        )
        mortality = life_tables_of(table, inputs, request.method, will_close=bool(request.closing))
    ages = chosen_ages(mortality.table.ages, request.age_groups, request.open_age)
    if np.array_equal(ages, mortality.table.ages):
        return mortality
    if not np.isin(ages, mortality.table.ages).all():
        inputs.notice("age_groups_split", "Survivors within the given groups were interpolated.")
    regrouped = life_table.regrouped(mortality.table, ages)
    mortality = Mortality(mortality.axes, regrouped, mortality.name)
    if (nobody := regrouped.survivors[..., 0] < 1e-9).any():
        message = "Nobody is left at the first of the age groups in {cell}."
        raise mortality.error(message, "Start them at a lower age.", nobody)
    return mortality


def _is_cut_off(mortality: Mortality) -> bool:
    """Whether the data gives no death rate for the open group."""
    rates = mortality.observed_rates
    return rates is None or bool(np.isnan(rates[..., -1]).all())


def _check(mortality: Mortality, inputs: Inputs, *, by_own_rate: bool) -> None:
    table = mortality.table
    hint = "Give closing, or a lower open_age. If the last group is not open, give its age_end."
    if by_own_rate and not table.is_closed:
        message = "The open group's death rate is missing, or too low to close it, in {cell}."
        raise mortality.error(message, hint, np.isnan(table.person_years[..., -1]))
    if (endless := np.nan_to_num(table.life_expectancy).max(-1) > LONGEST_LIFE_EXPECTANCY).any():
        message = f"Life expectancy exceeds {LONGEST_LIFE_EXPECTANCY} years in {{cell}}."
        raise mortality.error(message, f"Check the unit of the figures. {hint}", endless)
    if by_own_rate:
        question_open_group(table, inputs, mortality.name)
    if not table.is_closed:
        message = (
            f"Nothing says how long people live after age {table.ages[-1]:.0f}, so life expectancy "
            "and the last survival ratios are empty. Give closing."
        )
        inputs.notice("table_not_closed", message, mortality.name)
    if mortality.observed_rates is not None:
        observed = mortality.observed_rates[..., :-1]
        if (np.abs(table.death_rate[..., :-1] - observed) > 0.1 * observed + 1e-9).any():
            message = (
                "In groups that are wide for their death rate, the method's person-years are more "
                "than a tenth off. constant-force, or narrower groups, are more exact."
            )
            inputs.notice("groups_too_wide", message, mortality.name)


def _columns(mortality: Mortality) -> dict[str, Array]:
    table = mortality.table
    unknown = np.where(np.isnan(table.person_years), np.nan, 0)
    rates = table.death_rate
    if mortality.observed_rates is not None:
        rates = np.where(np.isnan(mortality.observed_rates), rates, mortality.observed_rates)
    columns = {
        "death_rate": rates,
        "death_probability": table.death_probability + unknown,
        "survivors": table.survivors,
        "deaths": table.deaths + unknown,
        "person_years": table.person_years,
        "survival_ratio": mortality.own_ratios(),
        "person_years_remaining": table.person_years_remaining,
        "life_expectancy": table.life_expectancy,
        "force_of_mortality": table.force_of_mortality,
    }
    if mortality.stated_ratios is not None:
        stated = mortality.stated_ratios[..., -2:]
        np.copyto(columns["survival_ratio"][..., -2:], stated, where=~np.isnan(stated))
    if table.ages[0] == 0:
        from_birth = life_table.birth_survival_ratios(table, np.array([0.0, mortality.step]))
        columns["birth_survival_ratio"] = np.where(table.ages == 0, from_birth, np.nan)
    return columns


def _interval(
    table: LifeTable, exposure: Exposure, request: LifeTableRequest, inputs: Inputs
) -> dict[str, Array]:
    counted = len(table.ages) - 1 if request.closing else exposure.deaths.shape[-1]
    deaths = np.zeros_like(table.survivors)
    deaths[..., :counted] = exposure.deaths[..., :counted]
    quantile = NormalDist().inv_cdf((1 + (request.confidence or 0.95)) / 2)
    margin = quantile * life_table.life_expectancy_error(table, deaths)
    if (exposure.person_years.sum(axis=-1) < _FEW_PERSON_YEARS).any():
        message = (
            f"A table rests on fewer than {_FEW_PERSON_YEARS:,} person-years, so its interval is "
            "too narrow and its life expectancy likely too high. Pool more years."
        )
        inputs.notice("small_population", message, "population")
    return {
        "life_expectancy_lower": np.maximum(table.life_expectancy - margin, 0),
        "life_expectancy_upper": table.life_expectancy + margin,
    }


def _rows(mortality: Mortality, columns: dict[str, Array]) -> list[Row]:
    ages = mortality.table.ages
    axes = mortality.axes.replace(age=ages.astype(int).tolist())
    return json_rows(to_frame(axes, {"age_end": np.append(ages[1:] - 1, np.nan), **columns}))
