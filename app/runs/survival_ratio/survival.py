"""The survival ratio of every cohort and step, from all the sources that a request names."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from app.calculators.mortality_tables import Mortality, life_tables_of
from app.demography import survival_trend
from app.demography.survival_ratio import migrant_survival
from app.faults import InputError, name_cell, name_some
from app.runs.survival_ratio import life_tables
from app.runs.survival_ratio.hypotheses import EVERYWHERE, Column, Scope, by_cohort
from app.runs.survival_ratio.life_tables import is_life_table
from app.runs.survival_ratio.population import groups_of
from app.schemas.survival_ratio import SurvivalTrend
from app.tables.arrays import Array
from app.tables.table import Table

_TRENDS = {"linear": survival_trend.linear, "log-linear": survival_trend.log_linear}


class Survival:
    """Ratios on (scenario, step, region, nationality, sex, cohort), gathered source by source."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.ratios = scope.zeros() * np.nan
        self.sources: list[str] = []

    def add(self, ratios: Array, source: str) -> None:
        """Take the cells of a source that are not NaN. No cell may come from two."""
        if (twice := ~np.isnan(ratios) & ~np.isnan(self.ratios) & self.scope.followed).any():
            cell = self.scope.cell_at_start(twice)
            raise InputError(
                f"Mortality for {name_cell(cell)} is given twice: "
                f"here and in {name_some(self.sources)}.",
                hint="Keep one of them, or give each its own scenario or years.",
                table=source,
                cell=cell,
            )
        self.ratios = np.where(np.isnan(ratios), self.ratios, ratios)
        self.sources.append(source)

    def add_tables(
        self, tables: Sequence[Table], placed: Callable[[Mortality, Scope], Array], *, trim: bool
    ) -> None:
        """Life tables, then stated ratios. These must cover all that no source has touched."""
        scope = self.scope
        for table in filter(is_life_table, tables):
            self.add(placed(life_tables_of(table, scope.inputs), scope), table.name)
        tables = [table for table in tables if not is_life_table(table)]
        if column := Column("survival_ratio", tables, scope, trim=trim):
            weights = column.step_weights()
            for table in column.tables if scope.grid.is_open else ():
                _require_open_group(table, scope.grid.ages[-1])
            untouched = np.isnan(self.ratios).all(axis=-1, keepdims=True)
            values = column.values(untouched & column.needed(weights))
            complete = np.isclose(~np.isnan(values) @ weights, 1)
            self.add(np.where(complete, by_cohort(values, weights), np.nan), column.tables[0].name)
            if groups_of(scope.axes).step != scope.grid.step:
                message = f"survival_ratio was taken to span {scope.grid.step} year(s), the step."
                scope.inputs.notice("ratio_spans_step", message, column.tables[0].name)
        if from_birth := [table for table in tables if "birth_survival_ratio" in table]:
            self._add_newborn(from_birth)

    def require_complete(self) -> None:
        """Refuse a gap among those alive at the start. Only a closed table may end unknown."""
        scope, newborn = self.scope, self.scope.grid.newborn
        if not self.sources:
            raise InputError(
                "No table has survival_ratio.",
                hint="Mortality is required: as ratios, as a life table, or under mortality.",
                table="hypotheses",
                column="survival_ratio",
            )
        alive = np.arange(scope.grid.cohorts) >= newborn
        given = ~np.isnan(self.ratios) & alive
        missing = ~given & alive & scope.followed
        above_all_given = np.cumsum(given[..., ::-1], axis=-1)[..., ::-1] == 0
        excused = above_all_given & given.any(axis=-1, keepdims=True) & (not scope.grid.is_open)
        if (gaps := missing & ~excused).any():
            cell = scope.cell_at_start(gaps)
            hint = (
                "A life table must cover every label of the run and start at or below its "
                "youngest age. For an open group, its last row needs a life_expectancy."
            )
            if "year" in cell:
                hint += (
                    " A table with a year serves the step that ends in it. Only a single table of "
                    "base_year or earlier serves all steps; for several, see survival_trend."
                )
            raise InputError(
                f"No survival ratio can be had for {name_cell(cell)}.",
                hint=hint,
                table=name_some(self.sources),
                column="survival_ratio",
                cell=cell,
            )
        if missing.any():
            message = (
                f"No survival ratio can be had from age {scope.cell_at_start(missing)['age']} on, "
                "where the life table ends. Those people are left out of the result."
            )
            scope.inputs.notice("oldest_ages_unknown", message)

    def with_newborn(self) -> Array:
        """The ratios. Newborn who have none are at risk for half a step, like migrants."""
        first = self.scope.grid.newborn
        lacking = np.isnan(self.ratios) & (np.arange(self.scope.grid.cohorts) < first)
        if not self.scope.has_births or not lacking.any():
            return self.ratios
        message = (
            "No table has birth_survival_ratio, so the newborn were given half the risk of the "
            "youngest age. That understates infant mortality."
        )
        self.scope.inputs.notice("birth_survival_assumed", message)
        return np.where(lacking, migrant_survival(self.ratios[..., [first]]), self.ratios)

    def _add_newborn(self, tables: Sequence[Table]) -> None:
        """One ratio for all the newborn, on the row of age 0 or without age; or one per cohort."""
        scope, name = self.scope, "birth_survival_ratio"
        if not scope.has_births:
            message = f"{name} has no effect without fertility_rate."
            scope.inputs.notice("unused_columns", message, tables[0].name)
            return
        filled = [table.where(table.frame[name].notna()) for table in tables]
        filled = [t.without("age") if "age" in t and t.labels("age") == [0] else t for t in filled]
        grid = replace(scope.grid, size=scope.grid.newborn, is_open=False)
        newborn = replace(scope, grid=grid, axes=scope.axes.replace(age=grid.ages))
        column = Column(name, [table.without("age_end") for table in filled], newborn)
        values = column.values(np.isnan(self.ratios[..., :1]))
        self.add(scope.grid.by_cohort(np.full(scope.grid.size, np.nan), values), tables[0].name)


