"""Life tables and model levels as survival ratios by cohort, on the axes of a run."""

from collections.abc import Sequence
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
    return any(name in table for name in MEASURES)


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
    """`table` holds the model's `levels`. Each level that occurs is computed once."""
    family = family_of(model, scope.inputs, "mortality")
    sexes: Sequence[Any] = scope.axes["sex"] or [None]
    levels = _levels(model, table, family, scope)
    by_sex = []
    for position, sex in enumerate(sexes):
        own = levels[..., position % levels.shape[-1]]
        known = ~np.isnan(own)
        distinct, inverse = np.unique(own[known], return_inverse=True)
        ratios = np.full((*own.shape, scope.grid.cohorts), np.nan)
        if len(distinct):
            ratios[known] = _at_levels(family, distinct, sex, scope)[inverse]
        by_sex.append(ratios)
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


def _levels(model: ModelMortality, table: Table | None, family: Family, scope: Scope) -> Array:
    """Levels on the axes without age. A scenario that the table does not name has NaN."""
    if table is None:
        values = np.full((1,) * 5, model.life_expectancy or model.level)
        return values if model.level is not None else _levels_of(values, family, scope)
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
    return values if "mortality_level" in table else _levels_of(values, family, scope)


def _levels_of(life_expectancy: Array, family: Family, scope: Scope) -> Array:
    """Where life expectancy is not given by sex, it is that of women."""
    sexes: Sequence[Any] = scope.axes["sex"] or [None]
    if life_expectancy.shape[-1] < len(sexes) and family.sexes:
        message = "life_expectancy was taken as that of women; men have the same level."
        scope.inputs.notice("life_expectancy_of_women", message)
    levels = life_expectancy.copy()
    for position, sex in enumerate(sexes[: levels.shape[-1]]):
        own = levels[..., position]
        known = ~np.isnan(own)
        distinct, inverse = np.unique(own[known], return_inverse=True)
        own[known] = family.level_of(distinct, sex)[inverse]
    return levels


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
