"""Which ages the tables of observed counts cover.

A table seldom says whether its last age is an open group, or whether the ages that it skips had
no event. Where there are many people, the counts tell.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from app.calculators.inputs import Inputs
from app.demography.period_indicators import LOWEST_OPEN_AGE
from app.schemas.observed import STOCKS
from app.tables.table import Table

Columns = Mapping[str, Sequence[Table]]
"""For each count, the rows of each table that give it."""

OLD_AGE = 80
_AGES_IN_A_ROW = 5
_MANY = 50
"""So many people or events do not stand next to none by chance."""
_MANY_INFANTS = 10_000
_LOWEST_OLD_DEATH_QUOTIENT = 0.04
_HIGHEST_END_OF_EXCERPT = 94
_LOWEST_REAL_OPEN_AGE = 20
_NO_GROUPS = "Life tables and the survival-ratio method take age groups."


def require_single_ages(table: Table) -> None:
    """Refuse age groups below the last, which may be open."""
    if "age" not in table:
        return
    age = table.frame["age"]
    if "age_end" in table:
        wide = np.flatnonzero((table.frame["age_end"] > age) & (age < age.max()))
    else:
        steps = np.diff(np.unique(age))
        wide = np.flatnonzero((age < age.max()) & (len(steps) > 2 and (steps[2:] % 5 == 0).all()))
    if len(wide):
        raise table.error(
            "Single years of age are needed here, but this row is an age group.",
            hint=_NO_GROUPS,
            position=wide[0],
            column="age",
        )


def covered_ages(columns: Columns, inputs: Inputs) -> tuple[range, int]:
    """The population's ages, and the open age: the lowest that it or the deaths have."""
    stocks = [(table, column) for column in STOCKS for table in columns.get(column, [])]
    first = max(_first_age(*stock) for stock in stocks)
    ends = [_last_age(*stock) for stock in stocks]
    last, lowest = min(ends), stocks[int(np.argmin(ends))][0]
    if first > last or last == 0:
        hint = "Give all ages of a year in one table."
        raise lowest.error("The population has too few ages.", hint=hint, column="age")
    closed = [
        end
        for stock, end in zip(stocks, ends, strict=True)
        if _is_excerpt(*stock, end, columns, inputs)
    ]
    is_open = not closed
    if closed and last < min(closed):
        last -= 1
    elif is_open and last < max(table.frame["age"].max() for table, _ in stocks):
        _notice_pooled(last, lowest, inputs)

    for column, tables in columns.items():
        if column not in (*STOCKS, "births", "adjustment"):
            _refuse_unmarked_groups(_joined(tables, column), column, last)
    if "deaths" in columns:
        deaths = _joined(columns["deaths"], "deaths")
        _require_deaths_of_the_young(deaths, _by_age(*stocks[0]), first)
        if (end := _open_age_of_deaths(deaths, columns, *stocks[0], last)) <= last - is_open:
            last = max(end, first, 1) if is_open else max(end - 1, first)
            if is_open:
                _notice_pooled(last, deaths, inputs)
        if is_open and _LOWEST_REAL_OPEN_AGE <= last < LOWEST_OPEN_AGE:
            message = f"All ages from {last} share one death quotient, so life expectancy is rough."
            inputs.notice("open_age_low", message, "observed")
    return range(first, last + 1), last if is_open else last + 1


def open_age_of_flow(tables: Sequence[Table], column: str) -> int | None:
    """The age from which migrants or naturalisations come as one group, if they do."""
    if stated := [age for table in tables if (age := _stated_open_age(table)) is not None]:
        return min(stated)
    if any(_states_single_ages(table) for table in tables):
        return None
    by_age = _by_age(_joined(tables, column), column)
    is_heap = _is_unbroken(by_age) and by_age.iloc[-1] > 2 * by_age.iloc[-2] + _MANY / 5
    return int(by_age.index[-1]) if is_heap else None


def _notice_pooled(age: int, table: Table, inputs: Inputs) -> None:
    message = f"Its last age was taken as {age} and over; other counts were pooled so."
    inputs.notice("ages_pooled", message, table.name)


def _first_age(table: Table, column: str) -> int:
    first = int(table.frame["age"].min())
    is_by_age_reached = column == "population_start" and table.age_definition in (None, "reached")
    return 0 if is_by_age_reached and first == 1 else first


def _last_age(table: Table, column: str) -> int:
    """A series may have had a lower open age in some years."""
    ends = [int(table.frame["age"].max()), _stated_open_age(table)]
    ends += [
        int(by_age.index[-1])
        for _, by_age in _parts(table, column, "year")
        if _is_unbroken(by_age) and by_age.iloc[-1] > by_age.iloc[-2]
    ]
    return min(end for end in ends if end is not None)


def _is_excerpt(table: Table, column: str, last: int, columns: Columns, inputs: Inputs) -> bool:
    """Whether a population leaves out those above its last age."""
    if _stated_open_age(table) is not None:
        return False
    if _states_single_ages(table) or (_first_age(table, column) > 0 and last < OLD_AGE):
        return True
    by_age = _by_age(table, column)
    if last > _HIGHEST_END_OF_EXCERPT or not _is_unbroken(by_age):
        return False
    others = (t for name, tables in columns.items() if "births" not in name for t in tables)
    if (
        by_age.iloc[-2] < _MANY
        or by_age.iloc[-1] > 1.5 * by_age.iloc[-2]
        or all(other.frame["age"].max() <= by_age.index[-1] for other in others)
    ):
        return False
    message = f"Age {last} has too few people for an open group, so older ones were left out."
    inputs.notice("ages_missing", message, table.name)
    return True


