"""Fertility and life expectancy, computed back from the counts of a projected step.

Projected groups can be very small, so these functions say NaN where the people who would tell
are not there. The last axis is the age reached; leading axes are carried along. `bounds` are the
exact ages between the groups, ending in infinity if the last is open.
"""

import numpy as np

from app.demography import Array, Counts, Rates, indicators, quotients
from app.demography.structure import per

LOWEST_OPEN_AGE = 90
"""An open group that is started lower than this overstates life expectancy by years."""


def fertility(
    births: Counts, women: Counts, bounds: Array, step: int, fertile_ages: tuple[int, int]
) -> tuple[Rates, Array]:
    """The children that a woman has while she passes through each group, and her mean age then.

    `women` is each cohort's mean over the step. All fertile ages must have women, in closed groups.
    """
    closed = bounds[np.isfinite(bounds)]
    if closed[0] > fertile_ages[0] or closed[-1] <= fertile_ages[1]:
        return births * np.nan, bounds[:-1]
    widths, ages = np.diff(closed), (closed[:-1] + closed[1:] - step) / 2
    is_fertile = (closed[1:] > fertile_ages[0]) & (closed[:-1] <= fertile_ages[1])
    in_groups = np.s_[..., : len(ages)]
    rates = widths * per(births[in_groups], step * women[in_groups])
    rates = np.where(is_fertile | (births[in_groups] > 0), rates, 0)
    in_open_group = (births[..., len(ages) :] > 0).any(axis=-1, keepdims=True)
    return np.where(in_open_group, np.nan, rates), ages


def life_expectancy(deaths: Counts, at_risk: Counts, age: int) -> Array:
    """Years left at an exact age, by the federal formula, from single ages from 0 up."""
    ages = np.arange(deaths.shape[-1])
    if age > ages[-1]:
        return np.full(deaths.shape[:-1], np.nan)
    dying = _quotients(deaths[..., age:], at_risk[..., age:], ages[age:])
    return indicators.life_expectancy(np.pad(dying, [*[(0, 0)] * (dying.ndim - 1), (age, 0)]), age)


def life_expectancy_in_steps(
    deaths: Counts, at_risk: Counts, bounds: Array, step: int, age: int
) -> Array:
    """Years left at an exact age, in the stationary population L of a step's survival ratios P.

        L(x) = L(x - step) P(x),    e(0) = Σ L / l(0),    e(x) = Σ L(y ≥ x) / l(x)

    The open group holds P / (1 - P) times those who enter it, and l(x) is the mean per year of the
    two L around x. NaN without an open group, and where a step is shorter than a group. A step
    that is longer than a group needs the ages from 0.
    """
    ages, width = bounds[:-1], bounds[1] - bounds[0]
    lag = int(step // width)
    first = age if lag == 1 else 0
    if not lag or np.isfinite(bounds[-1]) or not {first, age} <= set(ages[:-lag]):
        return np.full(deaths.shape[:-1], np.nan)
    used = ages >= first
    dying = _quotients(deaths[..., used], at_risk[..., used], ages[used])
    # The first `lag` groups stand for those from which the first ratios lead on.
    lived = np.ones((*dying.shape[:-1], lag + dying.shape[-1]))
    for group in range(dying.shape[-1] - 1):
        lived[..., lag + group] = lived[..., group] * (1 - dying[..., group])
    entering = lived[..., -1 - lag : -1].sum(axis=-1)
    lived[..., -1] = entering * per(1 - dying[..., -1], dying[..., -1])
    at = lag + int((ages[used] < age).sum())
    remaining = width * lived[..., at:].sum(axis=-1)
    if age == 0:
        return remaining
    return per(remaining, (lived[..., at - 1] + lived[..., at]) / 2)


def _quotients(deaths: Counts, at_risk: Counts, ages: np.ndarray) -> Rates:
    """The open group is started lower where it has no death, or where an age below has nobody."""
    groups = np.arange(len(ages))
    is_empty = at_risk <= 0
    first_empty = np.where(is_empty.any(axis=-1), is_empty.argmax(axis=-1), groups[-1])
    start = np.minimum(first_empty, quotients.open_group_start(deaths))[..., np.newaxis]
    is_open = groups >= start
    pooled = [
        np.where(is_open, (counts * is_open).sum(axis=-1, keepdims=True), counts)
        for counts in (deaths, at_risk)
    ]
    is_known = np.isfinite(deaths + at_risk).all(axis=-1, keepdims=True)
    is_known &= ages[start] >= min(LOWEST_OPEN_AGE, ages[-1])
    return np.where(is_known, quotients.quotients(*pooled), np.nan)
