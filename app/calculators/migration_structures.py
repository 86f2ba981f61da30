"""Observed net migration as smoothed shares by sex and age, and totals divided by them."""

import numpy as np

from app.calculators.age_groups import (
    Mask,
    ages_named,
    groups_of,
    name_ages,
    refuse_groups,
    require_age_reached,
)
from app.calculators.inputs import Inputs
from app.calculators.row_limit import check_rows, rows_of
from app.calculators.survivors import survivors_on
from app.demography import migration_structure as structure
from app.faults import InputError, name_cell
from app.schemas.migration_structures import MigrationStructure, MigrationStructureRequest
from app.tables.arrays import Array, Axes, to_array, to_frame
from app.tables.catalogue import DIMENSIONS
from app.tables.table import Table

YEAR, SEX = 1, -2
_CHILDREN = range(15)
_LOWEST_LIKELY_LAST_AGE = 60
_LEAST_STABLE_TOTAL = 0.1
"""Of the sum of the cells' sizes."""


def smooth_migration(request: MigrationStructureRequest, inputs: Inputs) -> MigrationStructure:
    table = inputs.table(request.observed, "observed")
    years = _axes_of(table)
    axes = years.replace(year=None)
    observed = to_array(table, "net_migration", years).mean(axis=YEAR, keepdims=True)
    is_smoothed = _smoothed_ages(request, table)
    ages = np.array(axes["age"], dtype=float)[is_smoothed]
    alive = _alive_at_move(request, axes, ages, inputs)
    fit = structure.smooth(observed[..., is_smoothed], ages, alive, request.sex_ratio_at_birth)

    smoothed, births, fitted_births = observed.copy(), *np.full((2, *observed.shape), np.nan)
    smoothed[..., is_smoothed] = fit.net_migration
    births[..., is_smoothed], fitted_births[..., is_smoothed] = fit.births, fit.fitted_births
    by_sex, total = _observed_totals(request, table, observed, years, inputs)
    shares = smoothed / total
    details = {
        "observed": observed,
        "implied_births": births,
        "fitted_births": fitted_births,
        "smoothed": smoothed,
        "migration_share": shares,
        "share_within_sex": np.where(is_smoothed, np.nan, structure.share_of(observed, by_sex)),
    }

    shown, columns = axes, {"migration_share": shares, "net_migration": smoothed}
    if request.totals:
        totals = inputs.table(request.totals, "totals")
        shown, columns = _divided(totals, shares, observed, by_sex, is_smoothed, axes)
    if "age_end" in table:
        stops = groups_of(table, last_is_open=True).stops
        columns = {"age_end": np.where(np.isfinite(stops), stops - 1, np.nan), **columns}
    line = {"intercept": fit.intercept, "slope": fit.slope}
    return MigrationStructure(
        rows=rows_of(to_frame(shown, columns)),
        age_definition="reached",
        lines=rows_of(to_frame(axes.without("sex", "age"), line)),
        details=rows_of(to_frame(axes, details)),
        notices=inputs.notices,
    )


def _axes_of(table: Table) -> Axes:
    require_age_reached(table)
    first, *_, last = 2 * table.labels("age")
    refuse_groups(table, last, "Only the last row can be a group.")
    axes = Axes({d: table.labels(d) if d in table else None for d in DIMENSIONS})
    axes = axes.replace(sex=("f", "m"), age=range(first, last + 1))
    check_rows(axes.size)
    return axes


def _smoothed_ages(request: MigrationStructureRequest, table: Table) -> Mask:
    ages = single = table.labels("age")
    if groups_of(table, last_is_open=False).stops[-1] > ages[-1] + 1:
        single = ages[:-1]
    chosen = [age for age in single if age in _CHILDREN]
    if request.smoothed_ages and single:
        hint = "Those are the single ages that were observed."
        chosen = ages_named(request.smoothed_ages, single, "smoothed_ages", hint)
    if len(chosen) < 2:
        hint = f"Choose them among those observed: {name_ages(ages)}."
        raise InputError("A line needs two or more single ages.", hint=hint, field="smoothed_ages")
    return np.isin(ages, chosen)


