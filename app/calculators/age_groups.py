"""The age groups of a table, and the ranges of ages that a request names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.faults import InputError, printable
from app.tables.arrays import Array
from app.tables.table import Table

Mask = NDArray[np.bool_]


class AgeGroups(NamedTuple):
    """Groups between exact ages. They can leave gaps, and the last can stop at infinity."""

    starts: Array
    stops: Array

    def members(self, ages: Sequence[int]) -> Array:
        """One row per group and one column per age: 1 where the age is in the group."""
        inside = (self.starts[:, np.newaxis] <= ages) & (self.stops[:, np.newaxis] > ages)
        return inside.astype(float)

    def name(self, group: int | np.integer) -> str:
        start, stop = self.starts[group], self.stops[group]
        if np.isinf(stop):
            return f"{start:.0f} and over"
        return f"{start:.0f}" if stop == start + 1 else f"{start:.0f}-{stop - 1:.0f}"

    def names(self, chosen: Mask) -> str:
        """Some groups, those that adjoin taken together: `0-6, 15 and over`."""
        starts, stops = self.starts[chosen], self.stops[chosen]
        spans = AgeGroups(np.setdiff1d(starts, stops), np.setdiff1d(stops, starts))
        return ", ".join(map(spans.name, range(len(spans.starts))))


def groups_of(table: Table, *, last_is_open: bool) -> AgeGroups:
    """The groups that `age_end` states.

    Without it each group ends where the next begins, and the last is open or as wide as the one
    before it.
    """
    starts = np.array(table.labels("age"), dtype=float)
    if "age_end" not in table:
        width = np.inf if last_is_open else starts[-1] - starts[-2] if len(starts) > 1 else 1
        return AgeGroups(starts, np.append(starts[1:], starts[-1] + width))
    group = np.searchsorted(starts, table.frame["age"])
    ends = table.frame["age_end"].fillna(np.inf).to_numpy() + 1
    stops = ends[np.unique(group, return_index=True)[1]]
    overlaps = np.append(stops[:-1] > starts[1:], False)
    if (wrong := (ends != stops[group]) | overlaps[group]).any():
        raise table.error(
            "This age group overlaps the next, or does not end as on the other rows.",
            hint="Give each group its last age. Only the last group, if open, has none.",
            position=int(wrong.argmax()),
            column="age",
        )
    return AgeGroups(starts, stops)


def refuse_groups(table: Table, below: float, why: str) -> None:
    """Refuse a row that starts below an age and stands for more than one age."""
    if "age_end" not in table:
        return
    age, end = table.frame["age"], table.frame["age_end"]
    wide = ((end > age) | (end.isna() & (age == age.max()))) & (age < below)
    if wide.any():
        raise table.error(
            "Single years of age are needed here, but this row is an age group.",
            hint=why,
            position=int(wide.argmax()),
            column="age",
        )


def require_age_reached(table: Table) -> None:
    if table.age_definition not in (None, "reached"):
        raise table.error(
            f"This table must count age as 'reached', not as {table.age_definition!r}.",
            hint="Give each cohort's age on 31 December.",
        )


def ages_named(terms: Sequence[str], available: Sequence[int], field: str, hint: str) -> list[int]:
    """The ages that terms such as `0-6,15-` name, all of which must be available."""
    named: set[int] = set()
    for term in dict.fromkeys(part.strip() for parts in terms for part in parts.split(",")):
        match = re.fullmatch("([0-9]{1,3})(-([0-9]{1,3})?)?", term)
        if match is None or (match[3] and int(match[3]) < int(match[1])):
            message = f"{printable(term)!r} is not an age or a range of ages."
            raise InputError(message, hint="Write 7, 7-14 or 15-.", field=field, value=term)
        first = int(match[1])
        last = int(match[3]) if match[3] else max(first, *available) if match[2] else first
        named.update(range(first, last + 1))
        if lacking := named.difference(available):
            message = f"Age {min(lacking)} is not among {name_ages(available)}."
            raise InputError(message, hint=hint, field=field, value=term)
    return sorted(named)


def name_ages(ages: Sequence[int]) -> str:
    """`0-6, 15-19`."""
    starts = np.array(ages, dtype=float)
    return AgeGroups(starts, starts + 1).names(np.ones(len(ages), dtype=bool))
