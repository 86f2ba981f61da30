"""Net migration of a survival-ratio run: coefficients, counts, or totals with shares."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from app.demography.cohort_ages import count_weights
from app.faults import name_cell
from app.runs.survival_ratio.hypotheses import EVERYWHERE, Column, Scope, by_cohort
from app.runs.survival_ratio.population import require_cell
from app.tables.arrays import Array
from app.tables.table import Table

FORMS = ("migration_coefficient", "net_migration_rate", "net_migration")
_PEOPLE = ("region", "nationality", "sex")
_ROUNDING = 0.005
_PART_OF_THE_TIME_LEFT = {"start": 1.0, "event": 0.5, "reached": 0.0}


class SharedTotals(NamedTuple):
    """Arrays on (scenario, step, year of the step, region, nationality, sex, cohort).

    Their products, summed over the years of a step, are its net migration and the error of that.
    """

    totals: Array
    errors: Array | None
    shares: Array


def migration_of(tables: Sequence[Table], scope: Scope) -> dict[str, Array]:
    """The coefficients, the counts and their relative error, by step and cohort."""
    coefficients, rates, counts = (Column(name, tables, scope) for name in FORMS)
    if coefficients and rates:
        raise rates.tables[0].error(
            "net_migration_rate and migration_coefficient give the same migration twice.",
            hint="Keep one of them: the coefficient is derived from the rates.",
            column=rates.name,
        )
    arrays = dict.fromkeys(("migration_coefficient", "net_migration"), scope.zeros())
    if coefficients or rates:
        arrays["migration_coefficient"] = _coefficients(coefficients or rates, scope)
    if counts:
        arrays["net_migration"] = _counts(counts, scope)
    arrays["relative_error"] = scope.zeros()
    if errors := Column("relative_error", tables, scope):
        weights = errors.weights(errors.definition("start"))
        # Those born during the step have no age at its start, and take the error of the youngest.
        weights[0, ~weights.any(axis=0)] = 1
        arrays["relative_error"] = by_cohort(errors.rates(errors.needed(weights)), weights)
    return arrays


def shared_totals(
    totals: Table, shares: Table, hypotheses: Sequence[Table], scope: Scope
) -> SharedTotals:
    for table in hypotheses:
        if twice := [name for name in (*FORMS, "relative_error") if name in table]:
            raise table.error(
                f"{twice[0]} cannot stand beside the totals and shares of migration.",
                hint="Give net migration in one way. The totals can have a relative_error.",
                column=twice[0],
            )
    require_cell(shares, "migration_share", scope.axes.without(*totals.dimensions))

    def yearly(name: str) -> Array:
        return scope.by_step(Column(name, [totals], scope).values(EVERYWHERE, yearly=True)[..., :1])

    total = yearly("net_migration")
    errors = np.abs(total) * yearly("relative_error") if "relative_error" in totals else None
    column = Column("migration_share", [shares], scope, trim=True)
    parts = _year_by_year(column, scope)
    _check_whole(totals, shares, scope)
    if errors is not None and (parts < 0).any():
        message = (
            "Where a share is negative, the error of the total works the other way, "
            "and offsets other errors of that cohort."
        )
        scope.inputs.notice("errors_offset", message, shares.name)
    return SharedTotals(total, errors, parts)


def _check_whole(totals: Table, shares: Table, scope: Scope) -> None:
    """Shares must be of the totals that they divide, and not of larger or smaller ones."""
    split = [d for d in _PEOPLE if d in shares and len(scope.axes[d]) > 1]
    by_total = [d for d in shares.dimensions if d in ("scenario", "year", *totals.dimensions)]
    lacking = [d for d in split if d not in totals]
    for some in (c for n in range(len(lacking)) for c in combinations(lacking, n + 1)):
        if np.allclose(_sums(shares, [*by_total, *some]), 1, atol=_ROUNDING):
            names = " and ".join(some)
            raise totals.error(
                f"The shares of each {names} add up to 1, but the totals are not by {names}, "
                "so each would get the whole total.",
                hint=f"Give the totals by {names}, or shares of the one total.",
                column=some[0],
            )
    # A migration structure has shares of each region and nationality, over both sexes.
    odd = [d for d in split if (d in totals) == (d == "sex")]
    if odd and not np.allclose(_sums(shares, by_total), 1, atol=_ROUNDING):
        whole = "its own sex" if odd[-1] == "sex" else f"every {odd[-1]} together"
        message = (
            f"Each share was applied to the total of {whole}, and they do not add up to 1 there. "
            "Those of /v1/migration-structures need totals by region and nationality, but not by "
            "sex; that calculator can divide totals by sex itself."
        )
        scope.inputs.notice("shares_of_which_total", message, shares.name)


def _sums(shares: Table, by: Sequence[str]) -> Array:
    frame = shares.frame
    rows = frame.groupby(list(by), observed=True) if by else frame
    return np.atleast_1d(rows["migration_share"].sum())


def _coefficients(column: Column, scope: Scope) -> Array:
    if column.name == "migration_coefficient":
        weights = column.step_weights()
    else:
        weights = scope.grid.step * column.yearly_weights()
        column.notice_yearly_definition()
    coefficients = by_cohort(column.rates(column.needed(weights)), weights) * scope.followed
    if (beyond := np.abs(coefficients) >= 2).any():
        cell, value = scope.cell_at_start(beyond), coefficients[beyond][0]
        raise column.tables[0].error(
            f"The migration coefficient is {value:.6g} for {name_cell(cell)}, "
            "but must lie strictly between -2 and 2.",
            hint="Is the column in percent?",
            column=column.name,
            value=value,
            cell=cell,
        )
    return coefficients


def _counts(column: Column, scope: Scope) -> Array:
    """Counts are those of a whole step, unless they are given for the years between steps too.

    A migration structure, known by its shares, has the counts of one year.
    """
    step = scope.grid.step
    is_yearly = column.is_yearly or (step > 1 and any(map(_is_structure, column.tables)))
    for table in column.tables:
        require_cell(table, column.name, scope.axes)
        if is_yearly and "year" not in table and not _is_structure(table):
            raise table.error(
                "net_migration is given year by year in another table, but has no year here.",
                hint="Give it by year in both.",
                column="year",
            )
    if step > 1:
        message = f"net_migration was taken as that of a whole step of {step} years."
        if is_yearly:
            message = "net_migration is given year by year; each step has the sum of its years."
        code = "yearly_values" if is_yearly else "counts_per_step"
        scope.inputs.notice(code, message, column.tables[0].name)
    if is_yearly:
        return _year_by_year(column, scope).sum(axis=2)
    lag = step * _PART_OF_THE_TIME_LEFT[column.definition("start")]
    weights = count_weights(column.ages, scope.grid, lag)
    return by_cohort(column.values(column.needed(weights)), weights)


def _is_structure(table: Table) -> bool:
    return "migration_share" in table


def _year_by_year(column: Column, scope: Scope) -> Array:
    """Yearly counts, by the age of their own year, as each year's part of the step's cohorts."""
    grid = scope.grid
    lags = np.arange(grid.step)[::-1] + _PART_OF_THE_TIME_LEFT[column.definition("start")]
    weights = np.array([count_weights(column.ages, grid, lag) for lag in lags])
    values = scope.by_step(column.values(column.needed(weights.sum(axis=0)), yearly=True))
    return by_cohort(values, weights[:, np.newaxis, np.newaxis])
