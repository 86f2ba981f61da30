"""Fertility and life expectancy, computed back from the counts of a projected year.

Projected groups can be very small, so these functions say NaN where the people who would tell
are not there. The last axis is the age reached; leading axes are carried along.
"""

import numpy as np

from app.demography import Array, Counts, indicators, quotients

LOWEST_OPEN_AGE = 90
"""An open group that is started lower than this overstates life expectancy by years."""


def life_expectancy(deaths: Counts, at_risk: Counts, age: int) -> Array:
    """Years left at an exact age, from single ages that run from 0 to an open group.

    The open group is started lower where it has no death, or where an age below it has nobody.
    Ages below `age` play no part, and may be NaN.
    """
    ages = np.arange(deaths.shape[-1])
    if age > ages[-1]:
        return np.full(deaths.shape[:-1], np.nan)
    deaths, at_risk = (np.where(ages >= age, counts, 0) for counts in (deaths, at_risk))
    is_empty = (at_risk <= 0) & (ages >= age)
    first_empty = np.where(is_empty.any(axis=-1), is_empty.argmax(axis=-1), ages[-1])
    start = np.minimum(first_empty, quotients.open_group_start(deaths))[..., np.newaxis]
    pooled = [
        np.where(ages >= start, (counts * (ages >= start)).sum(axis=-1, keepdims=True), counts)
        for counts in (deaths, at_risk)
    ]
    years = indicators.life_expectancy(quotients.quotients(*pooled), age)
    is_known = np.isfinite(deaths + at_risk).all(axis=-1)
    return np.where(is_known & (start[..., 0] >= min(LOWEST_OPEN_AGE, ages[-1])), years, np.nan)
