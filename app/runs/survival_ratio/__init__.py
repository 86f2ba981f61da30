"""The adapter of the survival-ratio method."""

from collections.abc import Sequence
from typing import NamedTuple

from app.calculators.inputs import Inputs
from app.faults import name_some
from app.runs.scope import base_population, scenarios_of
from app.runs.survival_ratio import life_tables, migration, population
from app.runs.survival_ratio.fertility import check_sex_ratio, fertility_of
from app.runs.survival_ratio.hypotheses import Column, Scope, labelled
from app.runs.survival_ratio.plan import SurvivalRatioPlan
from app.runs.survival_ratio.survival import Survival, trend_of
from app.schemas.mortality import MortalityTable
from app.schemas.survival_ratio import (
    LabelledTable,
    ModelMortality,
    StepHypothesesTable,
    SurvivalRatioRequest,
)
from app.tables.arrays import Array
from app.tables.table import Table


class _Tables(NamedTuple):
    """The tables of a request. A list is empty where the request has no such field."""

    population: list[Table]
    hypotheses: list[Table]
    life_table: list[Table]
    levels: list[Table]
    past: list[Table]
    totals_and_shares: list[Table]
    observed: list[Table]


def plan_survival_ratio(request: SurvivalRatioRequest, inputs: Inputs) -> SurvivalRatioPlan:
    tables = _tables_of(request, inputs)
    base_table, hypotheses = tables.population[0], tables.hypotheses
    request = population.settled(request, base_table, inputs)
    trend = request.survival_trend
    also = [trend.scenario] if trend and trend.scenario else []
    scenarios = scenarios_of(request, [table for some in tables for table in some], also)
    axes = population.axes_of(request, base_table, scenarios)
    grid = population.grid_of(request, axes)
    years = request.last_year - request.base_year
    years //= 1 if request.interpolate or request.observed else grid.step
    inputs.check_size(axes.replace(year=range(years), age=grid.ages).size)
    scope = Scope(axes, grid, any("fertility_rate" in table for table in hypotheses), inputs)

    base, base_error = population.base_arrays(base_table, grid, axes, inputs)
    arrays = fertility_of(Column("fertility_rate", hypotheses, scope), scope)
    check_sex_ratio(request, scope)
    arrays["survival_ratio"] = _survival(request, tables, scope)
    totals = None
    if tables.totals_and_shares:
        total, shares = tables.totals_and_shares
        totals = migration.shared_totals(total, shares, hypotheses, scope)
    arrays |= migration.migration_of(hypotheses, scope)
    observed = {}
    for table in tables.observed:
        observed = population.observed_years(table, grid, axes, inputs)
    _notice_assumptions(request, hypotheses, scope)
    stocks = _stocks(request, tables, scope)
    return SurvivalRatioPlan(
        request, axes, grid, base, base_error, arrays, totals, observed, scope.has_births, stocks
    )


def _tables_of(request: SurvivalRatioRequest, inputs: Inputs) -> _Tables:
    def listed(given: Sequence[LabelledTable], place: str) -> list[Table]:
        return [labelled(table, f"{place}[{i}]", inputs) for i, table in enumerate(given)]

    base = inputs.table(request.population, "population")
    base = base_population(base, request.base_year, inputs)
    tables = _Tables([base], listed(request.hypotheses, "hypotheses"), [], [], [], [], [])
    if isinstance(request.mortality, MortalityTable):
        tables.life_table.append(inputs.table(request.mortality, "mortality"))
    elif request.mortality and request.mortality.levels:
        tables.levels.append(labelled(request.mortality.levels, "mortality.levels", inputs))
    if request.survival_trend:
        tables.past.extend(listed(request.survival_trend.tables, "survival_trend.tables"))
    for name, given in request.migration or ():
        tables.totals_and_shares.append(labelled(given, f"migration.{name}", inputs))
    if request.observed:
        tables.observed.append(inputs.table(request.observed, "observed"))
    return tables


def _survival(request: SurvivalRatioRequest, tables: _Tables, scope: Scope) -> Array:
    survival = Survival(scope)
    if isinstance(request.mortality, ModelMortality):
        levels = next(iter(tables.levels), None)
        survival.add(life_tables.from_model(request.mortality, levels, scope), "mortality")
    if request.survival_trend:
        survival.add(trend_of(request.survival_trend, tables.past, scope), "survival_trend")
    given = [*tables.life_table, *tables.hypotheses]
    survival.add_tables(given, life_tables.from_life_tables, trim=False)
    survival.require_complete()
    return survival.with_newborn()


def _stocks(request: SurvivalRatioRequest, tables: _Tables, scope: Scope) -> tuple[str, ...]:
    """The origins of the people if there is migration, and the error if any is given."""
    notice = scope.inputs.notice
    migrates = bool(request.migration) or any(
        name in table for table in tables.hypotheses for name in migration.FORMS
    )
    base_error = "relative_error" in tables.population[0]
    migration_error = any(
        "relative_error" in table for table in (*tables.hypotheses, *tables.totals_and_shares)
    )
    if not migrates:
        notice("component_missing", "No table has net migration; it was taken as 0.")
        if not request.migrant_mortality:
            notice("unused_option", "migrant_mortality has no effect without migration.")
        if migration_error:
            notice(
                "unused_columns",
                "relative_error among the hypotheses is that of migration, and there is none. "
                "The error of the base belongs in the population table.",
            )
        return ("probable_error",) * base_error
    if base_error != migration_error:
        lacking = "net migration" if base_error else "base population"
        notice("error_missing", f"The {lacking} has no relative_error; it was taken as exact.")
    origins = ("base_survivors", *("surviving_births",) * scope.has_births, "accumulated_migrants")
    return (*origins, *("probable_error",) * (base_error or migration_error))


def _notice_assumptions(
    request: SurvivalRatioRequest, hypotheses: Sequence[Table], scope: Scope
) -> None:
    notice = scope.inputs.notice
    if request.interpolate and scope.grid.step == 1:
        notice("unused_option", "interpolate has no effect with steps of one year.")
    if population.groups_of(scope.axes).step > scope.grid.width:
        message = (
            "The groups were split into single ages like the stationary population of the first "
            "step, projected as such, and added up again."
        )
        notice("age_groups_split", message, "population")
    for table in hypotheses:
        used = {*StepHypothesesTable.spec.any_of} - {"death_quotient"}
        unused = [name for name in table.values if name not in used]
        if unused and not life_tables.is_life_table(table):
            notice(
                "unused_columns", f"These columns were not used: {name_some(unused)}.", table.name
            )
