"""The stable population of a life table and a growth rate or a fertility."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.life_tables import chosen_ages
from app.calculators.mortality_columns import RADIX, end_of_last_group
from app.calculators.mortality_tables import axes_of
from app.calculators.one_population import Picker
from app.demography import ratio, stable
from app.demography.life_table import LifeTable, person_years_between, regrouped
from app.demography.stable import FASTEST_GROWTH, STANDARD_FERTILITY, Maternity, StablePopulation
from app.faults import InputError
from app.schemas.base import Row
from app.schemas.stable_populations import (
    Reproduction,
    StablePopulationRequest,
    StablePopulationResponse,
)
from app.tables.arrays import Array, Axes, to_array, to_frame
from app.tables.exports import json_rows
from app.tables.table import Table

_SEX_RATIO, _MEAN_AGE = 1.05, 29
_YEARS_TO_THE_EVENT = {None: 0, "event": 0, "reached": -0.5, "start": 0.5}


def stable_population(request: StablePopulationRequest, inputs: Inputs) -> StablePopulationResponse:
    assert request.mortality is not None
    picker = Picker(request, inputs)
    mortality = picker.life_tables(request.mortality)
    ages = row_ages(mortality.table.ages, request.age_groups)
    table = _whole_life(mortality.table, ages, inputs)
    sex = request.sex or getattr(request.mortality, "sex", None)
    sexes = [sex] if sex else list(mortality.axes["sex"])
    shown = [picker.position(mortality, s) for s in sexes] or [0]
    sex_ratio = request.sex_ratio_at_birth or _SEX_RATIO

    of_men = sexes == ["m"] and request.growth_rate is not None
    parents = table.pick(shown[0] if of_men else picker.position(mortality, "f"))
    maternity, growth_rate = _renewal(request, parents, sex_ratio, picker)
    picker.refuse_unused()
    if request.sex_ratio_at_birth and sexes == ["m"] and not request.fertility:
        inputs.notice("unused_option", "sex_ratio_at_birth has no effect on men alone.")
    if table.widths.max() > 5 and table.widths.max() * abs(growth_rate) > 0.2:
        message = "Each group stands at its middle, which is rough if it is wide. Set age_groups."
        inputs.notice("groups_too_wide", message, "mortality")

    births = np.array([[1], [sex_ratio]])[: len(shown)]
    table = LifeTable(table.ages, table.survivors[shown], table.person_years[shown])
    population = stable.stable_population(table, growth_rate, births / births.sum())
    columns = share_columns(population, ages, request.size or RADIX)
    if maternity and sexes != ["m"] and maternity.bounds[-1] <= ages[-1]:
        fertility = (1 + sex_ratio) * maternity.in_groups(ages)
        fertility[(ages < 5) & (fertility == 0)] = np.nan  # Runs take no rates for 0 and 1-4.
        columns["fertility_rate"] = np.array([fertility, fertility * np.nan])[: len(shown)]
    return StablePopulationResponse(
        rows=share_rows({"sex": sexes or None}, ages, columns),
        age_definition="event",
        notices=inputs.notices,
        **rates_and_indices(population),
        **_reproduction(maternity, parents, growth_rate),
    )


def row_ages(ages: Array, groups: list[int] | int | None) -> Array:
    chosen = chosen_ages(ages, groups)
    if chosen[0] != ages[0]:
        raise InputError("The first of the groups must start at 0.", field="age_groups")
    return chosen


def share_columns(population: StablePopulation, ages: Array, size: float) -> dict[str, Array]:
    """A stable population in the groups that start at `ages`, which are among its own."""
    starts = np.searchsorted(population.ages, ages)
    shares, deaths = (
        np.add.reduceat(a, starts, -1) for a in (population.shares, population.deaths)
    )
    return {
        "population": size * shares,
        "population_share": shares,
        "death_share": ratio(deaths, deaths.sum()),
    }


def share_rows(
    labels: Mapping[str, Any], ages: Array, columns: Mapping[str, Array], end: float = np.inf
) -> list[Row]:
    """Rows on some axes and then age. `end` is the exact age at which the last group ends."""
    age_end = np.append(ages[1:], end if np.isfinite(end) else np.nan) - 1
    axes = Axes({**labels, "age": ages.astype(int).tolist()})
    return json_rows(to_frame(axes, {"age_end": age_end, **columns}))


def rates_and_indices(population: StablePopulation) -> dict[str, Any]:
    indices = population.indices()
    return {
        "birth_rate": population.birth_rate,
        "death_rate": population.death_rate,
        "growth_rate": population.growth_rate,
        "indices": {name: value if np.isfinite(value) else None for name, value in indices.items()},
    }


def _whole_life(table: LifeTable, ages: Array, inputs: Inputs) -> LifeTable:
    """The table from birth to the end of life, with a group starting at each of `ages`."""
    if table.ages[0] != 0:
        message = f"The life table starts at age {table.ages[0]:.0f}, but must start at birth."
        raise InputError(message, hint="Add the younger ages.", table="mortality", column="age")
    if not table.is_closed:
        raise InputError(
            f"Nothing says how long people live after age {table.ages[-1]:.0f}.",
            hint="Give life_expectancy in the last row, or close the table with /v1/life-tables.",
            table="mortality",
        )
    if np.isin(ages, table.ages).all():
        return table
    inputs.notice("age_groups_split", "Survivors within the given groups were interpolated.")
    return regrouped(table, np.union1d(table.ages, ages))


def _renewal(
    request: StablePopulationRequest, parents: LifeTable, sex_ratio: float, picker: Picker
) -> tuple[Maternity | None, float]:
    """Fertility and growth, whichever of them was given. No fertility if nobody grows up."""
    mean_age = request.mean_age_at_childbearing or _MEAN_AGE
    maternity = Maternity.standard(request.gross_reproduction_rate or 1, mean_age)
    if request.growth_rate is not None:
        if person_years_between(parents, maternity.bounds).sum() < 1e-6:
            return None, request.growth_rate
        return maternity.sustaining(parents, request.growth_rate), request.growth_rate
    if request.fertility:
        maternity = _maternity(
            picker.inputs.table(request.fertility, "fertility"), sex_ratio, picker
        )
    growth_rate = maternity.intrinsic_growth(parents)
    if growth_rate is None:
        raise InputError(
            f"Net reproduction is {maternity.net_reproduction(parents):.3g}, so growth would not "
            f"lie between -{FASTEST_GROWTH} and {FASTEST_GROWTH} a year.",
            hint="Check the level and the ages of the fertility.",
            field="fertility" if request.fertility else "gross_reproduction_rate",
        )
    return maternity, growth_rate


def _maternity(table: Table, sex_ratio: float, picker: Picker) -> Maternity:
    if "sex" in table:
        of_men = table.frame["sex"] == "m"
        if (table.frame["fertility_rate"][of_men] > 0).any() or of_men.all():
            raise table.error("Only women have a fertility_rate here.", column="sex")
        table = table.where(~of_men).without("sex")
    table = picker.narrowed(table)
    with_rate = table.frame["age"][table.frame["fertility_rate"].notna()]
    if len(with_rate):
        table = table.where(table.frame["age"].between(with_rate.min(), with_rate.max()))
    axes = axes_of(table)
    ages, rates = (
        np.array(axes["age"], dtype=float),
        to_array(table, "fertility_rate", axes).ravel(),
    )
    end = end_of_last_group(table)
    if end is None and len(ages) > 1:
        end = 2 * ages[-1] - ages[-2]
    if end is None or (np.isinf(end) and rates[-1] > 0):
        message = "It is not clear at what age childbearing ends."
        raise table.error(message, hint="Give the last group an age_end.", column="age_end")
    bounds = np.append(ages, end if np.isfinite(end) else ages[-1] + 1)
    widths = np.diff(bounds)[rates > 0]
    if "age_end" not in table and len(set(widths)) > 1:
        message = "The ages are unevenly spaced, so some may be missing."
        raise table.error(message, hint="Give every age, or age_end on each row.", column="age")
    shift = _YEARS_TO_THE_EVENT[table.age_definition]
    if table.age_definition == "start" and (widths > 1).any():
        message = "Groups by age at the start of a step cannot be converted."
        raise table.error(message, hint="Give the rates by age at the event.")
    return Maternity(np.maximum(bounds + shift, 0), rates / (1 + sex_ratio))


def _reproduction(
    maternity: Maternity | None, parents: LifeTable, growth_rate: float
) -> dict[str, Any]:
    def rates(schedule: Maternity) -> dict[str, float]:
        return {
            "mean_age_at_childbearing": round(schedule.mean_age, 10),
            "gross_reproduction_rate": round(schedule.gross_reproduction, 12),
            "net_reproduction_rate": schedule.net_reproduction(parents),
        }

    if maternity is None:
        return dict.fromkeys(Reproduction.model_fields)
    standards = [Maternity.standard(1, mean_age) for mean_age in STANDARD_FERTILITY]
    others = [
        s.sustaining(parents, growth_rate) for s in standards if s.net_reproduction(parents) > 1e-9
    ]
    return {**rates(maternity), "reproduction_by_mean_age": [rates(other) for other in others]}
