"""Columns that stand in for the catalogue's: a period, a band, the symbols of a life table.

They can be no aliases. In other tables `low` is a scenario, and `lx` and `Lx` differ by case alone.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.faults import Notice
from app.tables.catalogue import COLUMNS
from app.tables.cells import CellCheck, Cells
from app.tables.kinds import OF_MORTALITY
from app.tables.table import TableSpec

BAND = ("low", "high")
_PERIOD = re.compile(r"(\d{4})(?: ?[-/\u2013] ?(\d{4}|\d\d))?", re.ASCII)
_LONGEST_PERIOD = 30
_SYMBOLS = {
    "death_rate": ("mx", "nmx"),
    "death_probability": ("qx", "nqx"),
    "survivors": ("lx",),
    "person_years": ("Lx", "nLx"),
    "person_years_remaining": ("Tx",),
    "life_expectancy": ("ex",),
}


def last_years_of(periods: Iterable[object]) -> list[int] | None:
    """1943 for `1940-43`, `1940/1943` and `1943`. None unless all the labels are such periods."""
    ends: dict[int, int] = {}
    years = []
    for period in periods:
        if not (match := _PERIOD.fullmatch(str(period).strip())):
            return None
        first, last = int(match[1]), int(match[2] or match[1])
        if len(match[2] or "") == 2:
            last = first + (last - first) % 100
        # Labels such as 2020-03, or 2008-09 beside 2008-10, are months.
        if not 0 <= last - first <= _LONGEST_PERIOD or ends.setdefault(first, last) != last:
            return None
        years.append(last)
    return years


def may_be_by_period(columns: Collection[str]) -> bool:
    """Whether a table is of mortality. A period's counts would be taken for those of a year."""
    counts = {name for name in columns if name in COLUMNS and COLUMNS[name].type == "count"}
    return counts <= {"deaths"} and any(name in columns for name in OF_MORTALITY)


def period_notice(table: str) -> Notice:
    return Notice("period_as_year", "Each period is labelled by its last year.", table)


def band_notice(table: str) -> Notice:
    message = "Half the span from low to high was taken as the relative_error of net_migration."
    return Notice("band_as_error", message, table)


def with_stand_ins(
    given: Mapping[str, Cells] | pd.DataFrame,
    headings: dict[str, str],
    spec: TableSpec,
    check: CellCheck,
    notices: list[Notice],
) -> tuple[dict[Any, Cells], dict[str, str]]:
    """The columns by heading, and each known column's heading, with the stand-ins converted."""
    columns: dict[Any, Cells] = dict(given.items())
    symbols = {name: s for name, some in _SYMBOLS.items() for s in some if s in columns}
    headings = symbols | headings
    made: dict[str, Cells] = {}
    if "period" in columns and "year" in spec.columns and "year" not in headings:
        years = last_years_of(columns["period"]) if may_be_by_period(headings) else None
        # One period only tells no cells apart, and may hold for other years than its own.
        if years and len(set(years)) > 1:
            made["year"] = years
            del columns["period"]
            notices.append(period_notice(check.table))
    if (
        all(bound in columns for bound in BAND)
        and [name for name in headings if COLUMNS[name].is_value] == ["net_migration"]
        and "relative_error" in spec.optional
    ):
        total = columns[headings["net_migration"]]
        made["relative_error"] = _relative_error(total, *map(columns.pop, BAND), check=check)
        notices.append(band_notice(check.table))
    return columns | made, headings | {name: name for name in made}


def _relative_error(total: Cells, low: Cells, high: Cells, *, check: CellCheck) -> Cells:
    rules = COLUMNS["net_migration"]
    # The faults of the totals are reported with their own column.
    totals = np.asarray(CellCheck(check.table, check.rows).convert(rules, total))
    lower, upper = (
        np.asarray(check.convert(replace(rules, name=name), cells))
        for name, cells in zip(BAND, (low, high), strict=True)
    )
    return band_as_error(totals, lower, upper)


def band_as_error(total: NDArray[Any], low: NDArray[Any], high: NDArray[Any]) -> NDArray[Any]:
    """Half the band over the total; NaN where a bound is missing."""
    with np.errstate(all="ignore"):
        error = np.where(total != 0, np.abs((high - low) / (2 * total)), 0)
    return np.where(np.isfinite(error), error, np.nan)
