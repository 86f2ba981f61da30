"""Indicators that sum up an age schedule of fertility or mortality.

The formulas are those of the Swiss Federal Statistical Office's cantonal scenarios. The last axis
is the age reached during the year; leading axes are carried along. What is undefined is NaN.
"""

import numpy as np

from app.demography import Array, Rates


def total_fertility(fertility_rates: Rates) -> Array:
    """Children per woman: the sum of the rates of single ages. Pass the fertile ages only."""
    return np.asarray(fertility_rates.sum(axis=-1))


def mean_age_at_childbearing(fertility_rates: Rates, ages: np.ndarray) -> Array:
    """The mean of `ages`, weighted by their rates. NaN without births.

    Women who reach age i during a year are on average exactly i when they give birth, so nothing
    is added. For rates by completed age, pass the middle of each group.
    """
    return _divide((fertility_rates * ages).sum(axis=-1), total_fertility(fertility_rates))


def life_expectancy(death_quotients: Rates, age: int = 0) -> Array:
    """Years left at an exact age, from prospective quotients that run from 0 to an open group.

    With S(i) the share that is alive at the end of the year in which it reaches age i:

        e(0) = (1 + S(0)) / 2 + Σ S(i), i > 0
        e(x) = 1/2 + (S(x) + 2 Σ S(i), i > x) / (S(x - 1) + S(x))

    The open group's quotient holds at all higher ages. Where it is 0, the result is NaN:
    `quotients.death_quotients` avoids that by starting the group lower.
    """
    surviving = 1 - death_quotients[..., min(age, death_quotients.shape[-1] - 1) :]
    alive = surviving.cumprod(axis=-1)
    years = alive[..., :-1].sum(axis=-1) + _divide(alive[..., -1], death_quotients[..., -1])
    first = alive[..., 0]
    if age == 0:
        return np.asarray(years + (1 - first) / 2)
    return np.asarray(1 / 2 + (2 * years - first) / (1 + first))


def _divide(numerator: Array, denominator: Array) -> Array:
    return np.asarray(numerator / np.where(denominator > 1e-200, denominator, np.nan))
