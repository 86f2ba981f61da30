"""Smooth the age and sex structure of children's net migration.

After Bureau cantonal de statistique, *Evolution des effectifs scolaires et besoins en maîtres*,
part 1 (Geneva, 1962). Arrays have the axes (..., sex, age). Sex is (female, male), and age is the
age reached by the year's end. Net migration can be negative throughout.
"""

from typing import NamedTuple

import numpy as np

from app.demography import Array, Counts, Rates, ratio

INFANT_AGE_AT_MOVE = 0.25


class Smoothing(NamedTuple):
    births: Counts
    """The births that would leave the observed migrants."""
    intercept: Array
    slope: Array
    """The line through `births` of both sexes, without the axes of sex and age."""
    fitted_births: Counts
    net_migration: Counts


def ages_at_move(ages: Array) -> Array:
    """Those who reach age x in a year move at exact age x on average; infants at three months."""
    return np.maximum(ages, INFANT_AGE_AT_MOVE)


def smooth(observed: Counts, ages: Array, alive: Rates, sex_ratio: float) -> Smoothing:
    """Remove mortality, fit a line over two or more ages, split it by sex, and restore mortality.

    `alive` is the share of a birth cohort that lives to the age at the move. Infants have only half
    a year in which to move. The result has the observed total.
    """
    migrants_per_birth = alive * np.where(ages == 0, 1 / 2, 1)
    births = observed / migrants_per_birth
    both, centred = births.sum(axis=-2), ages - ages.mean()
    slope = both @ centred / (centred @ centred)
    intercept = both.mean(axis=-1) - slope * ages.mean()
    line = intercept[..., np.newaxis, np.newaxis] + slope[..., np.newaxis, np.newaxis] * ages
    fitted = line * np.array([[1], [sex_ratio]]) / (1 + sex_ratio)
    total = observed.sum(axis=(-2, -1), keepdims=True)
    smoothed = _with_total(fitted * migrants_per_birth, total)
    return Smoothing(births, intercept, slope, fitted, smoothed)


def share_of(part: Counts, total: Counts) -> Rates:
    """NaN where the total is as good as 0."""
    return part / np.where(np.abs(total) > 1e-6, total, np.nan)


def with_totals_by_sex(
    migrants: Counts,
    totals: Counts,
    observed: Counts,
    observed_totals: Counts,
    is_smoothed: np.ndarray,
) -> Counts:
    """Children stay as they are, and the other ages share what is left of each sex's total.

    Both kinds of total are by sex, and can include ages that the arrays lack. The result is NaN
    where nothing is left of the observed total.
    """
    left, observed_left = (
        total - counts[..., is_smoothed].sum(axis=-1, keepdims=True)
        for total, counts in ((totals, migrants), (observed_totals, observed))
    )
    others = left * share_of(observed, observed_left)
    return np.where(is_smoothed & ~np.isnan(others), migrants, others)


def _with_total(signed: Counts, total: Counts) -> Counts:
    """Counts of either sign, each moved in proportion to its size so that they have a total.

    Counts of one sign are simply scaled. Unlike scaling, this is stable where they sum to nearly 0.
    """
    sizes = np.abs(signed)
    gap = total - signed.sum(axis=(-2, -1), keepdims=True)
    return signed + gap * ratio(sizes, sizes.sum(axis=(-2, -1), keepdims=True))
