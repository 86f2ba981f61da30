"""The request and the response of the trajectory calculator."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from app.demography.trajectories import Curve, Period
from app.schemas.base import Calculation, Numeric, Schema, Year
from app.schemas.tables import TableInput
from app.tables.catalogue import COLUMNS, LARGEST_VALUE
from app.tables.table import TableSpec

MAX_HORIZONS = 100
Number = Annotated[float, Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE), Numeric]
Positive = Annotated[Number, Field(gt=0)]
_Lags = Annotated[int, Field(ge=0, le=3), Numeric]
_Differences = Annotated[int, Field(ge=0, le=2), Numeric]


class Horizon(Schema):
    """When a target holds: in a `year`, or on average from `first_year` to `last_year`."""

    year: Year | None = None
    first_year: Year | None = None
    last_year: Year | None = None

    @model_validator(mode="after")
    def _is_a_year_or_a_period(self) -> Self:
        given = [year is not None for year in (self.year, self.first_year, self.last_year)]
        if given not in ([True, False, False], [False, True, True]):
            raise ValueError("Give either year, or first_year and last_year")
        if self.period[0] > self.period[1]:
            raise ValueError("last_year must not be before first_year")
        return self

    @property
    def period(self) -> Period:
        if self.year is not None:
            return self.year, self.year
        return self.first_year or 0, self.last_year or 0


class TrajectoryTarget(Horizon):
    value: Number
    slope: Number | None = None
    """The change per year there. By default, 0 at the last target."""


class Point(Schema):
    year: Year
    value: Number


class HistoryTable(TableInput):
    """One series, with a row per year."""

    spec = TableSpec(
        required=("year",), any_of=tuple(name for name, c in COLUMNS.items() if c.is_value)
    )


class TrajectoryStart(Schema):
    value: Number | None = None
    slope: Number | None = None
    """The change per year."""


class TrajectoryRequest(Schema):
    history: Annotated[list[Point], Field(min_length=1)] | HistoryTable | None = None
    """Observed values, as a list or as a table."""
    targets: list[TrajectoryTarget] = Field([], max_length=MAX_HORIZONS)
    curve: Curve | Literal["exponential"] | None = None
    """By default `bezier` with targets, `exponential` with `a` and `b`, and else `linear`."""
    first_year: Year | None = None
    """By default, the year after the history, or else that of the first target."""
    last_year: Year | None = None
    """By default, that of the last target, or else the tenth year."""
    column: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,59}$")] | None = None
    """The name of the values in `rows`, and in a history that has several columns."""
    start: TrajectoryStart | None = None
    """The first year's value or slope, in place of what the history gives."""
    arima_order: tuple[_Lags, _Differences, _Lags] | None = None
    """p, d and q. By default, ARIMA(0, 1, 1) with drift."""
    a: Positive | None = None
    """Of the exponential a b^(year - origin). By default it is fitted, as is `b`."""
    b: Positive | None = None
    origin: Year | None = None
    """By default, the first year of the history."""
    band: Annotated[Number, Field(ge=0)] | None = None
    """The exponential's relative margin. By default, the history's largest gap from it."""

    @model_validator(mode="before")
    @classmethod
    def _accept_rows_of_any_series(cls, given: Any) -> Any:
        """A series such as `value` or `life_expectancy_0` is no column of the catalogue."""
        if not isinstance(given, dict) or not isinstance(table := given.get("history"), dict):
            return given
        rows, columns = table.get("rows"), table.get("columns")
        if isinstance(columns, dict) and all(isinstance(c, list) for c in columns.values()):
            cells = zip(*columns.values(), strict=True)
            rows = [dict(zip(columns, row, strict=True)) for row in cells]
        if not (rows and isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
            return given
        others = [name for name in rows[0] if name not in ("year", "low", "high")]
        names = [given.get("column"), "value", others[0] if len(others) == 1 else None]
        name = next((name for name in names if name in others), None)
        if name is None or all(other in COLUMNS for other in others):
            return given
        points = [
            {"year": row.get("year"), "value": row[name]}
            for row in rows
            if row.get(name) is not None
        ]
        return given | {"history": points, "column": given.get("column") or name}


class Trajectory(Calculation):
    """`rows` has a row per year; an exponential's also has `low` and `high`."""

    curve: Curve | Literal["exponential"]
    fit: Literal["arima", "line", "last-value", "log-line", "given"]
    """How the history was used, if it was."""
    parameters: dict[str, int | float]
    """`first_value` and `first_slope`; for an exponential, `a`, `b`, `origin` and `band`."""