def _refuse_unmarked_groups(table: Table, column: str, last: int) -> None:
    """Many events at some ages, and no row for the next ones, are those of age groups."""
    if _states_single_ages(table):
        return
    for _, by_age in _parts(table, column, "year"):
        ages = by_age.index.to_numpy()
        is_before_gap = (np.diff(ages, append=last + 1) > 1) & (ages < last)
        before_gaps = ages[is_before_gap & (by_age.to_numpy() >= _MANY)]
        if ages[0] == 0 and len(before_gaps) > 1:
            raise table.error(
                f"{column} has {by_age[before_gaps[0]]:,.0f} at age {before_gaps[0]} and no row "
                "for the next, like an age group. Single years of age are needed here.",
                hint=f"Write 0 where there is none. {_NO_GROUPS}",
                column="age",
            )


def _require_deaths_of_the_young(deaths: Table, people: "pd.Series[float]", first: int) -> None:
    youngest = _by_age(deaths, "deaths").iloc[: _AGES_IN_A_ROW + 1]
    are_many = youngest.sum() >= _MANY or (first == 0 and people.iloc[:2].max() >= _MANY_INFANTS)
    if youngest.index[0] > first and _is_unbroken(youngest) and are_many:
        raise deaths.error(
            f"deaths begin at age {youngest.index[0]}, but the population at {first}.",
            hint="Give both from the same age, or write 0 where nobody died.",
            column="age",
        )


def _open_age_of_deaths(
    deaths: Table, columns: Columns, people: Table, stock: str, last: int
) -> int:
    """Deaths that end below many old people hold theirs too, or else are refused.

    Each year or group may end elsewhere. One that skips ages just below its last lists only those
    with a death.
    """
    stated = [age for t in columns["deaths"] if (age := _stated_open_age(t)) is not None]
    lowest = min(stated, default=last + 1)
    everybody = _by_age(people, stock)
    for dimension in ("year", *(d for d in deaths.dimensions if d not in ("year", "age"))):
        if dimension != "year" and dimension not in people:
            continue
        living = {} if dimension == "year" else dict(_parts(people, stock, dimension))
        years = 1 if dimension == "year" else _count_years(deaths)
        for label, dead in _parts(deaths, "deaths", dimension):
            end = int(dead.index[-1])
            theirs = everybody if dimension == "year" else living.get(label)
            if end >= min(lowest, last) or theirs is None or not _is_unbroken(dead):
                continue
            if (old := theirs.loc[max(end + 1, OLD_AGE) :].sum() / _count_years(people)) < _MANY:
                continue
            before, at_end = dead.iloc[-2:]
            fewest = before + _LOWEST_OLD_DEATH_QUOTIENT * old * years
            if at_end + 3 * np.sqrt(before + at_end) < fewest or _states_single_ages(deaths):
                raise deaths.error(
                    f"deaths end at age {end}{'' if label is None else f' for {label}'}, without "
                    "those of the older people in the population.",
                    hint="Add them as an open group, or write 0 where nobody died.",
                    column="age",
                )
            lowest = end
    return lowest


def _stated_open_age(table: Table) -> int | None:
    """The lowest age that `age_end` marks as the start of a last group."""
    if "age_end" not in table or table.frame["age_end"].isna().all():
        return None
    age, end = table.frame["age"], table.frame["age_end"]
    is_open = ~(end <= age) & ((age == age.max()) | (end.notna().mean() >= 1 / 2))
    return int(age[is_open].min()) if is_open.any() else None


def _states_single_ages(table: Table) -> bool:
    """Whether `age_end` says that even the last age stands for itself."""
    if "age_end" not in table:
        return False
    oldest = table.frame[table.frame["age"] == table.frame["age"].max()]
    return bool((oldest["age_end"] <= oldest["age"]).all())


def _joined(tables: Sequence[Table], column: str) -> Table:
    if len(tables) == 1:
        return tables[0]
    frames = [table.frame.filter([*table.dimensions, "age_end", column]) for table in tables]
    return replace(tables[0], frame=pd.concat(frames), name=", ".join(t.name for t in tables))


def _by_age(table: Table, column: str) -> "pd.Series[float]":
    return next(_parts(table, column, None))[1]


def _parts(
    table: Table, column: str, dimension: str | None
) -> Iterator[tuple[object, "pd.Series[float]"]]:
    """A count at the ages that have a row, for each label of a dimension; else for None."""
    frame, age = table.frame, table.frame["age"].to_numpy()
    codes, labels = np.zeros(len(age), dtype=np.intp), [None]
    if dimension in frame and not frame[dimension].isna().any():
        codes, distinct = pd.factorize(frame[dimension])
        labels = list(distinct)
    shape = len(labels), age.max() + 1
    sums, rows = (
        np.bincount(codes * shape[1] + age, weights, shape[0] * shape[1]).reshape(shape)
        for weights in (abs(frame[column].to_numpy()), None)
    )
    for label, by_age, has_row in zip(labels, sums, rows > 0, strict=True):
        yield label, pd.Series(by_age[has_row], np.flatnonzero(has_row))


def _is_unbroken(by_age: "pd.Series[float]") -> bool:
    """Whether the last ages all have a row."""
    ages = by_age.index[-1 - _AGES_IN_A_ROW :]
    return len(ages) - 1 == _AGES_IN_A_ROW == ages[-1] - ages[0]


def _count_years(table: Table) -> int:
    return max(table.frame["year"].nunique(), 1) if "year" in table else 1