def _alive_at_move(
    request: MigrationStructureRequest, axes: Axes, ages: Array, inputs: Inputs
) -> Array:
    if request.mortality is None:
        inputs.notice("mortality_neglected", "Without mortality, none was removed before the fit.")
        return np.ones(1)
    since_birth = np.append(0, structure.ages_at_move(ages))
    alive = survivors_on(request.mortality, axes.without("age"), since_birth, inputs, "mortality")
    if not (alive > 1e-3).all():
        raise InputError(
            f"The life table must start at birth, and have survivors up to age {ages[-1]:.0f}.",
            hint="Give a longer table, or smooth fewer ages.",
            table="mortality",
        )
    return alive[..., 1:]


def _observed_totals(
    request: MigrationStructureRequest, table: Table, observed: Array, years: Axes, inputs: Inputs
) -> tuple[Array, Array]:
    """The yearly net migration at all ages: of each sex, NaN if not given, and of both."""
    by_sex, ages = observed.sum(axis=-1, keepdims=True), years["age"]
    if request.observed_totals:
        table = inputs.table(request.observed_totals, "observed_totals")
        by_sex = _totals_on(table, years).mean(axis=YEAR, keepdims=True)
    elif ages[0] > 0 or ages[-1] < _LOWEST_LIKELY_LAST_AGE:
        inputs.notice(
            "shares_of_some_ages",
            f"The shares are of the migrants aged {name_ages(ages)}. To divide totals of all "
            "ages, give observed_totals.",
        )
    total = by_sex.sum(axis=SEX, keepdims=True)
    size = np.abs(observed).sum(axis=(-2, -1), keepdims=True)
    if (is_zero := np.abs(total) <= 1e-6 * np.maximum(size, 1)).any():
        cell = _cell_of(is_zero, years)
        raise table.error(
            f"Net migration sums to 0 in {name_cell(cell)}, so it has no shares.",
            hint="Pool more years or regions.",
            cell=cell or None,
        )
    if (is_small := np.abs(total) < _LEAST_STABLE_TOTAL * size).any():
        inputs.notice(
            "unstable_shares",
            f"Gains and losses nearly cancel out in {name_cell(_cell_of(is_small, years))}, so "
            "the shares are large, and multiply any other total by much.",
            table.name,
        )
    return by_sex if by_sex.shape[SEX] == 2 else np.full(1, np.nan), total


def _divided(
    table: Table, shares: Array, observed: Array, by_sex: Array, is_smoothed: Mask, axes: Axes
) -> tuple[Axes, dict[str, Array]]:
    axes = axes.replace(**{d: table.labels(d) for d in ("scenario", "year") if d in table})
    check_rows(axes.size)
    totals = _totals_on(table, axes)
    migrants = shares * totals.sum(axis=SEX, keepdims=True)
    if "sex" in table:
        migrants = structure.with_totals_by_sex(migrants, totals, observed, by_sex, is_smoothed)
        if np.isnan(migrants).any():
            raise table.error(
                "Totals by sex need each sex's observed migration at the ages not smoothed.",
                hint="Give observed_totals by sex, or these totals for both sexes together.",
                column="sex",
            )
    columns = {"net_migration": migrants}
    if "relative_error" in table:
        columns["relative_error"] = to_array(table, "relative_error", axes, source="observed")
    return axes, columns


def _totals_on(table: Table, axes: Axes) -> Array:
    for dimension in ("region", "nationality"):
        if dimension in axes and dimension not in table:
            hint = f"observed is by {dimension}, and a count is never repeated."
            raise table.error(f"The column {dimension} is missing.", hint=hint, column=dimension)
    return to_array(table, "net_migration", axes, source="observed")


def _cell_of(where: Mask, axes: Axes) -> dict[str, str | int]:
    return axes.keep({"region", "nationality"}).cell(np.unravel_index(where.argmax(), where.shape))
