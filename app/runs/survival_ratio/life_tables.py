"""Life tables and model levels as survival ratios by cohort, on the axes of a run."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from app.calculators.model_families import Family, family_of
from app.calculators.mortality import at_levels, ratios_for
from app.calculators.mortality_tables import Mortality
from app.demography.life_table import birth_survival_ratios
from app.demography.survival_ratio import chained
from app.faults import InputError
from app.runs.survival_ratio.hypotheses import EVERYWHERE, Column, Scope
from app.schemas.mortality import MEASURES
from app.schemas.survival_ratio import ModelMortality
from app.tables.arrays import Array, Axes
from app.tables.table import Table

_MOST_LEVELS = 20_000


def is_life_table(table: Table) -> bool:
    has_quotients = "death_quotient" in table and "survival_ratio" not in table
    return has_quotients or any(name in table for name in MEASURES)


def from_life_tables(mortality: Mortality, scope: Scope) -> Array:
    """NaN where the tables do not reach, and for labels of the run that they lack."""
    ratios, own = _by_cohort(mortality, scope), mortality.axes
    if len(own["year"]) == 1 and own["year"][0] < scope.every_year[0]:
        message = f"The life table of {own['year'][0]} was taken to hold for every step."
        scope.inputs.notice("mortality_constant", message, mortality.name)
        own = own.replace(year=None)
    if not scope.is_yearly(own["year"]):
        return _on(scope.axes, ratios, own, mortality.name)
    message = "The life tables are given year by year; each step has the mean of their ratios."
    scope.inputs.notice("yearly_values", message, mortality.name)
    yearly = _on(scope.axes.replace(year=scope.every_year), ratios, own, mortality.name)
    return scope.by_step(yearly).mean(axis=2)


def from_past_life_tables(mortality: Mortality, scope: Scope) -> Array:
    return _on(scope.axes, _by_cohort(mortality, scope), mortality.axes, mortality.name)


def from_model(model: ModelMortality, table: Table | None, scope: Scope) -> Array:
    """`table` holds the model's `levels`."""
    family = family_of(model, scope.inputs, "mortality")
    sexes = scope.axes["sex"] or [model.sex]
    if model.sex and list(sexes) != [model.sex]:
        raise InputError(
            f"The model tables are those of sex {model.sex}, but the population has another sex.",
            hint="Leave sex out, and each sex has its own tables.",
            field="mortality.sex",
            value=model.sex,
        )
    levels = _given_values(model, table, scope)
    if np.isnan(levels).all():
        return scope.zeros() * np.nan
    if model.life_expectancy or (table is not None and "life_expectancy" in table):
        levels = _levels_of(levels, sexes, family, scope)
    by_sex = []
    for position, sex in enumerate(sexes):
        own = levels[..., position % levels.shape[-1]]
        by_sex.append(_once_each(partial(_at_levels, family, sex=sex, scope=scope), own))
    return np.stack(by_sex, axis=-2)


def _at_levels(family: Family, levels: Array, sex: str | None, scope: Scope) -> Array:
    grid = scope.grid
    axes = Axes({"level": levels.tolist(), "sex": [sex] if sex else None})
    try:
        mortality = at_levels(family, levels[:, np.newaxis], axes)
    except InputError:
        # The family may give survival ratios only. Any other refusal comes again.
        return chained(family.ratios(levels, sex, grid.bounds, grid.width), np.nan, grid)
    return _by_cohort(mortality, scope)[:, 0]


def _given_values(model: ModelMortality, table: Table | None, scope: Scope) -> Array:
    """Levels or life expectancies on the axes without age; NaN in scenarios that have none."""
    if table is None:
        return np.full((1,) * 5, model.life_expectancy or model.level)
    if len(table.values) > 1:
        raise table.error(
            "mortality_level and life_expectancy both set the level.", hint="Keep one of them."
        )
    needed = EVERYWHERE
    if "scenario" in table:
        needed = np.isin(scope.axes["scenario"], table.labels("scenario")).reshape(
            -1, 1, 1, 1, 1, 1
        )
    values = Column(table.values[0], [table], scope, trim=True).rates(needed)[..., 0]
    if len(np.unique(values)) > _MOST_LEVELS:
        raise table.error(
            f"The table has more than {_MOST_LEVELS:,} different levels.", hint="Round them."
        )
    return values


def _levels_of(life_expectancy: Array, sexes: Sequence[Any], family: Family, scope: Scope) -> Array:
    """Where life expectancy is not given by sex, it is that of women."""
    if life_expectancy.shape[-1] < len(sexes) and family.sexes:
        message = "life_expectancy was taken as that of women; men have the same level."
        scope.inputs.notice("life_expectancy_of_women", message)
    by_sex = zip(sexes, np.moveaxis(life_expectancy, -1, 0), strict=False)
    return np.stack([_once_each(partial(family.level_of, sex=s), e) for s, e in by_sex], axis=-1)


def _once_each(function: Callable[[Array], Array], values: Array) -> Array:
    """A function of a list of values, computed once for each distinct one. NaN stays NaN."""
    known = ~np.isnan(values)
    distinct, inverse = np.unique(values[known], return_inverse=True)
    computed = function(distinct)
    result = np.full((*values.shape, *computed.shape[1:]), np.nan)
    result[known] = computed[inverse]
    return result


def _by_cohort(mortality: Mortality, scope: Scope) -> Array:
    grid = scope.grid
    scope.inputs.check_size(mortality.axes.size * grid.cohorts)
    ratios = ratios_for(mortality, grid.bounds, grid.width, scope.inputs)
    from_birth = birth_survival_ratios(mortality.table, np.array([0.0, grid.width]))
    return chained(ratios, from_birth if scope.has_births else np.nan, grid)


def _on(axes: Axes, ratios: Array, own: Axes, name: str) -> Array:
    """Ratios on their `own` axes, at the labels of other axes; NaN at those that they lack."""
    for axis, dimension in enumerate(own):
        if dimension not in own:
            continue
        if dimension not in axes:
            raise InputError(
                f"The table has a column {dimension}, but the population has none.",
                hint=f"Give {dimension} in both, or in neither.",
                table=name,
                column=dimension,
            )
        position = {label: i for i, label in enumerate(own[dimension])}
        taken = np.array([position.get(label, -1) for label in axes[dimension]])
        ratios = ratios.take(taken, axis)
        np.moveaxis(ratios, axis, 0)[taken < 0] = np.nan
    return ratios