def trend_of(trend: SurvivalTrend, tables: Sequence[Table], scope: Scope) -> Array:
    """The ratios of every step, with NaN in the scenarios that do not follow the trend."""
    axes, follows = scope.axes.replace(year=_past_years(tables)), EVERYWHERE
    if trend.scenario is not None:
        follows = (np.array(axes["scenario"]) == trend.scenario).reshape(-1, 1, 1, 1, 1, 1)
        axes = axes.replace(scenario=[trend.scenario])
    past = Survival(replace(scope, axes=axes))
    past.add_tables(tables, life_tables.from_past_life_tables, trim=True)
    past.require_complete()
    years = np.array(axes["year"], dtype=float)
    start = years[-1] if trend.from_year is None else trend.from_year
    ahead = np.maximum(np.array(scope.axes["year"]) - start, 0.0)
    ratios = _TRENDS[trend.method](past.ratios, years, ahead)
    ratios = np.where(follows & scope.followed, ratios, np.nan)
    if (outside := (ratios > 1) | (ratios < 0)).any():
        cell = scope.cell_at_start(outside)
        raise InputError(
            f"The trend takes survival_ratio to {ratios[outside][0]:.6g} in {name_cell(cell)}.",
            hint='Set "method": "log-linear", which stays between 0 and 1, or project less far.',
            field="survival_trend.method",
            cell=cell,
            value=ratios[outside][0],
        )
    return ratios


def _require_open_group(table: Table, open_age: int) -> None:
    """The ratio of ages 80-84 is far above that of 80 and over."""
    if "age" not in table or "age_end" not in table:
        return
    stated = table.frame[["age_end", "survival_ratio"]].notna().all(axis="columns")
    if (closed := (stated & (table.frame["age"] == open_age)).to_numpy()).any():
        raise table.error(
            f"This is the ratio of a closed group, but the population's {open_age}+ is open.",
            hint="Give the ratio of the whole open group, with an empty age_end.",
            position=int(closed.argmax()),
            column="age_end",
        )


def _past_years(tables: Sequence[Table]) -> list[int]:
    for table in tables:
        if "year" not in table:
            raise table.error(
                "A past table needs its year.",
                hint='Give a column year, or "applies_to": {"year": ...}.',
                column="year",
            )
    years = sorted({year for table in tables for year in table.labels("year")})
    if len(years) < 2:
        raise InputError(
            f"A trend needs tables of two years or more, but all are of {years[0]}.",
            hint="For constant mortality, give the table under hypotheses.",
            field="survival_trend.tables",
        )
    return years
