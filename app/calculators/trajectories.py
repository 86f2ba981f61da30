"""An indicator's yearly path, from its history and its targets."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from app.calculators.inputs import Inputs
from app.demography import Array, trends
from app.demography.trajectories import Period, trajectory
from app.demography.trends import Exponential, Start
from app.faults import InputError, name_some
from app.schemas.runs import MAX_YEARS
from app.schemas.trajectories import HistoryTable, Trajectory, TrajectoryRequest
from app.tables.catalogue import COLUMNS, LARGEST_VALUE
from app.tables.exports import json_rows

_OF_EXPONENTIAL = ("a", "b", "origin", "band")
_PLAINER_FITS = {"line": "a line of least squares", "last-value": "the last value, with no slope"}


class _History(NamedTuple):
    years: np.ndarray
    values: Array
    column: str


def calculate_trajectory(request: TrajectoryRequest, inputs: Inputs) -> Trajectory:
    history = _history(request, inputs)
    years = _years(request, history)
    is_exponential = request.a is not None or request.b is not None
    curve: Any = request.curve or (
        "exponential" if is_exponential else "bezier" if request.targets else "linear"
    )
    _refuse_idle_options(request, curve)
    band = {}
    parameters: dict[str, int | float]
    if curve == "exponential":
        fit, trend = _exponential(request, history, inputs)
        values, parameters = trend.at(np.array(years)), trend._asdict()
        _refuse_boundless(np.r_[values, trend.a, trend.b, trend.band])
        band = {"low": values * (1 - trend.band), "high": values * (1 + trend.band)}
    else:
        fit, start = _start(request, history, years, curve, inputs)
        values = _path(request, years, start, curve)
        _refuse_boundless(values)
        parameters = {"first_value": float(values[0]), "first_slope": float(start.slope)}
    rules = COLUMNS.get(history.column)
    if rules and not rules.minimum <= values.min() <= values.max() <= rules.maximum:
        inputs.notice("out_of_range", f"The path leaves the values that {rules.name} can have.")
    rows = json_rows(pd.DataFrame({"year": years, history.column: values, **band}))
    return Trajectory(
        rows=rows, curve=curve, fit=fit, parameters=parameters, notices=inputs.notices
    )


def check_periods(periods: Iterable[tuple[Period, str]], first_year: int) -> None:
    """Refuse the targets of one series, each with its field, if they are too early or overlap."""
    periods = sorted(periods)
    for (first, last), field in periods:
        if first < first_year or last >= first_year + MAX_YEARS:
            raise InputError(
                f"A target must lie between {first_year} and {first_year + MAX_YEARS - 1}.",
                hint=f"The path starts in {first_year}.",
                field=field,
                value=first if first < first_year else last,
            )
    for ((_, last), other), ((first, _), field) in pairwise(periods):
        if first <= last:
            raise InputError(
                f"The year {first} has two targets: this one and {other}.",
                hint="Keep one of them, or make their periods follow each other.",
                field=field,
                value=first,
            )


def notice_plainer_fit(fit: str, subject: str, inputs: Inputs) -> None:
    if fit in _PLAINER_FITS:
        inputs.notice(
            "history_too_short",
            f"ARIMA needs {trends.SHORTEST_FOR_ARIMA} years of history without a gap, "
            f"so {subject} starts from {_PLAINER_FITS[fit]}.",
        )


def _history(request: TrajectoryRequest, inputs: Inputs) -> _History:
    column = request.column or "value"
    if isinstance(request.history, HistoryTable):
        table = inputs.table(request.history, "history")
        if column not in table.values and len(table.values) > 1:
            hint = f"Set column to one of {name_some(table.values, most=20)}."
            raise table.error("The history has several series.", hint=hint)
        source = column if column in table.values else table.values[0]
        series, column = table.frame.set_index("year")[source].dropna(), request.column or source
        if series.empty:
            raise table.error(f"{source} has no values.", column=source)
    else:
        points = request.history or []
        series = pd.Series([p.value for p in points], [p.year for p in points], dtype=float)
        if (twice := series.index.duplicated()).any():
            at = twice.argmax()
            raise InputError(f"The year {points[at].year} is given twice.", field=f"history[{at}]")
    if column in ("low", "high") or (column in COLUMNS and not COLUMNS[column].is_value):
        hint = "Take a name such as value or net_migration."
        raise InputError(f"{column} cannot name the values.", hint=hint, field="column")
    if len(series) > MAX_YEARS:
        raise InputError(f"The history has more than {MAX_YEARS} years.", field="history")
    series = series.sort_index()
    return _History(series.index.to_numpy(dtype=int), series.to_numpy(), column)


def _years(request: TrajectoryRequest, history: _History) -> range:
    periods = [(target.period, f"targets[{i}]") for i, target in enumerate(request.targets)]
    first = request.first_year
    if first is None and len(history.years):
        first = int(history.years[-1]) + 1
    elif first is None and periods and request.start is None:
        first = min(periods)[0][0]
    if first is None:
        hint = "Give first_year, or a history."
        raise InputError("Nothing says when the path starts.", hint=hint, field="first_year")
    check_periods(periods, first)
    last = request.last_year
    if last is None:
        last = max(periods)[0][1] if periods else first + 9
    if not first <= last < first + MAX_YEARS:
        message = f"last_year must lie between {first} and {first + MAX_YEARS - 1}."
        raise InputError(message, field="last_year", value=last)
    return range(first, last + 1)


def _refuse_idle_options(request: TrajectoryRequest, curve: str) -> None:
    """Refuse what this curve would ignore."""
    idle = ["targets", "start", "arima_order"] if curve == "exponential" else [*_OF_EXPONENTIAL]
    is_smooth = curve in ("bezier", "cubic")
    if curve == "constant" or not request.targets or request.history is None:
        idle.append("arima_order")
    if curve == "constant" and request.targets:
        idle.append("start")
    given = [name for name in idle if getattr(request, name) not in (None, [])]
    if not is_smooth:
        given += [f"targets[{i}].slope" for i, t in enumerate(request.targets) if t.slope]
        if request.start and request.start.slope and (request.targets or curve == "constant"):
            given.append("start.slope")
    if given:
        hint = "Leave it out, or choose another curve."
        raise InputError(f"This {curve} path has no use for {given[0]}.", hint=hint, field=given[0])
    if is_smooth and not request.targets:
        hint = "Give one, or choose the curve linear, constant or exponential."
        raise InputError(f"A {curve} curve needs a target.", hint=hint, field="targets")


def _start(
    request: TrajectoryRequest, history: _History, years: range, curve: str, inputs: Inputs
) -> tuple[Any, Start]:
    given = request.start.model_dump(exclude_none=True) if request.start else {}
    if len(history.years) and len(given) < 2:
        fit, start = _forecast(request, history, years[0], curve, inputs)
    elif "value" in given or request.targets:
        first = min(request.targets, key=lambda target: target.period, default=None)
        fit, start = "given", Start(np.array(first.value if first else 0.0), np.array(0.0))
        if len(history.years):
            inputs.notice("history_unused", "start gives all that the history would have given.")
        elif "value" not in given and first and first.period[0] > years[0]:
            inputs.notice("no_history", "Without a history, the path starts at its first target.")
    else:
        hint = "Give a history, start.value or a target."
        raise InputError("Nothing says where the path starts.", hint=hint, field="history")
    return fit, start._replace(**{name: np.array(value) for name, value in given.items()})


def _forecast(
    request: TrajectoryRequest, history: _History, first_year: int, curve: str, inputs: Inputs
) -> tuple[str, Start]:
    years, values, _ = history
    if curve == "constant":
        if request.targets:
            inputs.notice("history_unused", "A constant path holds its targets from the start.")
        return "last-value", Start(values[-1], np.array(0.0))
    if not request.targets:
        return "line", trends.line(years, values, first_year)
    if not years[-1] < first_year <= years[-1] + MAX_YEARS:
        message = f"first_year must follow the history, which ends in {years[-1]}."
        raise InputError(message, field="first_year", value=first_year)
    fit = trends.fit_for(years)
    notice_plainer_fit(fit, "the path", inputs)
    if fit != "arima" or request.arima_order is None:
        return fit, trends.start_of(years, values, first_year)
    try:
        return fit, trends.arima_of_order(values, request.arima_order, first_year - int(years[-1]))
    except ArithmeticError:
        message = "This ARIMA model cannot be fitted to the history."
        raise InputError(message, hint="Take lower orders.", field="arima_order") from None


def _path(request: TrajectoryRequest, years: range, start: Start, curve: Any) -> Array:
    if not request.targets:
        return start.value + start.slope * np.arange(len(years))
    targets = sorted(request.targets, key=lambda target: target.period)
    values, slopes = np.array([(t.value, t.slope) for t in targets], dtype=float).T
    return trajectory(years, start, [target.period for target in targets], values, curve, slopes)


def _exponential(
    request: TrajectoryRequest, history: _History, inputs: Inputs
) -> tuple[Any, Exponential]:
    years, values, _ = history
    if len(wrong := np.flatnonzero(values <= 0)):
        raise InputError(
            f"An exponential must be positive, but {years[wrong[0]]} has {values[wrong[0]]:g}.",
            hint='Take the linear trend: "curve": "linear".',
            field="history",
            value=values[wrong[0]],
        )
    if request.a is None and request.b is None and len(years) > 1:
        origin = int(years[0]) if request.origin is None else request.origin
        fit, trend = "log-line", trends.exponential(years, values, origin)
    elif request.a is None or request.b is None or request.origin is None:
        raise InputError(
            "An exponential needs a history of two years or more, or all of a, b and origin.",
            field=next(name for name in _OF_EXPONENTIAL if getattr(request, name) is None),
        )
    else:
        fit, trend = "given", Exponential(request.a, request.b, request.origin, 0.0)
        if request.band is None:
            gaps = values / trend.at(years).clip(1e-200) - 1
            trend = trend._replace(band=float(np.abs(gaps).max(initial=0)))
        elif len(years):
            inputs.notice("history_unused", "a, b and band are given, so the history was not used.")
    if request.band is not None:
        trend = trend._replace(band=request.band)
    if trend.band > 1:
        inputs.notice("wide_band", "The band is above 1, so low is negative. 0.33 means 33%.")
    return fit, trend


def _refuse_boundless(values: Array) -> None:
    if not (np.abs(values) <= LARGEST_VALUE).all():
        hint = "End it earlier, or check the slope, or b and origin."
        raise InputError(f"The path goes beyond {LARGEST_VALUE:g}.", hint=hint, field="last_year")
