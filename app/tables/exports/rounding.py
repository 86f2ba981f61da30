"""Whole persons that add up."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.faults import InputError
from app.tables.arrays import Array
from app.tables.catalogue import COLUMNS
from app.tables.exports.frames import Parts, dimensions_of

_SUMMABLE = ("region", "nationality", "sex", "age")
Groups = NDArray[np.intp]


def round_keeping_totals(values: Array, levels: Sequence[Groups] = ()) -> Array:
    """Round values so that their sums are whole numbers less than 1 from the true sums.

    `levels` number the groups of the values from 0, each level dividing the one before. The sums
    of the first level (by default, of all values) go to the nearest whole number. Each is then
    shared among its subgroups, and at last among the values, by largest remainders. NaN stays.
    """
    known = np.nan_to_num(values)
    above, *lower = [*(levels or [np.zeros(len(values), dtype=np.intp)]), np.arange(len(values))]
    rounded = np.floor(np.bincount(above, known) + 0.5)
    for groups in lower:
        sums = np.bincount(groups, known)
        parents = np.zeros(len(sums), dtype=np.intp)
        parents[groups] = above
        floors = np.floor(sums)
        spare = rounded - np.bincount(parents, floors)
        order = np.lexsort((floors - sums, parents))
        ranks = np.empty(len(sums), dtype=np.intp)
        ranks[order] = np.arange(len(sums)) - np.searchsorted(parents[order], parents[order])
        rounded, above = floors + (ranks < spare[parents]), groups
    return np.where(np.isnan(values), np.nan, rounded + 0.0)


def in_whole_persons(parts: Parts) -> Parts:
    """The same parts with their counts rounded. Those that share a year are rounded together."""
    read = lru_cache(maxsize=3)(lambda number: parts[number]())
    ready: dict[int, pd.DataFrame] = {}

    def sharing_a_year(number: int, step: int) -> dict[int, pd.DataFrame]:
        """The parts next to one, in one direction, into which the year at its edge goes on."""
        found = {}
        edge = _year_at(read(number), -1 if step > 0 else 0)
        while edge is not None and 0 <= (number := number + step) < len(parts):
            frame = read(number)
            if len(frame) and _year_at(frame, 0 if step > 0 else -1) != edge:
                break
            found[number] = frame
            edge = _year_at(frame, -1 if step > 0 else 0) if len(frame) else edge
        return found

    def part(number: int) -> pd.DataFrame:
        if number not in ready:
            found = {number: read(number)} | sharing_a_year(number, -1) | sharing_a_year(number, 1)
            whole = _rounded(pd.concat([found[n] for n in sorted(found)]))
            ready.clear()
            start = 0
            for n in sorted(found):
                ready[n] = whole.iloc[start : start + len(found[n])]
                start += len(found[n])
        return ready[number]

    return [partial(part, number) for number in range(len(parts))]


def _year_at(frame: pd.DataFrame, position: int) -> list[Any] | None:
    if not len(frame):
        return None
    return [frame[name].iloc[position] for name in ("scenario", "year") if name in frame]


def _rounded(frame: pd.DataFrame) -> pd.DataFrame:
    counts = [name for name in frame.columns if name in COLUMNS and COLUMNS[name].type == "count"]
    if not counts:
        hint = "Leave it out: rates and indicators are never rounded."
        raise InputError("The table has no counts to round.", hint=hint, field="round")
    dimensions = dimensions_of(frame)
    groups = np.zeros(len(frame), dtype=np.intp)
    levels = [groups]
    for name in sorted(dimensions, key=lambda name: name in _SUMMABLE):
        codes, labels = pd.factorize(frame[name], use_na_sentinel=False)
        groups = pd.factorize(groups * len(labels) + codes)[0]
        levels = [*levels, groups] if name in _SUMMABLE else [groups]
    if "quantile" in dimensions:
        # Quantiles do not add up, so each goes to its nearest whole number.
        levels = [np.arange(len(frame))]
    elif len(levels) > 1:
        levels.pop()
    return frame.assign(
        **{name: round_keeping_totals(frame[name].to_numpy(dtype=float), levels) for name in counts}
    )
