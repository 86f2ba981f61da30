"""What a set of draws says about the future. The first axis is the draw."""

from collections.abc import Sequence

import numpy as np

from app.demography import Array


def quantiles_of(draws: Array, levels: Sequence[float]) -> Array:
    """Quantiles, on a first axis of `levels`. NaN where the draws are.

    Of n sorted draws, the k-th stands for the level k / (n + 1), since that is the probability
    that one more draw falls below it. Levels between two draws are interpolated, and those beyond
    the first or the last take that draw.
    """
    return np.quantile(np.sort(draws, axis=0), levels, axis=0, method="weibull")
