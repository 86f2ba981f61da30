"""Where a yearly series is heading. The last axis is the year; leading axes are carried along."""

import warnings
from typing import NamedTuple

import numpy as np

from app.demography import Array, ratio

SHORTEST_FOR_ARIMA = 8
SHORTEST_FOR_LINE = 3
_MOVING_AVERAGES = np.linspace(-1, 0.9, 191)


class Start(NamedTuple):
    """The value of a trajectory's first year, and its change per year there."""

    value: Array
    slope: Array


class Exponential(NamedTuple):
    """y = a b^(year - origin), between y (1 - band) and y (1 + band)."""

    a: float
    b: float
    origin: int
    band: float

    def at(self, years: np.ndarray) -> Array:
        with np.errstate(over="ignore"):
            return self.a * self.b ** (years - self.origin).astype(float)


def fit_for(years: np.ndarray) -> str:
    """The richest fit that a history allows: `arima`, `line` or `last-value`."""
    if len(years) >= SHORTEST_FOR_ARIMA and years[-1] - years[0] == len(years) - 1:
        return "arima"
    return "line" if len(years) >= SHORTEST_FOR_LINE else "last-value"


def start_of(years: np.ndarray, history: Array, first_year: int) -> Start:
    """The forecast for `first_year`, by the fit of `fit_for`. Years ascend."""
    fit = fit_for(years)
    if fit == "arima":
        value, slope = arima(history)
        return Start(value + slope * (first_year - years[-1] - 1), slope)
    if fit == "line":
        return line(years, history, first_year)
    return Start(history[..., -1], np.zeros(history.shape[:-1]))


def arima(history: Array) -> Start:
    """Next year's value and the drift of ARIMA(0, 1, 1) with drift, by exact maximum likelihood.

    Yearly changes are drift + e(t) + θ e(t - 1). θ = 0 is a random walk, and θ = -1 a straight
    line with noise. The likelihood comes from the innovations algorithm (Brockwell and Davis), for
    all series and a grid of θ at once, which is what lets a run fit thousands of series.
    """
    changes = np.diff(history)[..., np.newaxis]
    theta, count = _MOVING_AVERAGES, changes.shape[-2]
    # The drift is the regression of the innovations of the changes on those of a constant.
    gain, of_changes, of_ones = np.zeros((3, len(theta)))
    squares, products, ones, log_variances = np.zeros((4, len(theta)))
    for year in range(count):
        variance = 1 + theta**2 - theta * gain
        of_changes, of_ones = changes[..., year, :] - gain * of_changes, 1 - gain * of_ones
        squares = squares + of_changes**2 / variance
        products = products + of_changes * of_ones / variance
        ones = ones + of_ones**2 / variance
        log_variances = log_variances + np.log(variance)
        gain = theta / variance
    drift = products / ones
    unexplained = np.maximum(squares - drift * products, 1e-300)
    best = (count * np.log(unexplained) + log_variances).argmin(axis=-1, keepdims=True)
    change = drift + gain * (of_changes - drift * of_ones)
    change, drift = (np.take_along_axis(array, best, -1)[..., 0] for array in (change, drift))
    return Start(history[..., -1] + change, drift)


def arima_of_order(history: Array, order: tuple[int, int, int], years_ahead: int) -> Start:
    """The forecast of any ARIMA(p, d, q) for one series, with a constant or drift where d < 2.

    Raises `ArithmeticError` where the model cannot be fitted.
    """
    from statsmodels.tsa.arima.model import ARIMA

    scale = history.std() or 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model = ARIMA(history / scale, order=order, trend="ctn"[order[1]]).fit()
        except ValueError as error:
            raise ArithmeticError(str(error)) from None
        first, second = scale * model.forecast(years_ahead + 1)[-2:]
    if not np.isfinite(first + second):
        raise ArithmeticError("the forecast is not finite")
    return Start(np.asarray(first), np.asarray(second - first))


def line(years: np.ndarray, history: Array, first_year: int) -> Start:
    """The line of least squares. Through one point, it is flat."""
    centred = years - years.mean()
    slope = ratio(history @ centred, centred @ centred)
    return Start(history.mean(axis=-1) + slope * (first_year - years.mean()), slope)


def exponential(years: np.ndarray, history: Array, origin: int) -> Exponential:
    """Least squares on the logarithms of one positive series, with its largest gap as the band."""
    logarithms = np.log(history)
    level, slope = line(years, logarithms, origin)
    with np.errstate(over="ignore"):
        gaps = np.expm1(logarithms - level - slope * (years - origin))
        return Exponential(float(np.exp(level)), float(np.exp(slope)), origin, np.abs(gaps).max())
