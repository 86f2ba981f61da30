"""Measures of how far projected counts are from observed ones."""

from typing import NamedTuple

import numpy as np

from app.demography import Array, Counts

_ROUNDING = 1e-9


class Accuracy(NamedTuple):
    """The first four are in percent, `rmse` is in people, and shares run from 0 to 1."""

    mpe: float | None = None
    mape: float | None = None
    medape: float | None = None
    wmape: float | None = None
    rmse: float | None = None
    share_within_1_percent: float | None = None
    share_within_5_percent: float | None = None


def percentage_errors(projected: Counts, observed: Counts) -> Array:
    """100 (projected - observed) / observed; NaN where nobody was observed."""
    return 100 * (projected - observed) / np.where(observed > _ROUNDING, observed, np.nan)


def accuracy_of(projected: Counts, observed: Counts) -> Accuracy:
    """The measures of at least one cell. Those that are not defined are None.

    Cells observed as zero count in `wmape` and `rmse`, which do not divide by them.
    """
    errors, percent = projected - observed, percentage_errors(projected, observed)
    rmse = float(np.hypot.reduce(errors, initial=0) / np.sqrt(len(errors)))
    percent = percent[~np.isnan(percent)]
    if not len(percent):
        return Accuracy(rmse=rmse)
    size = np.abs(percent)
    return Accuracy(
        mpe=float(percent.mean()),
        mape=float(size.mean()),
        medape=float(np.median(size)),
        wmape=float(100 * np.abs(errors).sum() / observed.sum()),
        rmse=rmse,
        share_within_1_percent=float((size <= 1 + _ROUNDING).mean()),
        share_within_5_percent=float((size <= 5 + _ROUNDING).mean()),
    )


def coverage(lower: Counts, upper: Counts, observed: Counts) -> float:
    """The share of the observations that lie in their intervals, the ends included."""
    margin = _ROUNDING * (1 + observed)
    return float(((lower - margin <= observed) & (observed <= upper + margin)).mean())
