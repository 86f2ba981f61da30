"""Families of model life tables: Coale and Demeny's four, and any that is given level by level.

Tables have radix 1. They have the axes of the levels that are asked for, and then age.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from app.demography import Array, Rates
from app.demography.coale_demeny import FORCE_AT_105, MALE_INDEX, REGRESSIONS
from app.demography.life_table import (
    LifeTable,
    chain,
    child_separation_factors,
    with_separation_factors,
)

Edition = Literal[1966, 1983]

LOWEST_LEVEL, HIGHEST_LEVEL = 1, 25
OPEN_AGE = {1966: 80, 1983: 100}

_AGES = np.array([0, 1, *range(5, 85, 5)], dtype=float)
_OLDEST_AGES = np.array([80, 85, 90, 95, 100], dtype=float)
_YEARS_LIVED_FROM_5 = {1966: [2.5] * 15, 1983: [2.25, *[2.6] * 13, 2.5]}


def coale_demeny(family: str, sex: str, levels: Array, edition: Edition) -> LifeTable:
    """The tables at levels from 1 to 25. Women at level k live 17.5 + 2.5 k years.

    The edition of 1966 ends with 80 and over, that of 1983 with 100 and over.
    """

    def women_live(index: Array) -> Array:
        return _table_at(family, "f", index, edition).person_years.sum(axis=-1)

    index = solve(women_live, 17.5 + 2.5 * levels, 10, 100)
    if sex == "m":
        intercept, slope = MALE_INDEX[family]
        index = intercept + slope * index
    return _table_at(family, sex, index, edition)


def solve(function: Callable[[Array], Array], targets: Array, low: float, high: float) -> Array:
    """Where an elementwise function meets its targets; NaN unless it crosses them in the range."""
    from scipy.optimize.elementwise import find_root

    def miss(x: Array, target: Array) -> Array:
        return function(x) - target

    found = find_root(miss, (low, high), args=(targets,))
    return np.where(found.success, found.x, np.nan)


def between_levels(levels: Array, values: Array, wanted: Array) -> Array:
    """Values on the axes (level, age), interpolated on a straight line between rising `levels`."""
    return np.stack([np.interp(wanted, levels, column) for column in values.T], axis=-1)


def best_match(observed: Rates, candidates: Rates) -> tuple[NDArray[np.intp], Array]:
    """For each row of `observed`, the nearest row of `candidates` by least squares.

    Both have age last. Returns the rows' positions, and the root mean square of the differences.
    """
    from scipy.spatial import KDTree

    distance, nearest = KDTree(candidates).query(observed)
    return np.asarray(nearest), np.asarray(distance) / np.sqrt(observed.shape[-1])


def _probabilities(family: str, sex: str, index: Array) -> Rates:
    """The probabilities of dying below 80, for an index that is nominally the expectancy at 10.

    The linear and the logarithmic regression cross twice. The first serves on the side of high
    mortality, the second on that of low mortality, and their mean in between.
    """
    intercept, slope, log_intercept, log_slope = np.array(REGRESSIONS[family, sex]).T
    linear = intercept + slope * index[..., np.newaxis]
    logarithmic = 10 ** (log_intercept + log_slope * index[..., np.newaxis]) / 10_000
    outside = np.where(np.log(10) * log_slope * logarithmic < slope, linear, logarithmic)
    return np.where(linear > logarithmic, (linear + logarithmic) / 2, outside)


def _table_at(family: str, sex: str, index: Array, edition: Edition) -> LifeTable:
    probabilities = _probabilities(family, sex, np.asarray(index))
    years = np.empty_like(probabilities)
    years[..., 0], years[..., 1] = child_separation_factors(probabilities[..., 0], family, sex)
    years[..., 2:] = _YEARS_LIVED_FROM_5[edition]
    table = with_separation_factors(_AGES, chain(probabilities), years)
    if edition == 1966:
        return table.closed_with(3.725 + 6.25 * table.survivors[..., -1])
    return _extended(table, FORCE_AT_105[sex] + 1.75 * probabilities[..., -1:])


def _extended(table: LifeTable, force_at_105: Array) -> LifeTable:
    """Past 80 the force grows exponentially, from the rate at 75-79 to its value at 105.

    Survivors are integrated up to 120, in trapezoids of a fifth of a year.
    """
    force_at_77 = table.death_rate[..., -2:-1]
    growth = np.log(force_at_105 / force_at_77) / 27.5
    force = force_at_77 * np.exp(growth * (np.linspace(80, 120, 201) - 77.5))
    survivors = table.survivors[..., -1:] * np.exp((force[..., :1] - force) / growth)
    starts = (5 * (_OLDEST_AGES - 80)).astype(int)
    person_years = np.add.reduceat(0.1 * (survivors[..., 1:] + survivors[..., :-1]), starts, -1)
    return LifeTable(
        np.concatenate([_AGES[:-1], _OLDEST_AGES]),
        np.concatenate([table.survivors[..., :-1], survivors[..., starts]], axis=-1),
        np.concatenate([table.person_years[..., :-1], person_years], axis=-1),
    )
