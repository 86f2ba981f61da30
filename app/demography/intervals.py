"""What draws say about the future, and what the past says about the size of errors."""

from collections.abc import Sequence

import numpy as np

from app.demography import Array


def quantiles_of(draws: Array, levels: Sequence[float]) -> Array:
    """Quantiles along the first axis, with `levels` in its place. NaN where the draws are.

    Of n sorted draws, the k-th stands for the level k / (n + 1), since that is the probability
    that one more draw falls below it. Levels between two draws are interpolated, and those beyond
    the first or the last take that draw.
    """
    return np.quantile(np.sort(draws, axis=0), levels, axis=0, method="weibull")


def shock_size(series: Array, persistence: float) -> tuple[float, float | None]:
    """The standard deviation of yearly shocks, and their correlation between regions.

    `series` has the axes (year, region), is on the scale of the errors, and is NaN where not
    observed. A shock is y(t) - persistence * y(t - 1), less its mean in the region: a steady trend
    is the hypotheses' business. The correlation is the mean covariance of two regions over the
    mean variance, and at least 0; it is None unless two regions have shocks in a common year.
    """
    shocks = series[1:] - persistence * series[:-1]
    shocks = shocks[:, np.isfinite(shocks).sum(axis=0) > 1]
    known = np.isfinite(shocks)
    shocks = np.nan_to_num(shocks - np.nanmean(shocks, axis=0))
    squares, regions = (shocks**2).sum(), known.sum(axis=1)
    deviation = float(np.sqrt(squares / (known.sum() - known.shape[1])))
    pairs = (regions * (regions - 1)).sum()
    if not pairs or not squares:
        return deviation, None
    covariance = ((shocks.sum(axis=1) ** 2).sum() - squares) / pairs
    return deviation, float(np.clip(covariance / (squares / known.sum()), 0, 1))
