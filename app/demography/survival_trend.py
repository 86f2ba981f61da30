"""Survival ratios extended from past tables. Arrays have the past years on their second axis."""

import numpy as np

from app.demography import Array, Rates, ratio


def linear(past: Rates, years: Array, ahead: Array) -> Rates:
    """P = P(last) (1 + g t), `ahead` years on. It may leave the range from 0 to 1.

    g is the sum of the relative changes from each table to the next, over the years that they
    span. For three tables ten years apart and t = 5 this is Geneva's P3 (1 + (g1 + g2) / 4).
    """
    growth = ratio(np.diff(past, axis=1), past[:, :-1]).sum(axis=1, keepdims=True) / np.ptp(years)
    return past[:, -1:] * (1 + growth * _on_year_axis(ahead, past))


def log_linear(past: Rates, years: Array, ahead: Array) -> Rates:
    """The risk H = -ln P changes at the pace of the least-squares line of ln H on the year.

    The result stays between 0 and 1. A ratio that was ever 0 or 1 has no such pace, and stays at
    its last value.
    """
    inner = (past > 0) & (past < 1)
    log_risk = np.log(-np.log(np.where(inner, past, 0.5)))
    centred = _on_year_axis(years - years.mean(), past)
    pace = (centred * log_risk).sum(axis=1, keepdims=True) / (centred**2).sum()
    change = np.where(inner.all(axis=1, keepdims=True), pace, 0) * _on_year_axis(ahead, past)
    extended = past[:, -1:] ** np.exp(np.clip(change, -700, 700))
    return np.where(np.isnan(past).any(axis=1, keepdims=True), np.nan, extended)


def _on_year_axis(values: Array, like: Array) -> Array:
    return values.reshape(1, -1, *[1] * (like.ndim - 2))
